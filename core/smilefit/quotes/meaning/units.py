"""Which values are the quotes, and their units."""

import re

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.contracts import CALL
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.messages import MissingFieldError

# A typical volatility between these could be 250% or 2.5%.
_HIGHEST_DECIMAL_VOL, _LOWEST_PERCENT_VOL = 2.0, 3.5
_SMALLEST_CONTRACT, _CHEAPEST_COIN = 4.0, 500.0
_FEW_TWO_SIDED = 0.1


def choose_quotes(draft: Draft) -> None:
    """Prefer bids and asks, then mid or settlement prices, then volatilities, then last trades."""
    given = {re.sub("^(call|put)_", "", key) for key, at in draft.request.columns.items() if at}
    two_sided = int(np.count_nonzero((draft.bid > 0) & (draft.ask > 0)))
    has_vols = draft.has("implied_vol") or (draft.has("bid_vol") and draft.has("ask_vol"))
    has_book = draft.has("bid") and draft.has("ask")
    # No other column can outnumber a well filled book, so then none needs to be read.
    is_book_enough = two_sided >= _FEW_TWO_SIDED * draft.bid.size and not given & {"price", "last"}
    counts = {
        role: 0 if is_book_enough else int((draft.values(role) > 0).sum())
        for role in ("price", "last")
    }
    uses_book = has_book and two_sided >= _FEW_TWO_SIDED * max(counts.values())
    uses_book = uses_book and (two_sided > 0 or not has_vols)
    role = "price" if counts["price"] or not counts["last"] else "last"
    if "last" in given or ("price" not in given and not uses_book and _is_per_contract(draft)):
        role = "price" if "price" in given else "last"
    if not uses_book or (given & {"price", "last"} and "bid" not in given):
        uses_book = False
        draft.price = draft.values(role)
        draft.bid, draft.ask = np.full((2, draft.price.size), np.nan)
    has_prices = uses_book or counts[role] > 0
    if not has_prices and not has_vols:
        raise MissingFieldError(
            "the file has neither a bid with an ask, nor a price, nor an implied volatility: give "
            "columns, to name them",
            field="columns",
        )
    is_untyped = not draft.sign.any() and draft.request.type is None
    # Beside an empty order book, a vendor's volatilities are placeholders.
    beats_prices = role == "last" and not uses_book and not has_book and "last" not in given
    is_asked = "implied_vol" in given and given.isdisjoint(("price", "bid"))
    draft.quotes_vols = has_vols and (not has_prices or is_untyped or beats_prices or is_asked)
    if has_prices and not uses_book and not draft.quotes_vols:
        draft.trail.assume(f"Prices are from {draft.columns.by_role[role]}")
        if role == "last":
            message = "The prices are last trades, which may be from different times"
            draft.trail.notice("last_trades_used", message, field=None)


def _is_per_contract(draft: Draft) -> bool:
    """Whether the prices are the last trades times a contract's size."""
    if not (draft.has("price") and draft.has("last")):
        return False
    ratios = draft.values("price") / draft.values("last")
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return bool(ratios.size and np.quantile(ratios, 0.25) > _SMALLEST_CONTRACT)


def read_vols(draft: Draft, is_spread: Mask | bool = False) -> None:
    """Fill in `draft.vol`, as decimals. A spread between volatilities may be small or negative."""
    levels = draft.live & np.logical_not(is_spread)
    if draft.has("implied_vol"):
        draft.vol = _vols(draft, "implied_vol", levels)
    else:
        bid, ask = (_vols(draft, role, levels) for role in ("bid_vol", "ask_vol"))
        draft.vol = np.where(is_spread | ((bid > 0) & (ask >= bid)), (bid + ask) / 2, np.nan)
        draft.trail.assume("Volatilities are midway between the bid and the ask")


def without_percent_sign(draft: Draft, role: str) -> Mask:
    return ~distinct(draft.columns.cells(role)).map(is_percentage, bool)


def says_percent(draft: Draft, role: str) -> bool:
    header = draft.columns.by_role[role].header if draft.has(role) else ""
    return bool(re.search("%|pct|percent", header, re.IGNORECASE))


def _vols(draft: Draft, role: str, levels: Mask) -> Floats:
    """`levels` are the rows that show the unit."""
    values, is_bare = draft.values(role), without_percent_sign(draft, role)
    bare = values[is_bare & levels & (values > 0)]
    unit = draft.request.volatility_unit
    if unit is None and bare.size:
        typical = float(np.median(bare))
        is_unclear = _HIGHEST_DECIMAL_VOL < typical < _LOWEST_PERCENT_VOL
        if is_unclear and not says_percent(draft, role):
            raise MissingFieldError(
                f"volatilities around {typical:g} could be {typical:.0%} or {typical:g}%: give "
                "volatility_unit, 'decimal' or 'percent'",
                field="volatility_unit",
            )
        unit = "percent" if typical > _HIGHEST_DECIMAL_VOL else "decimal"
        draft.trail.settled["volatility_unit"] = unit
        if unit == "percent":
            draft.trail.assume("Volatilities are in percent")
    return np.where(is_bare, values / 100, values) if unit == "percent" else values


def priced_in_coin(draft: Draft) -> bool:
    """Whether prices are in units of the underlying, so that no call costs more than 1."""
    priced, spot = draft.live & (draft.price > 0), draft.spot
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
    return bool(is_tiny and (draft.venue.never_closes or _is_worthless_as_money(draft)))


def _is_worthless_as_money(draft: Draft) -> bool:
    """Whether prices at the money give a usual volatility in coin, and next to none in money."""
    if not draft.spot or draft.spot < _CHEAPEST_COIN:
        return False
    deviation = np.abs(np.log(draft.strike / draft.spot)) / np.sqrt(draft.maturity)
    near = draft.live & (draft.price > 0) & (deviation < 0.2)
    vols = draft.price[near] / (0.4 * np.sqrt(draft.maturity[near]))
    return bool(vols.size and 0.1 < np.median(vols) < 2)
