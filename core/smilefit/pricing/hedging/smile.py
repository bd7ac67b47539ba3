"""Black's Greeks and prices at the implied volatilities of a model or of marks.

A digital is a tight spread of calls, each at its own volatility. So it has the smile's slope in it,
and its Greeks and its shifted price are those of the spread that hedges it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Mask, Numeric
from smilefit.pricing import black

BLACK_GREEKS = ("black_delta", "black_gamma", "black_vega")
# Black's price is at its ceiling here, to the last digit.
_ENDLESS_DEVIATION = 40.0


def deviation_of(k: Floats, otm: Floats) -> Floats:
    """Black's deviation, vol·√t; that of a price at one of its bounds is the limit."""
    s = black.implied_deviation(k, otm)
    return np.where(np.isnan(s), np.where(otm < black.ceiling(k) / 2, 0.0, _ENDLESS_DEVIATION), s)


class Smile(NamedTuple):
    """Prices are over discount·forward, and a digital's over the discount.

    `skew` is the deviation's slope to the log strike `k`. Only digitals need it.
    """

    k: Floats
    deviation: Floats
    skew: Floats
    is_digital: Mask

    @classmethod
    def of_prices(cls, k: Floats, otm: Floats, is_digital: Mask, chance: Floats) -> "Smile":
        """`chance` is a digital's of ending above k ≥ 0, or less that of ending below another k."""
        s, skew = deviation_of(k, otm), np.zeros(k.size)
        if is_digital.any():
            d2, side = _d2(k, s), np.where(k >= 0, 1.0, -1.0)
            skew = (side * ndtr(side * d2) - chance) / _density(d2)
        return cls(k, s, np.where(is_digital & np.isfinite(skew), skew, 0.0), is_digital)

    def take(self, rows: slice) -> "Smile":
        return Smile._make(column[rows] for column in self)

    def shifted(self, by: Floats) -> "Smile":
        """With so much added to the deviations, down to zero."""
        return self._replace(deviation=np.maximum(self.deviation + by, 0.0))

    @np.errstate(all="ignore")
    def prices(self, is_call: Mask) -> Floats:
        prices: Floats = black.otm_price(self.k, self.deviation) + black.intrinsic(self.k, is_call)
        if not self.is_digital.any():
            return prices
        d2, sign = _d2(self.k, self.deviation), np.where(is_call, 1.0, -1.0)
        digitals = np.clip(ndtr(sign * d2) - sign * _density(d2) * self.skew, 0.0, 1.0)
        return np.where(self.is_digital, digitals, prices)

    @np.errstate(all="ignore")
    def slopes(self, is_call: Mask) -> Floats:
        """F·∂/∂F, F²·∂²/∂F² and the derivative to the deviation, a row each."""
        s, sign = self.deviation, np.where(is_call, 1.0, -1.0)
        d2 = _d2(self.k, s)
        d1 = d2 + s
        found = np.array([sign * ndtr(sign * d1), _density(d1) / s, _density(d1)])
        if self.is_digital.any():
            tilt = _density(d2) * self.skew
            first = (_density(d2) + tilt * d2) / s
            digitals = sign * np.array([first, (tilt / s - first * d1) / s, -first * d1])
            found = np.where(self.is_digital, digitals, found)
        # With no deviation the price is the payoff, which is straight away from its kink.
        is_straight = (s == 0) & (self.k != 0)
        found[1:, is_straight] = found[0, is_straight & self.is_digital] = 0.0
        return found


def _d2(k: Floats, s: Floats) -> Floats:
    return np.where(k == 0, 0.0, -k / s) - s / 2


def _density(d: Numeric) -> Numeric:
    return np.exp(-0.5 * d * d) / np.sqrt(2 * np.pi)
