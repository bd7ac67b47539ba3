"""Drops the quotes that are unusable as they stand, and then those that the forwards expose."""

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.pricing.black import ceiling, implied_deviation, intrinsic, otm_price
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.chain.staleness import stale_quotes
from smilefit.quotes.contracts import CALL
from smilefit.quotes.messages import AuditTrail

_PLAUSIBLE_VOLS = (0.002, 10.0)
_DEFAULT_MIN_STRIKES = 3
# How far a quote without a spread may be off before it counts as stale, as a share of its vol.
_PRICE_LEEWAY, _VOL_LEEWAY = 0.02, 0.05
_SUSPECT_SHARE = 0.25


def drop_unusable(raw: RawOptions, trail: AuditTrail) -> None:
    """What is left has a sound price or volatility, and is the only quote of its contract."""
    has_type = (np.abs(raw.sign) == 1) | (raw.quotes_vols & (raw.sign == 0))
    has_terms = (raw.strike > 0) & np.isfinite(raw.strike + raw.maturity)
    raw.drop(~(has_type & has_terms), "unreadable")
    raw.drop(raw.maturity <= 0, "expired")
    is_crossed = raw.bid > raw.ask
    if raw.quotes_vols:
        raw.drop(~(raw.vol > 0), "no_quote")
        raw.price[is_crossed | (raw.bid <= 0)] = np.nan
    else:
        raw.drop(np.isnan(raw.bid) & (raw.ask > 0), "zero_bid")
        raw.drop(np.isnan(raw.price), "no_quote")
        raw.drop(raw.bid <= 0, "zero_bid")
        raw.drop(raw.ask <= 0, "zero_ask")
        raw.drop(is_crossed, "crossed")
        raw.drop(raw.price <= 0, "no_quote")
    _drop_duplicates(raw, trail)


def _drop_duplicates(raw: RawOptions, trail: AuditTrail) -> None:
    """Keep the tightest market for each contract, and among equals the first."""
    rows = np.flatnonzero(raw.live)
    contract = np.array([raw.sign[rows], raw.strike[rows], raw.maturity[rows]])
    repeats = np.flatnonzero((np.diff(contract[:, np.lexsort(contract)]) == 0).all(axis=0))
    if not repeats.size:
        return
    spread = np.nan_to_num(raw.ask - raw.bid)[rows]
    order = np.lexsort((np.round(spread, 9), *contract))
    earlier, later = rows[order[repeats]], rows[order[repeats + 1]]
    values = raw.vol if raw.quotes_vols else raw.price
    gaps = np.abs(np.log(values[earlier] / values[later]))
    conflicts = np.count_nonzero(gaps)
    field = raw.source.layout_field
    message = (
        f"{conflicts} of {rows.size} options are quoted again at other values, as on "
        f"{raw.place(later[gaps.argmax()])}. The {raw.source.name} may mix expiries, types, dates "
        f"or underlyings: check {field}"
    )
    if np.count_nonzero(gaps > 0.1) > max(_SUSPECT_SHARE * rows.size, 2):
        raise InputError(message, field=field, code="invalid_table")
    if conflicts:
        message += ". The tighter or else the first quote was kept"
        trail.notice("conflicting_quotes", message, field=field, count=conflicts)
    raw.drop(later, "duplicate")


def drop_unwanted(
    raw: RawOptions, forwards: Forwards, filters: QuoteFilters, trail: AuditTrail
) -> None:
    """What the filters exclude by the contract and its trading."""
    # To a tenth of a day, so that rounded years and clock changes do not move an expiry.
    days = np.round(365 * raw.maturity, 1)
    if "min_days" in filters.model_fields_set or days[raw.live].max() >= filters.min_days:
        raw.drop(days < filters.min_days, "too_short")
    else:
        message = f"No option has the usual {filters.min_days:g} days to run, so all were kept"
        trail.notice("only_short_expiries", message, field="filters.min_days")
    raw.drop(days > (filters.max_days or np.inf), "too_long")
    _drop_untraded(raw, filters)
    moneyness = raw.strike / forwards.at(raw.maturity)[0]
    _check_strikes_surround(raw, np.log(moneyness), forwards.spot)
    band = (filters.min_moneyness or 0.0, filters.max_moneyness or np.inf)
    raw.drop((moneyness < band[0] - 1e-12) | (moneyness > band[1] + 1e-12), "outside_moneyness")


