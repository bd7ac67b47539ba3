"""Black's Greeks and prices at a model's implied volatilities, with each strike's held.

A digital is a tight spread of calls, each at its own volatility. So it has the smile's slope in it,
and its Greeks and its shifted price are those of the spread that hedges it.
"""

from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Smile:
    """Prices are over discount·forward, and a digital's over the discount.

    `otm` is the price of the vanilla that is out of the money at the log strike `k`. For a digital,
    `chance` is that of ending above a strike with k ≥ 0, or less that of ending below another.
    """

    k: Floats
    otm: Floats
    is_digital: Mask
    chance: Floats

    @cached_property
    def deviation(self) -> Floats:
        return deviation_of(self.k, self.otm)

    def take(self, rows: slice) -> "Smile":
        return Smile(self.k[rows], self.otm[rows], self.is_digital[rows], self.chance[rows])

    @np.errstate(all="ignore")
    def prices(self, is_call: Mask, shift: Floats | None = None) -> Floats:
        """The model's own, or those with so much added to the deviations, down to zero."""
        otm, chance = self.otm, self.chance
        if shift is not None:
            deviation = np.maximum(self.deviation + shift, 0.0)
            otm = black.otm_price(self.k, deviation)
            if self.is_digital.any():
                d2 = self._d2(deviation)
                chance = self._flat_chance(d2) - _density(d2) * self._skew
        above = np.clip(chance + (self.k < 0), 0.0, 1.0)
        digitals = np.where(is_call, above, 1.0 - above)
        return np.where(self.is_digital, digitals, otm + black.intrinsic(self.k, is_call))

    @np.errstate(all="ignore")
    def slopes(self, is_call: Mask) -> Floats:
        """F·∂/∂F, F²·∂²/∂F² and the derivative to the deviation, a row each."""
        s, sign = self.deviation, np.where(is_call, 1.0, -1.0)
        d2 = self._d2(s)
        d1 = d2 + s
        found = np.array([sign * ndtr(sign * d1), _density(d1) / s, _density(d1)])
        if self.is_digital.any():
            tilt = _density(d2) * self._skew
            first = (_density(d2) + tilt * d2) / s
            digitals = sign * np.array([first, (tilt / s - first * d1) / s, -first * d1])
            found = np.where(self.is_digital, digitals, found)
        # With no deviation the price is the payoff, which is straight away from its kink.
        is_straight = (s == 0) & (self.k != 0)
        found[1:, is_straight] = found[0, is_straight & self.is_digital] = 0.0
        return found

    @cached_property
    def _skew(self) -> Floats:
        """The deviation's slope to the log strike: what Black's formula leaves of a digital."""
        d2 = self._d2(self.deviation)
        skew = (self._flat_chance(d2) - self.chance) / _density(d2)
        return np.where(np.isfinite(skew), skew, 0.0)

    def _d2(self, s: Floats) -> Floats:
        return np.where(self.k == 0, 0.0, -self.k / s) - s / 2

    def _flat_chance(self, d2: Floats) -> Floats:
        side = np.where(self.k >= 0, 1.0, -1.0)
        chance: Floats = side * ndtr(side * d2)
        return chance


def _density(d: Numeric) -> Numeric:
    return np.exp(-0.5 * d * d) / np.sqrt(2 * np.pi)
