"""Drops the quotes that are unusable as they stand, and then those that the forwards expose."""

import numpy as np

from smilefit.arrays import Floats, Indices, Mask
from smilefit.errors import InputError
from smilefit.pricing.black import ceiling, implied_deviation, intrinsic, otm_price
from smilefit.quotes.cells.symbols import CALL
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.staleness import stale_quotes
from smilefit.quotes.meaning.draft import Chain
from smilefit.quotes.meaning.units import price_tick
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFilters

_PLAUSIBLE_VOLS = (0.002, 10.0)
_DEFAULT_MIN_STRIKES = 3
# How far a quote without a spread may be off before it counts as stale, as a share of its vol.
_PRICE_LEEWAY, _VOL_LEEWAY = 0.02, 0.05
_SUSPECT_SHARE = 0.25


def drop_unusable(chain: Chain, trail: AuditTrail) -> None:
    """What is left has a sound price or volatility, and is the only quote of its contract."""
    is_crossed = chain.bid > chain.ask
    if chain.quotes_vols:
        chain.drop(~(chain.vol > 0), "no_quote")
        chain.price[is_crossed | (chain.bid <= 0)] = np.nan
    else:
        chain.drop(np.isnan(chain.bid) & (chain.ask > 0), "zero_bid")
        chain.drop(np.isnan(chain.price), "no_quote")
        chain.drop(chain.bid <= 0, "zero_bid")
        chain.drop(chain.ask <= 0, "zero_ask")
        chain.drop(is_crossed, "crossed")
        chain.drop(chain.price <= 0, "no_quote")
    _drop_duplicates(chain, trail)


def _drop_duplicates(chain: Chain, trail: AuditTrail) -> None:
    """Keep the tightest market for each contract, and among equals the first."""
    rows = np.flatnonzero(chain.live)
    contract = np.array([chain.sign[rows], chain.strike[rows], chain.maturity[rows]])
    spread = np.nan_to_num(chain.ask - chain.bid)[rows]
    order = np.lexsort((np.round(spread, 9), *contract))
    repeats = np.flatnonzero((np.diff(contract[:, order]) == 0).all(axis=0))
    earlier, later = rows[order[repeats]], rows[order[repeats + 1]]
    values = chain.vol if chain.quotes_vols else chain.price
    gaps = np.abs(np.log(values[earlier] / values[later]))
    conflicts = np.count_nonzero(gaps)
    if np.count_nonzero(gaps > 0.1) > max(_SUSPECT_SHARE * rows.size, 2):
        raise InputError(
            f"{conflicts} of {rows.size} options are quoted again at quite other values, as on "
            f"line {chain.columns.lines[later[gaps.argmax()]]}: the file seems to mix expiries, "
            "types, dates or underlyings. Name the column that tells them apart in columns",
            field="columns",
        )
    if conflicts:
        trail.warn(
            f"{conflicts} options are quoted twice at different values, and the tighter or else "
            "the first quote was kept. If the file mixes dates, underlyings or settlement times, "
            "name the column that tells them apart in columns"
        )
    chain.drop(later, "duplicate")


def drop_unsound(
    chain: Chain, forwards: Forwards, filters: QuoteFilters, trail: AuditTrail
) -> None:
    """Leave one quote for each strike, out of the money if possible, free of arbitrage."""
    # To a tenth of a day, so that rounded years and clock changes do not move an expiry.
    days = np.round(365 * chain.maturity, 1)
    chain.drop(days < filters.min_days, "too_short")
    chain.drop(days > (filters.max_days or np.inf), "too_long")
    _drop_untraded(chain, filters)

    forward, discount = forwards.at(chain.maturity)
    k = np.log(chain.strike / forward)
    _check_strikes_surround(chain, k, forwards.spot)
    band = (filters.min_moneyness or 0.0, filters.max_moneyness or np.inf)
    moneyness = chain.strike / forward
    chain.drop((moneyness < band[0] - 1e-12) | (moneyness > band[1] + 1e-12), "outside_moneyness")
    root_t = np.sqrt(chain.maturity)
    if chain.quotes_vols:
        vol, leeway, half_spread = chain.vol, _VOL_LEEWAY, np.zeros(k.size)
        _drop_in_the_money(chain, k)
    else:
        value, half_spread = _time_values(chain, k, forward * discount, filters, trail)
        vol = implied_deviation(k, np.where(chain.live, value, np.nan)) / root_t
        leeway = 0.0 if np.isfinite(chain.bid).any() else _PRICE_LEEWAY
    chain.drop(~((vol > _PLAUSIBLE_VOLS[0]) & (vol < _PLAUSIBLE_VOLS[1])), "implausible_vol")

    if filters.drop_stale:
        deviation = np.where(chain.live, vol * root_t, np.nan)
        low = otm_price(k, deviation * (1 - leeway)) - half_spread
        high = otm_price(k, deviation * (1 + leeway)) + half_spread
        stale = [r[stale_quotes(k[r], vol[r], low[r], high[r])] for r in chain.by_expiry()]
        _drop_and_watch(chain, np.concatenate(stale), "stale", trail)
    _drop_thin_expiries(chain, filters.min_strikes)