def drop_unsound(
    raw: RawOptions, forwards: Forwards, filters: QuoteFilters, trail: AuditTrail
) -> None:
    """Leave one quote for each strike, out of the money if possible, free of arbitrage."""
    forward, discount = forwards.at(raw.maturity)
    k = np.log(raw.strike / forward)
    root_t = np.sqrt(raw.maturity)
    if raw.quotes_vols:
        vol, leeway, half_spread = raw.vol, _VOL_LEEWAY, np.zeros(k.size)
        _drop_in_the_money(raw, k)
    else:
        value, half_spread = _time_values(raw, k, forward * discount, filters, trail)
        vol = implied_deviation(k, np.where(raw.live, value, np.nan)) / root_t
        leeway = 0.0 if np.isfinite(raw.bid).any() else _PRICE_LEEWAY
    raw.drop(~((vol > _PLAUSIBLE_VOLS[0]) & (vol < _PLAUSIBLE_VOLS[1])), "implausible_vol")

    if filters.drop_stale:
        deviation = np.where(raw.live, vol * root_t, np.nan)
        low = otm_price(k, deviation * (1 - leeway)) - half_spread
        high = otm_price(k, deviation * (1 + leeway)) + half_spread
        stale = [r[stale_quotes(k[r], vol[r], low[r], high[r])] for r in raw.by_expiry()]
        _drop_and_warn(raw, np.concatenate(stale), "stale", trail)
    _drop_thin_expiries(raw, filters.min_strikes)


def _drop_untraded(raw: RawOptions, filters: QuoteFilters) -> None:
    for role, name, least in (
        ("volume", "min_traded_strikes", filters.min_traded_strikes),
        ("volume", "min_volume", filters.min_volume),
        ("open_interest", "min_open_interest", filters.min_open_interest),
    ):
        if not least:
            continue
        column = getattr(raw, role)
        if column is None:
            raise InputError(
                f"filters.{name} is {least:g}, but the {raw.source.name} has no {role}: leave "
                f"the filter out, or check {raw.source.layout_field}",
                field=f"filters.{name}",
            )
        counts = np.nan_to_num(column)
        if name == "min_traded_strikes":
            for rows in list(raw.by_expiry()):
                counts[rows] = np.unique(raw.strike[rows[counts[rows] > 0]]).size
            raw.drop(counts < least, "few_traded_strikes")
        else:
            raw.drop(counts < least, f"low_{role}")


def _check_strikes_surround(raw: RawOptions, k: Floats, spot: float) -> None:
    if np.abs(k[raw.live]).min() > np.log(3):
        strikes = raw.strike[raw.live]
        raise InputError(
            f"the strikes run from {strikes.min():g} to {strikes.max():g}, nowhere near the "
            f"forwards of a spot of {spot:g}: check spot, rate and strike_unit",
            field="spot",
        )


def _time_values(
    raw: RawOptions, k: Floats, unit: Floats, filters: QuoteFilters, trail: AuditTrail
) -> tuple[Floats, Floats]:
    """Each price above its intrinsic value, and half its spread, over discount · forward."""
    value = raw.price / unit - intrinsic(k, raw.sign == CALL)
    # No price is known better than the step to which it is rounded.
    spread = np.fmax(raw.ask - raw.bid, raw.price_tick()) / unit
    _drop_and_warn(raw, value <= 0, "below_intrinsic", trail)
    _drop_and_warn(raw, value >= ceiling(k), "above_maximum", trail)
    # Only the time value tells of volatility, so that is what a spread is wide against.
    is_wide = spread > filters.max_relative_spread * value * (1 + 1e-9)
    _drop_in_the_money(raw, k)
    raw.drop(is_wide, "wide_spread")
    return value, spread / 2


def _drop_in_the_money(raw: RawOptions, k: Floats) -> None:
    pairs = [raw.pairs(rows) for rows in raw.by_expiry()]
    raw.drop(np.concatenate([np.where(k[c] < 0, c, p) for c, p in pairs]), "in_the_money")
    # A volatility without a type and one with a type are still one quote.
    repeats = [rows[1:][np.diff(raw.strike[rows]) == 0] for rows in raw.by_expiry()]
    raw.drop(np.concatenate(repeats), "duplicate")


def _drop_and_warn(raw: RawOptions, which: Mask | Indices, reason: str, trail: AuditTrail) -> None:
    before = np.count_nonzero(raw.live)
    raw.drop(which, reason)
    share = 1 - np.count_nonzero(raw.live) / before
    if share > _SUSPECT_SHARE:
        warn_of_many_dropped(raw, reason, share, trail)


def warn_of_many_dropped(raw: RawOptions, reason: str, share: float, trail: AuditTrail) -> None:
    field, first = raw.blamed(reason), raw.place(int(np.argmax(raw.reason == reason)))
    message = f"{share:.0%} of the options were dropped as {reason}, as on {first}: check {field}"
    trail.notice("many_dropped", message, field=field, reason=reason, share=share)


def _drop_thin_expiries(raw: RawOptions, least: int | None) -> None:
    expiries = list(raw.by_expiry())
    if least is None:
        # A volatility surface has been through somebody's cleaning already.
        most = max(rows.size for rows in expiries)
        least = 1 if raw.quotes_vols else min(_DEFAULT_MIN_STRIKES, most)
    if thin := [rows for rows in expiries if rows.size < least]:
        raw.drop(np.concatenate(thin), "few_strikes")
