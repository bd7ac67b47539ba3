"""All the smiles as one programme: inside the spreads, smooth, and free of arbitrage.

After Deschâtres, "Convex volatility interpolation", but in the logarithm of the variance. There a
spread and the calendar's order are still linear, and roughness does not depend on the level.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.marking.arbitrage import (
    calendar_order,
    faults_of,
    positive_density,
    rising_wings,
    rows_of,
)
from smilefit.calibration.marking.bands import Bands
from smilefit.calibration.marking.interior_point import (
    Conditions,
    Programme,
    Rows,
    Squares,
    least_squares,
    solve,
)
from smilefit.calibration.marking.prior import Prior
from smilefit.calibration.objective.surface import Surface
from smilefit.marks.smiles import Smiles

# Of a quote's error in half spreads: its square to the mid, and its distance outside the spread.
_TO_MID, _OUTSIDE = 0.12, 6.0
# Of the integrals over u of a squared derivative of the smile less the prior: the first, the third,
# and the first's change with the log maturity.
_TILT, _ROUGHNESS, _DRIFT = 0.06, 0.08, 0.4
# A quote that is missed by so many half spreads counts half in the next round. The first round
# takes each to be missed by so much log variance.
_DOUBTFUL_MISS, _FIRST_MISS = 0.5, 0.05
# A further round is worth its time if over the first share is missed. The miss that the second
# share of an expiry's quotes stays under is held against them all.
_FEW_MISSED, _MOST = 0.005, 0.7
# The least density, as a share of Black's; and the least rise of log variance by log maturity.
_LEAST_DENSITY, _LEAST_RISE = 0.02, 0.05
_PATIENT_ROUNDS, _MAX_ROUNDS = 4, 9


def fit_smiles(
    quotes: Surface, bands: Bands, prior: Prior, start: Smiles | None, on_round: Callable[[], None]
) -> tuple[Smiles, bool]:
    """And whether they are free of arbitrage. `start` is on the prior's knots.

    A quote's price falls with its miss in the round before, so that none can buy a kink. Further
    rounds widen the margins wherever the finer check finds a fault, and at last give up more and
    more of the quotes.
    """
    fit, first = _Fit(quotes, bands, prior), 0 if start is None else 1
    misses = _FIRST_MISS / bands.half
    x = fit.start(start, _belief(misses))
    misses = fit.misses(x) if first else misses
    floors = np.full(prior.smiles.scales.size, _LEAST_DENSITY)
    gaps = _LEAST_RISE * np.minimum(np.diff(np.log(quotes.maturities)), 0.1)
    for count in range(first, _MAX_ROUNDS):
        on_round()
        belief, is_cold = _belief(misses), count == first or count > _PATIENT_ROUNDS
        if count > _PATIENT_ROUNDS:
            belief *= 0.03 ** (count - _PATIENT_ROUNDS)
            x = 2 * np.log(prior.smiles.scales).repeat(prior.smiles.knots.splines)
        x = solve(fit.programme(belief, floors, gaps), x, is_cold, is_rough=count == 0)
        misses = fit.misses(x)
        if count == 0 or (count == 1 and np.count_nonzero(misses) > _FEW_MISSED * quotes.size):
            continue
        smiles = replace(prior.smiles, coefficients=x.reshape(floors.size, -1).round(9))
        if not (faults := faults_of(smiles)):
            return smiles, True
        floors = np.minimum(np.where(faults.density, 3 * floors, floors), 0.2)
        gaps = np.where(faults.calendar, 2 * gaps + 2e-4, gaps)
    return smiles, False


def _belief(misses: Floats) -> Floats:
    return 1 / (1 + misses / _DOUBTFUL_MISS)


class _Fit:
    """The parts of the programme that stay from round to round."""

    def __init__(self, quotes: Surface, bands: Bands, prior: Prior) -> None:
        self.bands, self.smiles, self.expiries = bands, prior.smiles, quotes.expiries
        smiles, knots = prior.smiles, prior.smiles.knots
        u = np.arcsinh(quotes.k / smiles.scales[quotes.expiry_of])
        self.rows = rows_of(smiles, quotes.expiry_of, *knots.basis(u))
        self.weight = quotes.weight / np.median(quotes.weight)
        self.shape = _shape(smiles, prior.trust, quotes.maturities)
        low, high = np.array([(u[own.start], u[own.stop - 1]) for own in quotes.expiries]).T
        at, clear = knots.points(1), 2 * knots.step
        is_beyond = (at < np.minimum(low[:, None] - clear, -1)) | (
            at > np.maximum(high[:, None] + clear, 1)
        )
        self.wings = rising_wings(smiles, is_beyond)

    def start(self, earlier: Smiles | None, belief: Floats) -> Floats:
        """The earlier smiles or else the prior, bent towards the mids with no heed of arbitrage."""
        x, shape = (earlier or self.smiles).coefficients.ravel(), self.shape
        if earlier:
            shape = [each._replace(targets=each.rows.matrix @ x) for each in shape]
        found = least_squares([*shape, self._to_mid(belief)])
        return found if np.isfinite(found).all() else x

    def programme(self, belief: Floats, floors: Floats, gaps: Floats) -> Programme:
        (low, _, high, half), rows = self.bands, self.rows
        prices, negated = _OUTSIDE * self.weight * belief / half, replace(rows, values=-rows.values)
        conditions = [Conditions(rows, low, prices), Conditions(negated, -high, prices), self.wings]
        conditions += [calendar_order(self.smiles, gaps)] if gaps.size else []
        density = positive_density(self.smiles, floors)
        return Programme([*self.shape, self._to_mid(belief)], conditions, density)

    def misses(self, x: Floats) -> Floats:
        found = self.bands.misses(self.rows.matrix @ x)
        for own in self.expiries:
            found[own] += np.sort(found[own])[int(_MOST * (own.stop - own.start))]
        return found

    def _to_mid(self, belief: Floats) -> Squares:
        weights = _TO_MID * self.weight * (belief / self.bands.half) ** 2
        return Squares(self.rows, self.bands.mid, weights)


def _shape(prior: Smiles, trust: float, t: Floats) -> list[Squares]:
    """A model that misses the quotes still lends its slopes, but not its finer bends."""
    step, count, x = prior.knots.step, prior.knots.splines, prior.coefficients.ravel()

    def term(reach: int, offsets: list[int], stencil: list[int], weights: Floats) -> Squares:
        splines = np.arange(count - reach)[:, None] + offsets
        values = np.array(stencil) / step**reach
        rows: Rows = rows_of(prior, np.arange(weights.size)[:, None], splines, values)
        targets = rows.matrix @ x * (trust if reach > 1 else 1.0)
        return Squares(rows, targets, step * weights.repeat(count - reach))

    found = [
        term(1, [0, 1], [-1, 1], np.full(t.size, _TILT)),
        term(3, [0, 1, 2, 3], [-1, 3, -3, 1], np.full(t.size, _ROUGHNESS)),
    ]
    if t.size > 1:
        nearness = _DRIFT / np.maximum(np.diff(np.log(t)), 0.02)
        found.append(term(1, [0, 1, count, count + 1], [1, -1, -1, 1], nearness))
    return found
