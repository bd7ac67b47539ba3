"""Which values are the quotes, and their units."""

import re

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.contracts import CALL
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions

# A typical volatility between these could be 250% or 2.5%.
_HIGHEST_DECIMAL_VOL, _LOWEST_PERCENT_VOL = 2.0, 3.5
_HIGHEST_DECIMAL_RATE = 0.25
_SUSPECT_RATE = 0.1
_FEW_TWO_SIDED = 0.1


def choose_quotes(draft: Draft, request: QuoteFileOptions, trail: AuditTrail) -> None:
    """Prefer bids and asks, then mid or settlement prices, then volatilities, then last trades."""
    given = {
        key.removeprefix("call_").removeprefix("put_") for key, v in request.columns.items() if v
    }
    counts = {role: int((draft.values(role) > 0).sum()) for role in ("price", "last")}
    two_sided = int(np.count_nonzero((draft.bid > 0) & (draft.ask > 0)))
    has_vols = draft.has("implied_vol") or (draft.has("bid_vol") and draft.has("ask_vol"))
    has_book = draft.has("bid") and draft.has("ask")
    uses_book = has_book and two_sided >= _FEW_TWO_SIDED * max(counts.values())
    uses_book = uses_book and (two_sided > 0 or not has_vols)
    role = "price" if counts["price"] or not counts["last"] else "last"
    if not uses_book or ("price" in given and "bid" not in given):
        uses_book = False
        draft.price = draft.values(role)
        draft.bid, draft.ask = np.full((2, draft.price.size), np.nan)
    has_prices = uses_book or counts[role] > 0
    if not has_prices and not has_vols:
        raise InputError(
            "the file has neither a bid with an ask, nor a price, nor an implied volatility: name "
            "them in columns",
            field="columns",
        )
    is_untyped = not draft.sign.any() and request.type is None
    # Beside an empty order book, a vendor's volatilities are placeholders.
    beats_prices = role == "last" and not uses_book and not has_book
    is_asked = "implied_vol" in given and given.isdisjoint(("price", "bid"))
    draft.quotes_vols = has_vols and (not has_prices or is_untyped or beats_prices or is_asked)
    if has_prices and not uses_book and not draft.quotes_vols:
        trail.assume(f"Prices are from {draft.columns.by_role[role]}")
        if role == "last":
            trail.warn("The prices are last trades, which may be from different times")
    elif uses_book and re.search(r"\d{4}", draft.columns.by_role["bid"].header):
        trail.assume(f"Bids and asks are those of {draft.columns.by_role['bid']} and its like")


def read_vols(draft: Draft, request: QuoteFileOptions, trail: AuditTrail) -> None:
    """Fill in `draft.vol`, as decimals."""
    if draft.has("implied_vol"):
        draft.vol = _vols(draft, "implied_vol", request, trail)
    else:
        bid, ask = (_vols(draft, role, request, trail) for role in ("bid_vol", "ask_vol"))
        draft.vol = np.where((bid > 0) & (ask >= bid), (bid + ask) / 2, np.nan)
        trail.assume("Volatilities are midway between the bid and the ask")


def _without_percent_sign(draft: Draft, role: str) -> Mask:
    return np.array([not is_percentage(cell) for cell in draft.columns.cells(role)])


def _says_percent(draft: Draft, role: str) -> bool:
    header = draft.columns.by_role[role].header if draft.has(role) else ""
    return bool(re.search("%|pct|percent", header, re.IGNORECASE))


def _vols(draft: Draft, role: str, request: QuoteFileOptions, trail: AuditTrail) -> Floats:
    values, is_bare = draft.values(role), _without_percent_sign(draft, role)
    bare = values[is_bare & draft.live & (values > 0)]
    unit = request.volatility_unit
    if unit is None and bare.size:
        typical = float(np.median(bare))
        is_unclear = _HIGHEST_DECIMAL_VOL < typical < _LOWEST_PERCENT_VOL
        if is_unclear and not _says_percent(draft, role):
            raise InputError(
                f"volatilities around {typical:g} could be {typical:.0%} or {typical:g}%: give "
                "volatility_unit, 'decimal' or 'percent'",
                field="volatility_unit",
            )
        unit = "percent" if typical > _HIGHEST_DECIMAL_VOL else "decimal"
        if unit == "percent":
            trail.assume("Volatilities are in percent")
    return np.where(is_bare, values / 100, values) if unit == "percent" else values


def read_rates(draft: Draft, trail: AuditTrail) -> tuple[Floats, Floats]:
    """The file's interest rates and dividend yields, as decimals. The two share their unit."""
    roles = ("rate", "dividend_yield")
    values = np.array([draft.values(role) for role in roles])
    is_bare = np.array([_without_percent_sign(draft, role) for role in roles]) & np.isfinite(values)
    sizes = [
        np.quantile(np.abs(v[b]), 0.9) for v, b in zip(values, is_bare, strict=True) if b.any()
    ]
    size = max(sizes, default=0.0)
    if size > _HIGHEST_DECIMAL_RATE or (size and any(_says_percent(draft, r) for r in roles)):
        trail.assume("The file's rates are in percent")
        values = np.where(is_bare, values / 100, values)
    elif size > _SUSPECT_RATE:
        trail.warn(
            f"The file's rate of {size:g} was read as {size:.0%} a year, but looks like a "
            "percentage: if it is one, give rate and dividend_yield as decimals"
        )
    elif size:
        trail.assume("The file's rates are decimals")
    values[np.abs(values) > 1] = np.nan
    return values[0], values[1]


def priced_in_coin(draft: Draft, spot: float | None) -> bool:
    """Whether prices are in units of the underlying, so that no call costs more than 1."""
    priced = draft.live & (draft.price > 0)
    calls = draft.price[priced & (draft.sign == CALL)]
    if not priced.any() or (calls.size and np.quantile(calls, 0.98) > 1):
        return False
    if spot:
        intrinsic = draft.sign * (spot - draft.strike)
        deep = priced & (intrinsic > 0.03 * spot) & (draft.strike < 3 * spot)
        if deep.any() and spot > 4:
            share = float(np.median(draft.price[deep] / intrinsic[deep]))
            return share < 0.5 and share * spot > 0.5
    is_tiny = np.median(draft.price[priced]) < 1e-3 * np.median(draft.strike[priced])
    return bool(draft.venue == "crypto" and is_tiny)
