"""Replaces American prices by their European equivalents."""

import numpy as np
import scipy

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.market import ForwardCurve
from smilefit.pricing.american import Vanillas, european_prices
from smilefit.pricing.american.pricer import FAIR, Black
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import CALL

_SOLVED_A_WING, _CROWDING = 7, 2.0
_NO_PREMIUM = 1e-3  # Keeps the logarithm smooth where the premium vanishes.


def convert(raw: RawOptions, curve: ForwardCurve, max_relative_spread: float) -> None:
    """Drops what says nothing of volatility, and keeps the originals in `raw.american`."""
    raw.american = {name: getattr(raw, name).copy() for name in ("bid", "ask", "price")}
    options = Vanillas(raw.strike, np.where(raw.live, raw.maturity, 0.0), raw.sign == CALL)
    formula = Black.of(curve, options)
    is_itm = formula.intrinsic > 0
    has_pair = np.zeros_like(is_itm)
    for rows in raw.by_expiry():
        has_pair[np.concatenate(raw.pairs(rows))] = True
    raw.drop(is_itm & has_pair, "in_the_money")
    payoff = options.exercise_value(curve.spot)
    raw.drop((payoff > 0) & (np.fmin(raw.bid, raw.price) <= payoff), "at_exercise_value")
    american_time_value = raw.price - np.maximum(payoff, formula.intrinsic)
    is_wide = raw.ask - raw.bid > max_relative_spread * american_time_value * (1 + 1e-9)
    raw.drop(is_itm & is_wide & (american_time_value > 0), "wide_spread")

    deviation = formula.deviation(raw.price)
    # Prices outside Black's bounds stay as they are, for the cleaning to name their fault.
    is_sound = np.isfinite(deviation)
    european = np.where(is_sound, np.nan, raw.price)
    wings = [
        _Wing(own, formula.k[own], deviation[own])
        for rows in raw.by_expiry()
        for sign in (-1, 1)
        if (own := rows[(is_sound & ~is_itm & (raw.sign == sign))[rows]]).size > _SOLVED_A_WING
    ]
    is_solved = raw.live & is_sound
    for wing in wings:
        is_solved[np.delete(wing.rows, wing.anchors)] = False

    def solve(rows: Mask) -> None:
        european[rows] = european_prices(curve, options.take(rows), raw.price[rows], FAIR)

    solve(is_solved)
    premium = deviation - formula.deviation(european)
    for wing in wings:
        premium[wing.rows] = wing.filled(premium[wing.rows])
    is_left = raw.live & is_sound & ~is_solved
    european[is_left] = formula.take(is_left).price((deviation - premium)[is_left])
    solve(is_left & np.isnan(european))
    european = np.minimum(european, raw.price)

    time_value = np.where(is_sound, european - formula.intrinsic, np.nan)
    # A premium above the time value leaves more model than quote.
    is_mostly_premium = raw.price - european > time_value
    raw.drop(np.isnan(european) | is_mostly_premium, "early_exercise")
    _replace_prices(raw, european, time_value / american_time_value, payoff > 0)


class _Wing:
    """The calls or the puts of one expiry that are out of the money.

    Their premium adds little to the volatility, and smoothly in the strike. So only the `anchors`
    are converted exactly: both ends, and more of those near the money.
    """

    def __init__(self, rows: Indices, k: Floats, deviation: Floats) -> None:
        self.rows, self.deviation = rows, np.quantile(deviation, 0.25)
        self.place = np.arcsinh(_CROWDING * k / self.deviation)
        wanted = np.linspace(self.place[0], self.place[-1], _SOLVED_A_WING)
        self.anchors = np.unique(np.abs(self.place - wanted[:, None]).argmin(axis=1))

    def filled(self, premium: Floats) -> Floats:
        """What the premium adds to each deviation, from that at the anchors; NaN if one fails."""
        floor = _NO_PREMIUM * self.deviation
        logs = np.log(np.maximum(premium[self.anchors], 0.0) + floor)
        if not np.isfinite(logs).all():
            return premium
        spline = scipy.interpolate.CubicSpline(self.place[self.anchors], logs)
        filled: Floats = np.maximum(np.exp(spline(self.place)) - floor, 0.0)
        return filled


def _replace_prices(raw: RawOptions, european: Floats, ratio: Floats, has_payoff: Mask) -> None:
    """`ratio` is the European time value over the American one.

    A spread keeps its place around the price. Out of the money it shrinks with the price. Towards
    exercise an American time value goes as the square of a European one, so there it widens.
    """
    scale = np.nan_to_num(np.where(has_payoff, np.sqrt(np.maximum(ratio, 1.0)), ratio), nan=1.0)
    for side in (raw.bid, raw.ask):
        side[:] = european + scale * (side - raw.price)
    raw.price[:] = european
