"""From the strangles that brokers quote to the butterflies of the smile.

A market strangle is a price: that of the call and the put of its delta, with both struck and valued
at the one volatility ATM + strangle. The smile must give those two options the same total.
"""

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from scipy.special import ndtr

from smilefit.base.arrays import Floats
from smilefit.pricing.black import intrinsic, otm_price, vega
from smilefit.quotes.fx.strikes import Convention

_TOLERANCE = 1e-9


def smile_butterflies(
    convention: Convention,
    atm: float,
    deltas: Floats,
    risk_reversals: Floats,
    strangles: Floats,
    foreign_discount: float,
) -> Floats:
    """One expiry's butterfly at each delta, or NaN if no smile fits. Each volatility is an s."""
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
