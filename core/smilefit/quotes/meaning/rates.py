"""The file's interest rates and dividend yields, and whether they are in percent."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.units import says_percent, without_percent_sign
from smilefit.quotes.meaning.vendor_greeks import VendorGreeks, typical
from smilefit.quotes.messages import AuditTrail

_ROLES = ("rate", "dividend_yield")
# Between the first and the last, a rate could be either a decimal or a percentage.
_LOWEST_IN_DOUBT, _SUSPECT, _HIGHEST_DECIMAL, _HIGHEST_IN_DOUBT = 0.01, 0.1, 0.25, 1.0
# The misfit that a reading may have, and how many times more the other must have.
_FOR_A_HIGH_RATE, _FOR_A_LOW_RATE, _NOISE = (0.15, 2.0), (0.02, 4.0), 0.005
_MAX_CHECKED = 500


def read_rates(draft: Draft, trail: AuditTrail) -> tuple[Floats, Floats]:
    """Both as decimals. The two share their unit."""
    values = np.array([draft.values(role) for role in _ROLES])
    is_bare = np.array([without_percent_sign(draft, role) for role in _ROLES]) & np.isfinite(values)
    sizes = [
        np.quantile(np.abs(v[b]), 0.9) for v, b in zip(values, is_bare, strict=True) if b.any()
    ]
    size = max(sizes, default=0.0)
    readings = {"decimals": values, "in percent": np.where(is_bare, values / 100, values)}
    is_marked = any(says_percent(draft, role) for role in _ROLES)
    unit = "in percent" if size > _HIGHEST_DECIMAL or is_marked else "decimals"
    is_in_doubt = not is_marked and _LOWEST_IN_DOUBT < size < _HIGHEST_IN_DOUBT
    if is_in_doubt and (fitting := _unit_that_fits(draft, readings, size)):
        unit = fitting
        trail.assume(f"The file's rates are {unit}, as its other numbers show")
    elif unit == "decimals" and size >= _SUSPECT:
        message = (
            f"The file's rate of {size:g} was read as {size:.0%} a year, but looks like a "
            "percentage: if it is one, give rate and dividend_yield as decimals"
        )
        trail.notice("rate_unit_in_doubt", message, field="rate", value=size)
    elif size:
        trail.assume(f"The file's rates are {unit}")
    rate, dividend_yield = np.where(np.abs(readings[unit]) > 1, np.nan, readings[unit])
    return rate, dividend_yield


def _unit_that_fits(draft: Draft, readings: dict[str, Floats], size: float) -> str | None:
    """The reading that fits the file's own volatilities, deltas or forwards, if just one does."""
    if not draft.spot or draft.in_coin:
        return None
    # A rate shows best in the longest options near the money.
    rows = np.flatnonzero(draft.live & (np.abs(np.log(draft.strike / draft.spot)) < 0.25))
    rows = rows[np.argsort(-draft.maturity[rows])[: min(_MAX_CHECKED, rows.size // 2 + 4)]]
    greeks, t = VendorGreeks.of(draft, rows), draft.maturity[rows]
    stated = draft.forward[rows]
    # An unstated yield can hide a low rate, so against that one the evidence must be stronger.
    good_fit, lead = _FOR_A_HIGH_RATE if size >= _SUSPECT else _FOR_A_LOW_RATE
    misfits = []
    for values in readings.values():
        rate, dividend_yield = np.nan_to_num(values[:, rows])
        forward = draft.spot * np.exp((rate - dividend_yield) * t)
        by_forward = typical(np.abs(np.log(forward / stated)) / t) if size >= _SUSPECT else np.nan
        by_quotes = greeks.misfits(draft.price[rows], forward, np.exp(-rate * t), t)
        misfits.append(np.array([*by_quotes, by_forward]))
    winners = [
        unit
        for unit, own, other in zip(readings, misfits, reversed(misfits), strict=True)
        if ((own < good_fit) & (other > lead * own + _NOISE)).any()
    ]
    return winners[0] if len(winners) == 1 else None
