"""Warnings where a number leans on one short stretch of the forward curve.

Between near expiries, a dividend or a few cents of noise is a large rate by the year.
"""

from collections.abc import Collection

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice
from smilefit.market import ForwardCurve, Market

_ODD_CARRY = 0.05
_LEAST_HORIZON = 0.5
_ODD_FORWARD = 0.005


def about_carry(market: Market, t: Floats, greeks: Collection[str]) -> list[Notice]:
    end = market.maturities(market.forwards, "market.forwards").max() if market.forwards else np.inf
    found = _about_theta(market.forward_curve(), t, end) if "theta" in greeks else []
    if t.max() > end:
        found += _about_extrapolation(market.forward_curve(), t.max(), end)
    return found


def _mean_growth(curve: ForwardCurve, t: Floats) -> Floats:
    """Known dividends are no noise, and do not go on."""
    carry = curve.carry(t)
    growth: Floats = np.log(carry.forward * carry.leverage / curve.spot) / t
    return growth


def _about_theta(curve: ForwardCurve, t: Floats, end: float) -> list[Notice]:
    horizon = np.minimum(np.maximum(t, _LEAST_HORIZON), end)
    counted, mean = curve.carry(t).growth, _mean_growth(curve, horizon)
    gap = counted - mean
    row = int(np.abs(gap).argmax())
    if abs(gap[row]) <= _ODD_CARRY:
        return []
    message = (
        f"theta counts a carry of {counted[row]:.1%} a year, where the mean over "
        f"{horizon[row]:.2g} years is {mean[row]:.1%}, which adds "
        f"{-gap[row] * curve.spot / 365:.3g} times delta to a day's theta: that is a dividend, "
        "or else noise in the spot or the forwards"
    )
    return [notice("odd_carry_in_theta", message, carry=counted[row], mean_carry=mean[row])]


def _about_extrapolation(curve: ForwardCurve, t: float, end: float) -> list[Notice]:
    to_end, to_expiry = _mean_growth(curve, np.array([end, t]))
    onward = (to_expiry * t - to_end * end) / (t - end)
    if abs(onward - to_end) <= max(_ODD_CARRY, _ODD_FORWARD / (t - end)):
        return []
    message = (
        f"market.forwards end at {end:.3g} years, and their last carry of {onward:.1%} a year "
        f"goes on to {t:.3g} years, though their mean is {to_end:.1%}: give a later forward, or "
        "rate and dividend_yield"
    )
    values = {"end": end, "maturity": t, "carry": onward, "mean_carry": to_end}
    return [notice("forwards_extrapolated", message, field="market.forwards", **values)]
