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
_TO_MID, _OUTSIDE = 0.06, 6.0
# Of the integrals over u of a squared derivative of the smile less the prior: the first, the third,
# and the first's change with the log maturity.
_TILT, _ROUGHNESS, _DRIFT = 0.08, 0.05, 0.5
# In half spreads: a quote that is missed by so much counts half in the next round.
_DOUBTFUL_MISS, _DOUBTFUL_ERROR = 0.5, 5.0
# The least density, as a share of Black's; and the least rise of log variance by log maturity.
_LEAST_DENSITY, _LEAST_RISE = 0.02, 0.05
_START_WEIGHT, _START_PASSES = 0.01, 3
_COLD_GAP, _WARM_GAP = 5.0, 0.03
_MAX_ROUNDS = 8


def fit_smiles(
    quotes: Surface, bands: Bands, prior: Prior, start: Smiles | None, on_round: Callable[[], None]
) -> tuple[Smiles, bool]:
    """And whether they are free of arbitrage. `start` is on the prior's knots.

    After a first round, the quotes that were missed count for less. Further rounds widen the
    margins wherever the finer check finds a fault, and at last give up more and more of the quotes.
    """
    fit = _Fit(quotes, bands, prior)
    x = fit.start(start or prior.smiles)
    belief, is_cold = np.ones(quotes.size), True
    floors = np.full(prior.smiles.scales.size, _LEAST_DENSITY)
    gaps = _LEAST_RISE * np.minimum(np.diff(np.log(quotes.maturities)), 0.1)
    for count in range(_MAX_ROUNDS):
        on_round()
        programme = fit.programme(x, belief, floors, gaps)
        x = solve(programme, x, _COLD_GAP if is_cold else _WARM_GAP, is_cold)
        misses = bands.misses(fit.rows.matrix @ x)
        belief, is_cold = 1 / (1 + misses / _DOUBTFUL_MISS), False
        if count == 0 and misses.any():
            continue
        smiles = replace(prior.smiles, coefficients=x.reshape(floors.size, -1).round(9))
        if not (faults := faults_of(smiles)):
            return smiles, True
        floors = np.minimum(np.where(faults.density, 2.5 * floors, floors), 0.2)
        gaps = np.where(faults.calendar, 2 * gaps + 2e-4, gaps)
        if count >= _MAX_ROUNDS // 2:
            belief *= 0.03 ** (count + 1 - _MAX_ROUNDS // 2)
            x, is_cold = prior.smiles.coefficients.ravel(), True
    return smiles, False


class _Fit:
    """The parts of the programme that stay from round to round."""

    def __init__(self, quotes: Surface, bands: Bands, prior: Prior) -> None:
        self.bands, self.smiles = bands, prior.smiles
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

    def start(self, near: Smiles) -> Floats:
        """Those smiles, bent towards the mids with no heed of arbitrage."""
        x, (_, mid, _, half) = near.coefficients.ravel(), self.bands
        shape, weights = self.shape, self.weight
        if near is not self.smiles:
            shape = [each._replace(targets=each.rows.matrix @ x) for each in shape]
        for _ in range(_START_PASSES):
            found = least_squares(
                [*shape, Squares(self.rows, mid, _START_WEIGHT * weights / half**2)]
            )
            x = found if np.isfinite(found).all() else x
            weights = self.weight * self._agreement(x)
        return x

    def programme(self, x: Floats, belief: Floats, floors: Floats, gaps: Floats) -> Programme:
        (low, mid, high, half), rows = self.bands, self.rows
        weight = self.weight * belief
        to_mid = Squares(rows, mid, _TO_MID * weight * belief * self._agreement(x) / half**2)
        prices, negated = _OUTSIDE * weight / half, replace(rows, values=-rows.values)
        conditions = [Conditions(rows, low, prices), Conditions(negated, -high, prices), self.wings]
        conditions += [calendar_order(self.smiles, gaps)] if gaps.size else []
        return Programme([*self.shape, to_mid], conditions, positive_density(self.smiles, floors))

    def _agreement(self, x: Floats) -> Floats:
        """Near 1, but for a quote that is far off: the square of its error would drag the rest."""
        errors = (self.rows.matrix @ x - self.bands.mid) / (_DOUBTFUL_ERROR * self.bands.half)
        agreement: Floats = 1 / (1 + errors * errors)
        return agreement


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
