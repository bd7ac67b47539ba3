"""The strike of a delta, and of the money, under each convention."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from smilefit.base.arrays import Floats
from smilefit.quotes.profiles.schema import AtTheMoney, DeltaConvention

_MAX_STEPS = 60


@dataclass(frozen=True)
class Convention:
    delta: DeltaConvention
    atm: AtTheMoney | None = None

    @property
    def is_premium_adjusted(self) -> bool:
        return self.delta.endswith("premium_adjusted")

    def at_the_money(self, s: Floats) -> Floats:
        """The k of the forward, or of the straddle that has no delta."""
        if self.atm == "forward":
            return np.zeros_like(s)
        return (-0.5 if self.is_premium_adjusted else 0.5) * s**2

    def log_strike(self, delta: Floats, s: Floats, foreign_discount: Floats | float) -> Floats:
        """The k with this delta, which is negative for a put. NaN if no strike has it."""
        sign = np.sign(delta)
        size = np.abs(delta) / (foreign_discount if self.delta.startswith("spot") else 1.0)
        if self.is_premium_adjusted:
            return _premium_adjusted(sign, size, s)
        k: Floats = s * (s / 2 - sign * ndtri(np.where(size < 1, size, np.nan)))
        return k


def _premium_adjusted(sign: Floats, size: Floats, s: Floats) -> Floats:
    """Solve size = exp(k) N(±d), where k = -s (d + s / 2), by Newton's method on its logarithm.

    A call's delta rises with the strike and then falls, and the market means the higher strike.
    The logarithm is concave, so steps from the unadjusted strike reach that one, or pass the peak.
    """
    d = sign * ndtri(np.minimum(size, 0.999)) - s
    for _ in range(_MAX_STEPS):
        log_chance = log_ndtr(sign * d)
        slope = sign * np.exp(-(d**2) / 2 - log_chance) / np.sqrt(2 * np.pi) - s
        step = (log_chance - s * (d + s / 2) - np.log(size)) / slope
        d = np.where(sign * slope > 0, d - step, np.nan)
        if not (np.abs(step) > 1e-11).any():
            break
    k: Floats = -s * (d + s / 2)
    return k
