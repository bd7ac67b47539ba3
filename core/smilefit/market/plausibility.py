"""Numbers that are valid, and more likely a slip or noise than meant."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice
from smilefit.market.forward_curve import ForwardCurve

LARGEST_RATE = 0.5
# How far a first forward may stray: for a spot taken at another minute, and by the year.
_STRAY_AT_ONCE, _STRAY_A_YEAR = 0.004, 0.1
# Between near expiries, a dividend or a few cents of noise is a large rate by the year.
_ODD_CARRY, _ODD_FORWARD, _ODD_ROLL, _LEAST_HORIZON = 0.05, 0.005, 0.001, 0.5


def percent_like(field: str, value: float) -> Notice:
    message = (
        f"{field} of {value:g} means {value:.0%} and looks like a percentage: "
        f"write {value / 100:g} for {value:g}%"
    )
    return notice("looks_like_percent", message, field=field, value=value)


def about_forwards(
    spot: float, t: Floats, forward: Floats, discount: Floats, paid: Floats
) -> list[Notice]:
    found = about_units("discount", discount, 1.0, t) + about_units("forward", forward, spot, t)
    return found or about_spot(spot, t, forward, discount, paid)


def about_units(name: str, amounts: Floats, base: float, t: Floats) -> list[Notice]:
    """Of the forwards or the discount factors, which start from `base`."""
    # Over a short time a large yearly rate can be real: a dividend, say.
    rates = np.abs(np.log(amounts) - np.log(base)) / np.maximum(t, 0.5)
    worst = rates.argmax()
    if rates[worst] <= LARGEST_RATE:
        return []
    field, value = f"market.forwards[{worst}].{name}", amounts[worst]
    message = f"{field} of {value:g} is implausibly far from {base:g}: check its units"
    return [notice("forward_implausible", message, field=field, value=value)]


def about_spot(
    spot: float, t: Floats, forward: Floats, discount: Floats, paid: Floats
) -> list[Notice]:
    """Prices follow the forwards alone, so a spot that does not belong to them goes unseen.

    `paid` has the known dividends up to each forward, which explain their part of the way.
    """
    first, last, gross = t.argmin(), t.argmax(), np.log(forward + paid)
    years, growth = t[first], gross[first] - np.log(spot)
    # What could explain it: no carry, interest alone, or the carry of the later forwards.
    likely = [0.0, -np.log(discount[first])]
    if t[last] > years:
        likely.append((gross[last] - gross[first]) * years / (t[last] - years))
    stray = _STRAY_AT_ONCE + _STRAY_A_YEAR * years
    if years <= 0 or min(likely) - stray <= growth <= max(likely) + stray:
        return []
    unless = "unless a dividend explains it, " if growth < 0 else ""
    message = (
        f"market.spot of {spot:g} and the forward of {forward[first]:g} in {365 * years:.3g} days "
        f"imply a carry of {growth / years:.0%} a year: {unless}scale the forwards with the spot, "
        "since prices follow the forwards alone"
    )
    values = {"spot": spot, "forward": forward[first], "carry": growth / years}
    return [notice("spot_off_forwards", message, field="market.spot", **values)]


def about_theta(curve: ForwardCurve, t: Floats, end: float) -> list[Notice]:
    """Of options at these maturities, on forwards that go as far as `end`."""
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


def about_roll(curve: ForwardCurve, years: float, end: float) -> list[Notice]:
    """A spot that is held for so many years misses the carry that the forwards had in them."""
    if years <= 0:
        return []
    counted, mean = _mean_growth(curve, np.array([years, min(max(years, _LEAST_HORIZON), end)]))
    move = float(np.expm1((mean - counted) * years))
    if abs(counted - mean) <= _ODD_CARRY or abs(move) <= _ODD_ROLL:
        return []
    message = (
        f"with the spot held, the new date moves all forwards by {move:+.2%} beside their usual "
        "carry, because of a dividend or a spot that was taken apart from the quotes: give spot"
    )
    return [notice("odd_carry_passed", message, field="market.spot", move=move)]


def about_extrapolation(curve: ForwardCurve, t: float, end: float) -> list[Notice]:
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


def _mean_growth(curve: ForwardCurve, t: Floats) -> Floats:
    """Known dividends are no noise, and do not go on."""
    carry = curve.carry(t)
    growth: Floats = np.log(carry.forward * carry.leverage / curve.spot) / t
    return growth
