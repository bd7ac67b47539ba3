"""From a European price to the American one, and back.

The two are equivalent if Black-Scholes gives both at one volatility of the dropping spot.
"""

import numpy as np

from smilefit.base.arrays import Floats, Mask, Numeric
from smilefit.market import ForwardCurve
from smilefit.pricing.american.pricer import (
    FINE,
    ROUGH,
    Black,
    Effort,
    Prices,
    at_european_price,
    dropping_spot_prices,
    grids,
    within_bounds,
)
from smilefit.pricing.american.vanillas import Vanillas

_MAX_ROUNDS = 40
_LEAST_DEVIATION, _MOST_DEVIATION = 1e-4, 10.0
# The grid resolves a time value up to about this many deviations from the forward.
_RESOLVED = 3.5
_MATCHING, _TRIALS = Effort(FINE.scheme, 32, 0), np.array([[-0.05], [0.0], [0.05]])


@np.errstate(all="ignore")
def american_prices(
    curve: ForwardCurve, options: Vanillas, deviation: Floats, by_boundary: Mask | None = None
) -> Prices:
    """The American prices of options whose European ones have Black's `deviation`, vol·√t.

    No maturity may be zero.
    """
    formula = Black.of(curve, options)
    own = deviation * dropping_share(curve, options.maturity, options.move)
    trust = np.clip(_RESOLVED + 0.5 - np.abs(formula.k) / deviation, 0, 1)
    rows = np.flatnonzero((curve.dividends_by(options.maturity) > 0) & (trust > 0))
    if rows.size:
        # A parabola through three trials and no search, so that the price is smooth in the inputs.
        thrice, held = np.tile(rows, 3), np.empty(3 * rows.size)
        trials = (own[rows] * np.exp(_TRIALS)).ravel()
        for block, grid in grids(curve, options.take(thrice), trials, thrice >= 0, _MATCHING):
            held[block] = grid.roll_back()[0]
        misses = np.log(formula.take(thrice).deviation(held) / deviation[thrice]).reshape(3, -1)
        below, above = np.diff(_TRIALS, axis=0) / np.diff(misses, axis=0)
        change = misses[1] * (misses[0] * (above - below) / (misses[2] - misses[0]) - below)
        own[rows] *= miss_ratio(np.exp(change), np.ones(1)) ** (1 - (1 - trust[rows]) ** 3)
    found = dropping_spot_prices(curve, options, own, FINE, by_boundary)
    european, payoff = formula.price(deviation), options.exercise_value(curve.spot)
    american = at_european_price(found, european, formula.intrinsic, payoff)
    error = found.error + np.abs(european - found.european) / 10
    return Prices(within_bounds(curve, options, american, european), european, error)


def miss_ratio(wanted: Floats, found: Floats) -> Floats:
    """What to multiply a deviation by; 1 where either is unknown."""
    return np.clip(np.nan_to_num(wanted / found, nan=1.0), 0.5, 2.0)


def dropping_share(curve: ForwardCurve, t: Floats, move: Numeric = 0.0) -> Floats:
    """The dropping spot's volatility over Black's, to the first order and at the money.

    Until a dividend is paid, the spot is larger than the part of it that the forward stands for.
    """
    paid = curve.dividends_by(t)
    times = np.append(0.0, curve.dividend_times[: paid.max(initial=0)])
    # The part of today's spot that the dividends have taken, after each.
    taken = 1 - 1 / np.broadcast_to(curve.carry(times).leverage, times.shape)
    powers, scale = np.array([taken, taken**2]), curve.spot / (curve.spot + move)
    mean, square = powers[:, paid] - (np.diff(powers, prepend=0) * times).cumsum(1)[:, paid] / t
    share: Floats = (1 - scale * taken[paid]) / np.sqrt(1 - scale * (2 * mean - scale * square))
    return share


@np.errstate(all="ignore")
def european_prices(
    curve: ForwardCurve, options: Vanillas, american: Floats, effort: Effort = FINE
) -> Floats:
    """The European equivalents; NaN where no volatility gives the American price."""
    formula = Black.of(curve, options)
    payoff = options.exercise_value(curve.spot)
    floor = np.maximum(formula.intrinsic, payoff)
    # At its exercise value, to within the pricer's error, an option says nothing of volatility.
    is_exercised = (payoff > formula.intrinsic) & (american - payoff < 1e-6 * curve.spot)
    # Read as Black's deviation, the price above its floor is nearly linear in the unknown.
    scale = Black(formula.k, np.maximum(formula.unit, curve.spot), floor)
    target = scale.deviation(np.where((options.maturity > 0) & ~is_exercised, american, np.nan))
    share = dropping_share(curve, options.maturity)
    deviation = np.fmax(target, formula.deviation(american) / 2 + target / 2) * share
    slope, european = 1 / share, np.full(american.size, np.nan)

    for stage, tolerance in ((ROUGH, 5e-3), (effort, 3e-4)):
        rows = np.flatnonzero(np.isfinite(target))
        low, high = np.zeros(american.size), np.full(american.size, np.inf)
        last, last_miss = np.full((2, american.size), np.nan)
        for _ in range(_MAX_ROUNDS):
            if not rows.size:
                break
            s, own = deviation[rows], formula.take(rows)
            found = dropping_spot_prices(curve, options.take(rows), s, stage)
            reached = scale.take(rows).deviation(found.american)
            is_beyond = found.american > american[rows]
            miss = np.where(np.isnan(reached), np.where(is_beyond, np.inf, 0), reached)
            miss -= target[rows]
            secant = (miss - last_miss[rows]) / (s - last[rows])
            slope[rows] = np.where((secant > 0) & (secant < np.inf), secant, slope[rows])
            last[rows], last_miss[rows] = s, np.where(np.isnan(reached), np.nan, miss)
            high[rows[is_beyond]], low[rows[~is_beyond]] = s[is_beyond], s[~is_beyond]

            step = -miss / slope[rows]
            # A large premium makes the slope unsure, and with it the last step.
            premium = (found.american - found.european) / (american[rows] - floor[rows])
            is_done = np.abs(step) < tolerance * s / np.clip(3 * premium, 0.3, 10)
            is_done &= np.isfinite(reached)
            is_inside = is_done | ((s + step > low[rows]) & (s + step < high[rows]))
            halfway = np.fmin((low[rows] + high[rows]) / 2, 2 * s)
            deviation[rows] = np.where(is_inside, s + step, halfway)

            european[rows] = np.where(
                is_done, _carried_over(own, found, american[rows], step / s), np.nan
            )
            is_hopeless = (high[rows] < _LEAST_DEVIATION) | (low[rows] > _MOST_DEVIATION)
            is_hopeless |= high[rows] - low[rows] < 1e-6 * s
            rows = rows[~is_done & ~is_hopeless]
    return european


def _carried_over(formula: Black, found: Prices, american: Floats, growth: Floats) -> Floats:
    """The European price once the deviation has grown by that share."""
    moved = formula.price(formula.deviation(found.european) * (1 + growth))
    return np.where(found.american > found.european, np.minimum(moved, american), american)
