"""Which values are the quotes, and their units."""

import re

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.contracts import CALL
from smilefit.quotes.files.sheet import mostly
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.messages import MissingFieldError
from smilefit.quotes.profiles.words import PATTERNS

# A typical volatility between these could be 250% or 2.5%.
_HIGHEST_DECIMAL_VOL, _LOWEST_PERCENT_VOL = 2.0, 3.5
_SMALLEST_CONTRACT, _CHEAPEST_COIN = 4.0, 500.0
_FEW_TWO_SIDED = 0.1
# The highest value of a smile over its lowest: beyond any skew, a steep skew, and a mild one.
_NO_SKEW, _STEEP_SKEW, _MILD_SKEW = 3.5, 1.7, 1.25
# At the money a price grows as the maturity to the power 0.5, and a volatility hardly at all.
_PRICE_GROWTH = 0.3
_TELLING_SPAN = 1.3
_USUAL_VOLS = (0.02, 2.0)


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


def settle_matrix_values(draft: Draft) -> None:
    """Whether a matrix holds prices, and not the volatilities that it is first taken for."""
    if not draft.has("level") or draft.request.volatility_unit:
        return
    by_role = draft.columns.by_role
    caption = by_role["level"].header
    if PATTERNS["says_vols"].search(caption):
        return
    has_type = bool(draft.request.type or draft.sign.any())
    if not PATTERNS["says_prices"].search(caption) and not _looks_like_prices(draft, has_type):
        return
    if not has_type:
        raise MissingFieldError(
            "the matrix looks like option prices, not volatilities: give type, 'call' or 'put', "
            "or volatility_unit if they are volatilities after all",
            field="type",
        )
    draft.trail.assume("The matrix holds prices: if they are volatilities, give volatility_unit")
    by_role["price"] = by_role.pop("implied_vol")
    draft.price, draft.quotes_vols = draft.values("price"), False


def _looks_like_prices(draft: Draft, has_type: bool) -> bool:
    values = draft.values("implied_vol")
    smiles = [found for rows in draft.by_expiry() if (found := rows[values[rows] > 0]).size]
    if not smiles:
        return False
    if _run_one_way(values, smiles, _NO_SKEW):
        return True
    if mostly(draft.columns.cells("implied_vol"), is_percentage):
        return False
    spot = draft.spot or float(np.median(draft.strike[draft.live]))
    centres = np.array([rows[np.abs(draft.strike[rows] - spot).argmin()] for rows in smiles])
    at_the_money, t = values[centres], draft.maturity[centres]
    # The volatility that these values would imply, if they were prices.
    implied = np.median(at_the_money / (0.4 * spot * np.sqrt(t)))
    if not _USUAL_VOLS[0] < implied < _USUAL_VOLS[1]:
        return False
    if t[-1] > _TELLING_SPAN * t[0]:
        growth = np.log(at_the_money[-1] / at_the_money[0]) / np.log(t[-1] / t[0])
        first = values[smiles[0]]
        return bool(growth > _PRICE_GROWTH and first.max() > _MILD_SKEW * first.min())
    # One steep smile could be either. A type is given for prices far more often.
    is_steep = _run_one_way(values, smiles, _STEEP_SKEW)
    if is_steep and not has_type:
        message = "The matrix was read as volatilities: if it holds prices, give type"
        draft.trail.notice("matrix_may_hold_prices", message, field="type")
    return is_steep and has_type


def _run_one_way(values: Floats, smiles: list[Indices], factor: float) -> bool:
    """Whether most smiles rise or fall throughout, and by more than the factor."""
    steep = [
        smile.max() > factor * smile.min() and abs(np.sign(np.diff(smile)).sum()) == smile.size - 1
        for smile in (values[rows] for rows in smiles if rows.size > 2)
    ]
    return bool(steep) and 2 * sum(steep) >= len(steep)
