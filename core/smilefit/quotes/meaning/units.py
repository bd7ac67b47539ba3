"""Which values are the quotes, and their units."""

import re

import numpy as np

from smilefit.arrays import Floats, Mask
from smilefit.errors import InputError
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.cells.symbols import CALL
from smilefit.quotes.meaning.draft import Chain
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions

# A typical volatility between these could be 250% or 2.5%.
_HIGHEST_DECIMAL_VOL, _LOWEST_PERCENT_VOL = 2.0, 3.5
_HIGHEST_DECIMAL_RATE = 0.25
_SUSPECT_RATE = 0.1
_FEW_TWO_SIDED = 0.1


def choose_quotes(chain: Chain, request: QuoteFileOptions, trail: AuditTrail) -> None:
    """Prefer bids and asks, then mid or settlement prices, then volatilities, then last trades."""
    given = {
        key.removeprefix("call_").removeprefix("put_") for key, v in request.columns.items() if v
    }
    counts = {role: int((chain.values(role) > 0).sum()) for role in ("price", "last")}
    two_sided = int(np.count_nonzero((chain.bid > 0) & (chain.ask > 0)))
    has_vols = chain.has("implied_vol") or (chain.has("bid_vol") and chain.has("ask_vol"))
    has_book = chain.has("bid") and chain.has("ask")
    uses_book = has_book and two_sided >= _FEW_TWO_SIDED * max(counts.values())
    uses_book = uses_book and (two_sided > 0 or not has_vols)
    role = "price" if counts["price"] or not counts["last"] else "last"
    if not uses_book or ("price" in given and "bid" not in given):
        uses_book = False
        chain.price = chain.values(role)
        chain.bid, chain.ask = np.full((2, chain.price.size), np.nan)
    has_prices = uses_book or counts[role] > 0
    if not has_prices and not has_vols:
        raise InputError(
            "the file has neither a bid with an ask, nor a price, nor an implied volatility: name "
            "them in columns",
            field="columns",
        )
    is_untyped = not chain.sign.any() and request.type is None
    # Beside an empty order book, a vendor's volatilities are placeholders.
    beats_prices = role == "last" and not uses_book and not has_book
    is_asked = "implied_vol" in given and given.isdisjoint(("price", "bid"))
    chain.quotes_vols = has_vols and (not has_prices or is_untyped or beats_prices or is_asked)
    if has_prices and not uses_book and not chain.quotes_vols:
        trail.assume(f"Prices are from {chain.columns.by_role[role]}")
        if role == "last":
            trail.warn("The prices are last trades, which may be from different times")
    elif uses_book and re.search(r"\d{4}", chain.columns.by_role["bid"].header):
        trail.assume(f"Bids and asks are those of {chain.columns.by_role['bid']} and its like")


def read_vols(chain: Chain, request: QuoteFileOptions, trail: AuditTrail) -> None:
    """Fill in `chain.vol`, as decimals."""
    if chain.has("implied_vol"):
        chain.vol = _vols(chain, "implied_vol", request, trail)
    else:
        bid, ask = (_vols(chain, role, request, trail) for role in ("bid_vol", "ask_vol"))
        chain.vol = np.where((bid > 0) & (ask >= bid), (bid + ask) / 2, np.nan)
        trail.assume("Volatilities are midway between the bid and the ask")


def _without_percent_sign(chain: Chain, role: str) -> Mask:
    return np.array([not is_percentage(cell) for cell in chain.columns.cells(role)])


def _says_percent(chain: Chain, role: str) -> bool:
    header = chain.columns.by_role[role].header if chain.has(role) else ""
    return bool(re.search("%|pct|percent", header, re.IGNORECASE))


def _vols(chain: Chain, role: str, request: QuoteFileOptions, trail: AuditTrail) -> Floats:
    values, is_bare = chain.values(role), _without_percent_sign(chain, role)
    bare = values[is_bare & chain.live & (values > 0)]
    unit = request.volatility_unit
    if unit is None and bare.size:
        typical = float(np.median(bare))
        is_unclear = _HIGHEST_DECIMAL_VOL < typical < _LOWEST_PERCENT_VOL
        if is_unclear and not _says_percent(chain, role):
            raise InputError(
                f"volatilities around {typical:g} could be {typical:.0%} or {typical:g}%: give "
                "volatility_unit, 'decimal' or 'percent'",
                field="volatility_unit",
            )
        unit = "percent" if typical > _HIGHEST_DECIMAL_VOL else "decimal"
        if unit == "percent":
            trail.assume("Volatilities are in percent")
    return np.where(is_bare, values / 100, values) if unit == "percent" else values


def read_rates(chain: Chain, trail: AuditTrail) -> tuple[Floats, Floats]:
    """The file's interest rates and dividend yields, as decimals. The two share their unit."""
    roles = ("rate", "dividend_yield")
    values = np.array([chain.values(role) for role in roles])
    is_bare = np.array([_without_percent_sign(chain, role) for role in roles]) & np.isfinite(values)
    sizes = [
        np.quantile(np.abs(v[b]), 0.9) for v, b in zip(values, is_bare, strict=True) if b.any()
    ]
    size = max(sizes, default=0.0)
    if size > _HIGHEST_DECIMAL_RATE or (size and any(_says_percent(chain, r) for r in roles)):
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


def priced_in_coin(chain: Chain, spot: float | None) -> bool:
    """Whether prices are in units of the underlying, so that no call costs more than 1."""
    priced = chain.live & (chain.price > 0)
    calls = chain.price[priced & (chain.sign == CALL)]
    if not priced.any() or (calls.size and np.quantile(calls, 0.98) > 1):
        return False
    if spot:
        intrinsic = chain.sign * (spot - chain.strike)
        deep = priced & (intrinsic > 0.03 * spot) & (chain.strike < 3 * spot)
        if deep.any() and spot > 4:
            share = float(np.median(chain.price[deep] / intrinsic[deep]))
            return share < 0.5 and share * spot > 0.5
    is_tiny = np.median(chain.price[priced]) < 1e-3 * np.median(chain.strike[priced])
    return bool(chain.venue == "crypto" and is_tiny)


def price_tick(chain: Chain) -> float:
    """The step to which prices are rounded; 0 if there is none."""
    quoted = np.where(np.isnan(chain.ask), chain.price, chain.ask)
    prices = quoted[chain.live & (quoted > 0)]
    for tick in (0.1, 0.05, 0.01, 0.001, 0.0001):
        if np.allclose(prices / tick, np.round(prices / tick), rtol=0, atol=1e-6):
            return tick
    return 0.0