def _drop_untraded(chain: Chain, filters: QuoteFilters) -> None:
    for role, name, least in (
        ("volume", "min_traded_strikes", filters.min_traded_strikes),
        ("volume", "min_volume", filters.min_volume),
        ("open_interest", "min_open_interest", filters.min_open_interest),
    ):
        if not least:
            continue
        if not chain.has(role):
            raise InputError(
                f"filters.{name} is {least:g}, but the file has no {role}: leave the filter out, "
                "or name the column in columns",
                field=f"filters.{name}",
            )
        counts = np.nan_to_num(chain.values(role))
        if name == "min_traded_strikes":
            for rows in list(chain.by_expiry()):
                counts[rows] = np.unique(chain.strike[rows[counts[rows] > 0]]).size
            chain.drop(counts < least, "few_traded_strikes")
        else:
            chain.drop(counts < least, f"low_{role}")


def _check_strikes_surround(chain: Chain, k: Floats, spot: float) -> None:
    if np.abs(k[chain.live]).min() > np.log(3):
        strikes = chain.strike[chain.live]
        raise InputError(
            f"the strikes run from {strikes.min():g} to {strikes.max():g}, nowhere near the "
            f"forwards of a spot of {spot:g}: check spot, rate and strike_unit",
            field="spot",
        )


def _time_values(
    chain: Chain, k: Floats, unit: Floats, filters: QuoteFilters, trail: AuditTrail
) -> tuple[Floats, Floats]:
    """Each price above its intrinsic value, and half its spread, over discount · forward."""
    value = chain.price / unit - intrinsic(k, chain.sign == CALL)
    # No price is known better than the step to which it is rounded.
    spread = np.fmax(chain.ask - chain.bid, price_tick(chain)) / unit
    _drop_and_watch(chain, value <= 0, "below_intrinsic", trail)
    _drop_and_watch(chain, value >= ceiling(k), "above_maximum", trail)
    # Only the time value tells of volatility, so that is what a spread is wide against.
    is_wide = spread > filters.max_relative_spread * value * (1 + 1e-9)
    _drop_in_the_money(chain, k)
    chain.drop(is_wide, "wide_spread")
    return value, spread / 2


def _drop_in_the_money(chain: Chain, k: Floats) -> None:
    twins = [chain.twins(rows) for rows in chain.by_expiry()]
    chain.drop(np.concatenate([np.where(k[c] < 0, c, p) for c, p in twins]), "in_the_money")
    # A volatility without a type and one with a type are still one quote.
    repeats = [rows[1:][np.diff(chain.strike[rows]) == 0] for rows in chain.by_expiry()]
    chain.drop(np.concatenate(repeats), "duplicate")


def _drop_and_watch(chain: Chain, which: Mask | Indices, reason: str, trail: AuditTrail) -> None:
    before = np.count_nonzero(chain.live)
    chain.drop(which, reason)
    share = 1 - np.count_nonzero(chain.live) / before
    if share > _SUSPECT_SHARE:
        trail.warn(
            f"{share:.0%} of the quotes were dropped as {reason}: check that the file was read "
            "as you meant it"
        )


def _drop_thin_expiries(chain: Chain, least: int | None) -> None:
    expiries = list(chain.by_expiry())
    if least is None:
        # A volatility surface has been through somebody's cleaning already.
        most = max(rows.size for rows in expiries)
        least = 1 if chain.quotes_vols else min(_DEFAULT_MIN_STRIKES, most)
    if thin := [rows for rows in expiries if rows.size < least]:
        chain.drop(np.concatenate(thin), "few_strikes")
