"""The strike of a delta under each convention, and the butterflies of brokers' strangles."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from scipy.special import log_ndtr, ndtr, ndtri

from smilefit.base.arrays import Floats
from smilefit.pricing.black import intrinsic, otm_price, vega
from smilefit.quotes.profiles import AtTheMoney, DeltaConvention

_MAX_STEPS = 60
_TOLERANCE = 1e-9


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


def smile_butterflies(
    convention: Convention,
    atm: float,
    deltas: Floats,
    risk_reversals: Floats,
    strangles: Floats,
    foreign_discount: float,
) -> Floats:
    """One expiry's butterfly at each delta, or NaN if no smile fits. Each volatility is an s.

    A market strangle is a price: that of the call and the put of its delta, with both struck and
    valued at the one volatility ATM + strangle. The smile must give those two the same total.
    """
    signed = np.concatenate([deltas, -deltas])
    skews = np.concatenate([risk_reversals, -risk_reversals]) / 2
    flat = np.tile(atm + strangles, 2)
    struck = convention.log_strike(signed, flat, foreign_discount)
    centre = convention.at_the_money(np.array([atm]))

    def totals(legs: Floats) -> Floats:
        return legs[: deltas.size] + legs[deltas.size :]

    def prices(s: Floats) -> Floats:
        return totals(otm_price(struck, s) + intrinsic(struck, signed > 0))

    def misses(unknowns: Floats) -> Floats:
        """The unknowns are the butterflies, and the smile's s at each strike of the strangles."""
        butterflies, legs = unknowns[: deltas.size], unknowns[deltas.size :]
        s = np.append(atm + np.tile(butterflies, 2) + skews, atm)
        k = np.append(convention.log_strike(signed, s[:-1], foreign_discount), centre)
        if not (np.isfinite(k).all() and (s > 0).all() and (legs > 0).all()):
            return np.ones(unknowns.size)
        smile = Polynomial(np.linalg.lstsq(np.vander(_place(k, s), increasing=True), s)[0])
        mispriced = (prices(legs) - prices(flat)) / totals(vega(struck, flat))
        return np.append(mispriced, smile(_place(struck, legs)) - legs)

    if np.isfinite(struck).all():
        found: Floats = scipy.optimize.root(misses, np.append(strangles, flat + skews), tol=1e-12).x
        if np.abs(misses(found)).max() < _TOLERANCE:
            return found[: deltas.size]
    return np.full(deltas.size, np.nan)


def _place(k: Floats, s: Floats) -> Floats:
    """The smile is a polynomial in the plain forward delta, which always falls with the strike."""
    delta: Floats = ndtr(s / 2 - k / s)
    return delta
