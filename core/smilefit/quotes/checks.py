"""After the cleaning: holds the finished reading against what else the file says."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.chain.cleaning import warn_of_many_dropped
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.vendor_greeks import FEWEST, VendorGreeks, typical
from smilefit.quotes.messages import AuditTrail

_SUSPECT_SHARE = 0.1
_MAX_CHECKED = 1000
# Vendors differ in their rates, their clocks and their side of the spread, so these are wide.
_SUSPECT_VOL_GAP, _SUSPECT_WITHOUT_PAIRS, _SUSPECT_DELTA_GAP = 0.25, 0.08, 0.08
_LONG_WEEKEND = 4.5
_CLEAR_LEAD = 3.0
_HALF_HOUR = 0.5 / 24 / 365


def check_reading(draft: Draft, chain: CleanChain) -> None:
    excluded = chain.options.excluded()
    asked = draft.live.size - sum(n for name, n in excluded.items() if name.startswith("other_"))
    if (count := excluded.get("unreadable", 0)) > 2 and count / asked > _SUSPECT_SHARE:
        warn_of_many_dropped(chain.options, "unreadable", count / asked, draft.trail)
    has_greeks = draft.has("delta") or (draft.has("implied_vol") and not draft.quotes_vols)
    if draft.has_strikes and has_greeks:
        _check_vols_and_deltas(draft, chain, draft.trail)
    if draft.date_is == "taken_as_utc":
        message = (
            f"The time in {draft.columns.by_role['valuation_date']} has no zone, and nothing "
            "confirms that it is UTC: if it is not, give valuation_date, with its time and zone"
        )
        draft.trail.notice("time_zone_assumed", message, field="valuation_date")


def _check_vols_and_deltas(draft: Draft, chain: CleanChain, trail: AuditTrail) -> None:
    raw, rows = chain.options, chain.kept[:: 1 + chain.kept.size // _MAX_CHECKED]
    stated, t = VendorGreeks.of(draft, rows), raw.maturity[rows]
    carry, vol = chain.market.carry(t), raw.vol[rows]
    if not draft.quotes_vols:
        price = (raw.bid + raw.ask) / 2 if np.isfinite(raw.bid).any() else raw.price
        vol = stated.implied(price[rows], carry.forward, carry.discount, t)
    # Far from the money, a tick moves a volatility more than a misreading does.
    vol = np.where(np.abs(np.log(stated.strike / carry.forward)) < vol * np.sqrt(t), vol, np.nan)
    # One volatility for all is a calculator's setting, and the deltas beside it follow from that.
    if np.unique(stated.vol).size == 1 and np.isfinite(stated.vol[0]) and np.nanstd(vol) > 0.005:
        return
    gaps = np.log(vol / stated.vol)
    if draft.date_is == "taken_as_utc" and not draft.quotes_vols and _fit_the_hour(gaps, t):
        draft.date_is = "confirmed"
    has_pairs = "in_the_money" in raw.reason
    suspects = [] if has_pairs else ["spot", "rate", "dividend_yield"]
    if draft.has_months:
        suspects.append("expiry_rule")
    if draft.date_is != "confirmed":
        suspects.append("valuation_date" if draft.valuation_date else "maturity_unit")
    if not suspects:  # Then it is the vendor who counts time or carry in another way.
        return

    least_days = 0.6 if draft.date_is in ("counted", "clocked") else _LONG_WEEKEND
    # A clock may well be a day off, which moves a volatility of six months by only 0.3%.
    if days := _days_off(gaps, t, least_days, 0.003 if draft.date_is == "clocked" else 0.01):
        field = "expiry_rule" if draft.has_months else "valuation_date"
        message = (
            f"The volatilities in {draft.columns.by_role['implied_vol']} fit the prices only if "
            f"the options run {abs(days):.0f} day{'s' * (abs(days) >= 1.5)} "
            f"{'longer' if days < 0 else 'less'} than they were taken to: check {field}"
        )
        trail.notice("date_contradicted", message, field=field, days=round(days))
        return
    if _is_off(gaps, stated.sign, _SUSPECT_VOL_GAP if has_pairs else _SUSPECT_WITHOUT_PAIRS):
        role, gap = "implied_vol", typical(np.abs(np.expm1(gaps)))
        found = f"The prices give volatilities {gap:.0%}"
    elif (gap := typical(stated.delta_misses(vol, carry.forward, t))) > _SUSPECT_DELTA_GAP:
        role, found = "delta", f"The quotes give deltas {gap:.2f}"
    else:
        return
    column = draft.columns.by_role[role]
    message = f"{found} away from those in {column}: check {', '.join(suspects)}"
    trail.notice("vendor_greeks_differ", message, field=suspects[0], gap=gap, suspects=suspects)


def _fit_the_hour(gaps: Floats, t: Floats) -> bool:
    """Whether the volatilities of the shortest options count from our time, to half an hour."""
    shortest = np.argsort(np.where(np.isfinite(gaps), t, np.inf))[: 2 * FEWEST]
    return typical(np.abs(t * np.expm1(2 * gaps))[shortest]) < _HALF_HOUR


def _days_off(gaps: Floats, t: Floats, least_days: float, least_gap: float) -> float | None:
    """By how many days the vendor's date is later, if that explains why its volatilities differ."""
    maturities = np.unique(t[np.isfinite(gaps)])
    if maturities.size < 2 or maturities[-1] < 2 * maturities[0]:
        return None
    # The same price has the same variance, so the shortest options tell the most.
    is_short = t <= maturities[(maturities.size - 1) // 3]
    shift = typical((t * -np.expm1(2 * gaps))[is_short])
    left = np.abs(gaps - np.log1p(-shift / t) / 2)
    before = typical(np.abs(gaps[is_short]))
    is_explained = before > max(
        least_gap, *(_CLEAR_LEAD * typical(left[at]) for at in (is_short, ~is_short))
    )
    return 365 * shift if is_explained and abs(365 * shift) > least_days else None


def _is_off(gaps: Floats, sign: Floats, limit: float) -> bool:
    """Whether the options of one type miss together. Placeholders scatter, and prove nothing."""
    sides = [gaps[sign == side] for side in np.unique(sign)]
    return any(
        abs(centre := typical(side)) > limit and typical(np.abs(side - centre)) < abs(centre) / 2
        for side in sides
    )
