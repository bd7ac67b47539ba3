"""What the file itself says of the market: spot, forwards, discount factors and rates."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.quotes.chain.rates import positive
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.units import says_percent, without_percent_sign
from smilefit.quotes.meaning.vendor_greeks import VendorGreeks, typical
from smilefit.quotes.messages import AuditTrail

_RATES = ("rate", "dividend_yield")
# Between the first and the last, a rate could be either a decimal or a percentage.
_LOWEST_IN_DOUBT, _SUSPECT, _HIGHEST_DECIMAL, _HIGHEST_IN_DOUBT = 0.01, 0.1, 0.25, 1.0
# The misfit that a reading may have, and how many times more the other must have.
_FOR_A_HIGH_RATE, _FOR_A_LOW_RATE, _NOISE = (0.15, 2.0), (0.02, 4.0), 0.005
_MAX_CHECKED = 500


def file_spot(draft: Draft) -> float | None:
    """The spot as the file states it. One that varies by expiry is read at the nearest."""
    for role in ("spot", "underlying_price", "spot_bid"):
        spots = draft.values(role)
        if role == "underlying_price" and draft.venue.never_closes and _futures(draft).any():
            continue
        if role == "spot_bid":
            spots = (spots + draft.values("spot_ask")) / 2
        # A spot that is stated only once may stand on a row that was dropped.
        known = (spots > 0) & (draft.live | (np.unique(spots[spots > 0]).size == 1))
        if known.any():
            nearest = known & (draft.maturity == np.fmin.reduce(draft.maturity[known]))
            spot = float(f"{np.median(spots[nearest if nearest.sum() > 2 else known]):.14g}")
            also = " and the ask beside it" if role == "spot_bid" else ""
            column = draft.columns.by_role[role]
            draft.trail.assume(f"The spot, {spot:.10g}, is from {column}{also}")
            return spot
    return None


def read_carry(draft: Draft) -> None:
    """Fill in the columns from which forwards and discount factors may come."""
    if draft.request.rate is None:
        draft.discount = draft.values("discount")
    draft.forward, draft.future = draft.values("forward"), _futures(draft)
    if draft.venue.never_closes:  # Options on coins are quoted against each expiry's future.
        draft.forward = np.where(draft.forward > 0, draft.forward, positive(draft.future))
    spots = draft.values("spot")
    if draft.request.spot and draft.strikes_follow_spot and (spots > 0).any():
        draft.scaled_from = float(np.median(spots[spots > 0]))
    try:
        draft.rate_reading = AuditTrail()
        draft.rate, draft.dividend_yield = _read_rates(draft, draft.rate_reading)
    except InputError as refusal:
        draft.rate_reading = refusal


def _futures(draft: Draft) -> Floats:
    """An "underlying price" that varies may be each expiry's future. Zeros if it does not vary."""
    prices: Floats = np.nan_to_num(draft.values("underlying_price"))
    return prices if np.unique(prices[prices > 0]).size > 1 else np.zeros(prices.size)


def _read_rates(draft: Draft, trail: AuditTrail) -> tuple[Floats, Floats]:
    """The rates and the dividend yields, as decimals. The two share their unit."""
    values = np.array([draft.values(role) for role in _RATES])
    is_bare = np.array([without_percent_sign(draft, role) for role in _RATES]) & np.isfinite(values)
    sizes = [
        np.quantile(np.abs(v[b]), 0.9) for v, b in zip(values, is_bare, strict=True) if b.any()
    ]
    size = max(sizes, default=0.0)
    readings = {"decimals": values, "in percent": np.where(is_bare, values / 100, values)}
    is_marked = any(says_percent(draft, role) for role in _RATES)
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
