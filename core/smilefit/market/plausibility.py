"""Numbers that are valid, and more likely a slip than meant."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice

LARGEST_RATE = 0.5
# How far a first forward may stray: for a spot taken at another minute, and by the year.
_STRAY_AT_ONCE, _STRAY_A_YEAR = 0.004, 0.1


def percent_like(field: str, value: float) -> Notice:
    message = (
        f"{field} of {value:g} means {value:.0%} and looks like a percentage: "
        f"write {value / 100:g} for {value:g}%"
    )
    return notice("looks_like_percent", message, field=field, value=value)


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
