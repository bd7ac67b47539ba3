"""After the cleaning: holds the finished reading against what else the file says."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.witnesses import FEWEST, Witnesses, typical
from smilefit.quotes.messages import AuditTrail

_SUSPECT_SHARE = 0.1
_MAX_WITNESSES = 1000
# Vendors differ in their rates, their clocks and their side of the spread, so these are wide.
_SUSPECT_VOL_GAP, _SUSPECT_WITHOUT_PAIRS, _SUSPECT_DELTA_GAP = 0.25, 0.08, 0.08
_LONG_WEEKEND = 4.5
_CLEAR_LEAD = 3.0
_HALF_HOUR = 0.5 / 24 / 365


def check_reading(draft: Draft, chain: CleanChain, trail: AuditTrail) -> None:
    _check_share_unreadable(chain, trail)
    has_witnesses = draft.has("delta") or (draft.has("implied_vol") and not draft.quotes_vols)
    if draft.has_strikes and has_witnesses:
        _check_vols_and_deltas(draft, chain, trail)
    if draft.date_is == "taken_as_utc":
        trail.warn(
            f"The time in {draft.columns.by_role['valuation_date']} has no zone, and nothing "
            "confirms that it is UTC: if it is not, give valuation_date, with its time and zone"
        )


def _check_share_unreadable(chain: CleanChain, trail: AuditTrail) -> None:
    count = chain.excluded.get("unreadable", 0)
    unasked = sum(n for reason, n in chain.excluded.items() if reason.startswith("other_"))
    share = count / (chain.kept.index.size + chain.dropped.index.size - unasked)
    if share > _SUSPECT_SHARE and count > 2:
        line = chain.dropped.row[chain.dropped.reason == "unreadable"][0]
        trail.warn(
            f"{share:.0%} of the options were dropped as unreadable, for want of a strike, an "
            f"expiry or a type, the first on line {line}: check columns"
        )


def _check_vols_and_deltas(draft: Draft, chain: CleanChain, trail: AuditTrail) -> None:
    kept = chain.kept
    some = slice(None, None, 1 + kept.index.size // _MAX_WITNESSES)
    witnesses, t = Witnesses.of(draft, kept.index[some]), kept.maturity[some]
    carry = chain.market.carry(t)
    values = {name: column[some] for name, column in kept.values.items()}
    if draft.quotes_vols:
        vol = values["implied_vol"]
    else:
        price = values["price"] if "price" in values else (values["bid"] + values["ask"]) / 2
        vol = witnesses.implied(price, carry.forward, carry.discount, t)
    # Far from the money, a tick moves a volatility more than a misreading does.
    vol = np.where(np.abs(np.log(witnesses.strike / carry.forward)) < vol * np.sqrt(t), vol, np.nan)
    # One volatility for all is a calculator's setting, and the deltas beside it follow from that.
    if (
        np.unique(witnesses.vol).size == 1
        and np.isfinite(witnesses.vol[0])
        and np.nanstd(vol) > 0.005
    ):
        return
    gaps = np.log(vol / witnesses.vol)
    if draft.date_is == "taken_as_utc" and not draft.quotes_vols and _fit_the_hour(gaps, t):
        draft.date_is = "confirmed"
    has_pairs = "in_the_money" in chain.excluded
    suspects = [] if has_pairs else ["spot", "rate", "dividend_yield"]
    if draft.date_is != "confirmed":
        suspects.append("valuation_date" if draft.valuation_date else "maturity_unit")
    if not suspects:  # Then it is the vendor who counts time or carry in another way.
        return
    fields = " and ".join(filter(None, (", ".join(suspects[:-1]), suspects[-1])))

    least_days = 0.6 if draft.date_is in ("counted", "clocked") else _LONG_WEEKEND
    # A clock may well be a day off, which moves a volatility of six months by only 0.3%.
    if days := _days_off(gaps, t, least_days, 0.003 if draft.date_is == "clocked" else 0.01):
        trail.warn(
            f"The volatilities in {draft.columns.by_role['implied_vol']} fit the prices only if "
            f"the quotes are {abs(days):.0f} day{'s' * (abs(days) >= 1.5)} "
            f"{'older' if days < 0 else 'newer'} than they were taken to be: check valuation_date"
        )
    elif _is_off(gaps, witnesses.sign, _SUSPECT_VOL_GAP if has_pairs else _SUSPECT_WITHOUT_PAIRS):
        trail.warn(
            f"The prices give volatilities {typical(np.abs(np.expm1(gaps))):.0%} away from those "
            f"in {draft.columns.by_role['implied_vol']}: check {fields}"
        )
    elif (gap := typical(witnesses.delta_misses(vol, carry.forward, t))) > _SUSPECT_DELTA_GAP:
        trail.warn(
            f"The quotes give deltas {gap:.2f} away from those in "
            f"{draft.columns.by_role['delta']}: check {fields}"
        )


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
