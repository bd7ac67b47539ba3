"""When the quotes were taken."""

from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.schema import instant
from smilefit.market import day_of
from smilefit.quotes.cells.dates import FRIDAY, NEW_YORK
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.meaning.trading_days import is_us_holiday, last_trading_day
from smilefit.quotes.messages import AuditTrail, listed

_SNAPSHOT = timedelta(hours=1)
_STRAY_SHARE = 0.1


def quote_time(
    draft: Draft, given: date | None, venue: str | None, trail: AuditTrail
) -> date | None:
    """The caller's date or else the file's. Options quoted on other dates are dropped."""
    cells = filled_down(draft.columns.cells("valuation_date"))
    distinct = {cell for cell, live in zip(cells, draft.live, strict=True) if live and cell != ""}
    if given is not None and len(distinct) < 2:
        return given
    stamps = [_local(stamp, venue) for stamp in draft.dates.column(cells)]
    known = {stamp for stamp, live in zip(stamps, draft.live, strict=True) if stamp and live}
    if not known:
        return given
    latest = max(known, key=instant)
    if instant(latest) - instant(min(known, key=instant)) > _SNAPSHOT:
        days = [day_of(stamp) if stamp else None for stamp in stamps]
        day = _choose_day(draft, days, given, trail)
        if set(days) - {day, None}:
            draft.drop(np.array([other != day for other in days]), "other_date")
        latest = max((stamp for stamp in known if day_of(stamp) == day), key=instant)
        _drop_superseded(draft, stamps, trail)
    if given is not None:
        return given
    source = draft.columns.by_role["valuation_date"]
    trail.assume(f"The date of the quotes, {day_of(latest)}, is from {source}")
    day = day_of(latest)
    if venue == "us" and day.weekday() <= FRIDAY and is_us_holiday(day):
        # Index options trade overnight on most holidays, so such a stamp may be true.
        trail.warn(
            f"{day} is an exchange holiday: if the quotes are the last close, give valuation_date "
            f"{last_trading_day(day, venue)}"
        )
    if venue == "crypto" or day.weekday() <= FRIDAY:
        return latest
    close = last_trading_day(day, venue)
    trail.assume(f"{day} is on a weekend, so the quotes are the close of {close:%A} {close}")
    return close


def _local(stamp: date | None, venue: str | None) -> date | None:
    is_zoned = isinstance(stamp, datetime) and stamp.tzinfo is not None
    return instant(stamp).astimezone(NEW_YORK) if stamp and is_zoned and venue == "us" else stamp


def _contracts(draft: Draft) -> list[tuple[object, ...]]:
    strikes = next((role for role in ("strike", "moneyness") if draft.has(role)), "level")
    expiries = draft.expiry if any(draft.expiry) else draft.columns.cells("maturity")
    parts = (draft.symbols, expiries, draft.columns.cells(strikes), draft.sign.tolist())
    return list(zip(*parts, draft.columns.cells("root"), strict=True))


def _choose_day(
    draft: Draft, days: list[date | None], given: date | None, trail: AuditTrail
) -> date:
    counts = Counter(day for day, live in zip(days, draft.live, strict=True) if day and live)
    if given is not None and day_of(given) in counts:
        return day_of(given)
    usual, count = counts.most_common(1)[0]
    if len(counts) == 1:
        return usual
    # A few contracts with dates of their own are slips or old quotes, not another day's chain.
    if count >= (1 - _STRAY_SHARE) * counts.total():
        dated = list(zip(_contracts(draft), days, strict=True))
        main = {contract for contract, day in dated if day == usual}
        if not any(contract in main for contract, day in dated if day and day != usual):
            trail.warn(f"{counts.total() - count} quotes are not dated {usual}, and were dropped")
            return usual
    asked = f", and {day_of(given)} is none of them" if given else ""
    raise InputError(
        f"the file has several quote dates, {len(counts)} from {min(counts)} to {max(counts)}"
        f"{asked}: give valuation_date, as one of {listed(sorted(counts))}",
        field="valuation_date",
    )


def _drop_superseded(draft: Draft, stamps: list[date | None], trail: AuditTrail) -> None:
    """Of one day's several snapshots, keep each contract's last."""
    if len({stamp for stamp, live in zip(stamps, draft.live, strict=True) if live}) < 2:
        return
    contracts = _contracts(draft)
    times = {row: instant(s) for row in np.flatnonzero(draft.live).tolist() if (s := stamps[row])}
    last = {contracts[row]: times[row] for row in sorted(times, key=times.__getitem__)}
    earlier = [row for row in times if times[row] < last[contracts[row]]]
    if earlier:
        trail.assume("Where an option is quoted at several times of the day, the last one counts")
        draft.drop(np.array(earlier), "duplicate")
