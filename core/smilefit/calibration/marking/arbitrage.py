"""The conditions that keep smiles free of arbitrage, and a finer check of them.

The unknowns are the coefficients of all the smiles, one expiry after another.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.calibration.marking.interior_point import Conditions, Rows
from smilefit.marks.smiles import Smiles, Variance
from smilefit.pricing import black

# No number of quotes outweighs these conditions, and they leave the smiles alone until they bind.
_PRICE, _BARRIER = 1e7, 0.03
_POINTS_A_KNOT, _CHECKS_A_KNOT = 2, 8
# Shares of the way to the next expiry, and variances added to the last, as multiples of its own.
_BETWEEN, _BEYOND = (0.1, 0.35, 0.7), (0.3, 1.5, 10.0)
_LARGEST_CALENDAR_SPREAD = 1e-8


def rows_of(smiles: Smiles, expiry: Indices, splines: Indices, values: Floats) -> Rows:
    """Of the B-splines of each point's own expiry."""
    columns = splines + smiles.knots.splines * expiry[..., None]
    return Rows.of(smiles.coefficients.size, columns, values)


def _firm(rows: Rows, floors: Floats, room: float) -> Conditions:
    return Conditions(rows, floors.ravel(), np.full(floors.size, _PRICE), _BARRIER, room)


def calendar_order(smiles: Smiles, gaps: Floats) -> Conditions:
    """At each log strike, log variance rises by at least its gap from each expiry to the next."""
    knots, u = smiles.knots, smiles.knots.points(_POINTS_A_KNOT)
    earlier = knots.basis(
        np.arcsinh(np.sinh(u) * (smiles.scales[1:] / smiles.scales[:-1])[:, None])
    )
    later = knots.basis(np.tile(u, (gaps.size, 1)))
    splines = np.concatenate([earlier[0], later[0] + knots.splines], axis=-1)
    values = np.concatenate([-earlier[1], later[1]], axis=-1)
    rows = rows_of(smiles, np.arange(gaps.size)[:, None], splines, values)
    return _firm(rows, gaps.repeat(u.size), 0.05)


def rising_wings(prior: Smiles, is_beyond: Mask) -> Conditions:
    """Variance rises outwards at the ends, and at the knots beyond the quotes if the prior's does.

    At the ends it rises no faster than the log strike, as Lee's moment formula demands.
    """
    u, count = prior.knots.points(1), prior.scales.size
    splines, slopes = prior.knots.basis(u, 1)
    outwards = slopes * np.sign(u)[:, None]
    rises = is_beyond & ((prior.coefficients[:, splines] * outwards).sum(axis=-1) > 0)
    rises[:, [0, -1]] = True
    expiry, knot = np.nonzero(rises)
    ends = np.tile([0, -1], count)
    rows = rows_of(
        prior,
        np.append(expiry, np.arange(count).repeat(2)),
        splines[np.append(knot, ends)],
        np.vstack([outwards[knot], -outwards[ends]]),
    )
    return _firm(rows, np.append(np.zeros(knot.size), -np.ones(ends.size)), 0.2)


def positive_density(smiles: Smiles, floors: Floats) -> Callable[[Floats], Conditions]:
    """Durrleman's expression, in the log variance y and its derivatives p and q to u.

    It holds for each smile, and for the last also with the variance that later times add to it.
    """
    u, count = smiles.knots.points(_POINTS_A_KNOT), floors.size
    u[[0, -1]] += 1e-9, -1e-9  # Still on the cubic pieces.
    splines = smiles.knots.basis(u)[0]
    bases = np.stack([smiles.knots.basis(u, order)[1] for order in range(3)], axis=1)
    expiry = np.minimum(np.arange(count + len(_BEYOND)), count - 1)
    added = np.append(np.zeros(count), _BEYOND)[:, None] * smiles.scales[-1] ** 2
    tilt, squares = np.tanh(u) / 2, (smiles.scales[expiry, None] * np.cosh(u)) ** 2

    def near(x: Floats) -> Conditions:
        y, p, q = (bases @ x.reshape(count, -1)[expiry].T[splines]).transpose(1, 2, 0)
        w = np.exp(y)
        size, own = w / squares, w / (w + added)
        lean, bow = 1 - tilt * p * own, (2 - own) / 4 - w / 16
        rest, by_own = p * (p * bow - tilt), -p * (2 * lean * tilt + size * p / 4)
        by_y = size * (rest + q / 2 - p * p * w / 16) + by_own * own * (1 - own)
        by_p = size * (2 * p * bow - tilt) - 2 * lean * tilt * own
        values = (np.stack([by_y.T, by_p.T, size.T / 2], axis=-1) @ bases).swapaxes(0, 1)
        known = lean * lean + size * rest - by_y * y - by_p * p
        rows = rows_of(smiles, expiry[:, None], splines, values)
        return _firm(rows, floors[expiry, None] - known, 0.2)

    return near


class Faults(NamedTuple):
    """By expiry, a negative density at it or beside it; by pair, a negative calendar spread."""

    density: Mask
    calendar: Mask

    def __bool__(self) -> bool:
        return bool(self.density.any() or self.calendar.any())


def faults_of(smiles: Smiles) -> Faults:
    inner = smiles.knots.points(_CHECKS_A_KNOT)
    far = np.linspace(0.1, 1.5, 8)
    k = smiles.scales[:, None] * np.sinh(np.concatenate([inner[0] - far, inner, inner[-1] + far]))
    expiry = np.arange(smiles.scales.size)[:, None]
    own, earlier = np.array(smiles.at(expiry, k)), np.array(smiles.at(expiry[:-1], k[1:]))

    def is_negative(variance: Floats, k: Floats) -> Mask:
        return np.asarray(~(Variance(*variance).density_factor(k).min(axis=-1) > 0))

    density = is_negative(own, k)
    for share in _BETWEEN:
        between = is_negative(earlier + share * (own[:, 1:] - earlier), k[1:])
        density |= np.append(between, False) | np.append(False, between)
    for added in _BEYOND:
        raised = own[:, -1] + [[added * smiles.scales[-1] ** 2], [0], [0], [0]]
        density[-1] |= is_negative(raised, k[-1])
    s = np.sqrt(earlier[0])
    spread = black.vega(k[1:], s) * (s - np.sqrt(own[0, 1:]))
    return Faults(density, spread.max(axis=1) > _LARGEST_CALENDAR_SPREAD)
