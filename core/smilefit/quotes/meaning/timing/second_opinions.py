"""Checks the date of the quotes against the last trades and the counts of days to expiry."""

from collections import Counter
from datetime import date, datetime, time, timedelta

import numpy as np

from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.dates import FRIDAY
from smilefit.quotes.layouts.columns import Column
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.timing.date_column import Stamps
from smilefit.quotes.meaning.timing.trading_days import last_trading_day
from smilefit.quotes.messages import AuditTrail

_DAY = timedelta(days=1)
_LONG_WEEKEND = 4
_DAWN = time(6)
# With so many of its options traded on one day, a chain does not go a session without any trade.
_BUSY_SHARE, _FEWEST_TRADES = 0.1, 3
_LATEST_CELLS = 400


def last_trades(draft: Draft) -> Counter[date]:
    """On which days the options were last traded, by a sample of them."""
    column = draft.columns.by_role.get("last_trade")
    if column is None or column is draft.columns.by_role.get("valuation_date"):
        return Counter()
    rows = np.flatnonzero(draft.live)
    cells = [column.cells[row] for row in rows[:: 1 + rows.size // _LATEST_CELLS].tolist()]
    try:
        moments = list(filter(None, Stamps(draft, Column("", cells)).moments))
    except InputError:
        return Counter()
    # American listings do not trade at night, so such a clock without a zone is far to the east.
    is_american = draft.hours == "us"
    days = Counter(
        day_of(moment) - _DAY * (is_american and _is_bare_night(moment)) for moment in moments
    )
    # Some exchanges mean by it the last day of trading, which is the expiry.
    is_past = days and max(days) < max(draft.expiry_days, default=date.max) - _LONG_WEEKEND * _DAY
    return days if is_past else Counter()


def _is_bare_night(moment: date) -> bool:
    return isinstance(moment, datetime) and moment.tzinfo is None and moment.time() < _DAWN


def checked_count(draft: Draft, counted: date, trail: AuditTrail) -> date:
    """A count of days is often rounded down, or includes both ends."""
    trades = last_trades(draft)
    latest = max(trades, default=counted)
    if latest - counted == _DAY or _is_session_before(trades, counted, draft):
        trail.assume(
            f"The date of the quotes, {latest}, is that of the last trades. The days in "
            f"{draft.columns.by_role['maturity']} count from {counted}, as if rounded"
        )
        return latest
    trail.assume(
        f"The date of the quotes, {counted}, is counted back from the expiries by "
        f"{draft.columns.by_role['maturity']}"
    )
    draft.date_is = "confirmed" if counted in trades else "counted"
    _warn_of_later_trades(trades, counted, trail)
    return counted


def checked_stamp(draft: Draft, stamp: date, counted: date | None, trail: AuditTrail) -> date:
    """A clock in another time zone can put the quotes on the day before or after."""
    day, trades = day_of(stamp), last_trades(draft)
    source = draft.columns.by_role["valuation_date"]
    clock = stamp if isinstance(stamp, datetime) else None
    is_local = draft.hours == "crypto" or (clock and clock.tzinfo and draft.hours == "us")
    is_late = _is_session_before(trades, day, draft)
    if clock and not is_local:
        is_night = clock.time() < _DAWN
        traded = max(trades, default=day)
        shown = traded if is_late or traded - day == _DAY else None
        shown = shown or (counted if is_night and counted == day - _DAY else None)
        if shown:
            trail.assume(
                f"The time in {source}, {clock:%H:%M} on {day}, seems to be in another zone: the "
                f"rest of the file shows that the quotes are of {shown}"
            )
            return shown
        is_exact = clock.tzinfo and any(isinstance(e, datetime) for e in set(draft.expiry))
        if is_night and not (is_exact or day in trades or counted == day):
            trail.warn(
                f"The time in {source} is {clock:%H:%M} on {day}, and may be in another zone than "
                f"the market's: if the quotes are of {day - _DAY}, give valuation_date"
            )
    elif is_late and not clock and counted != day:
        trail.warn(
            f"The date in {source} is {day}, but no option was traded after {max(trades)}: if the "
            "quotes are that day's close, give valuation_date"
        )
    check_day(draft, day, counted, trail)
    return stamp


def check_day(draft: Draft, day: date, counted: date | None, trail: AuditTrail) -> None:
    """For a day that is not to be overruled: the caller's, or the one that the file states."""
    trades = last_trades(draft)
    if day in (counted, max(trades, default=None)):
        draft.date_is = "confirmed"
    if counted and abs((counted - day).days) > _LONG_WEEKEND:
        trail.warn(
            f"The quotes are taken to be of {day}, but the maturities in "
            f"{draft.columns.by_role['maturity']} count from {counted}: check valuation_date"
        )
    _warn_of_later_trades(trades, day, trail)


def _warn_of_later_trades(trades: Counter[date], day: date, trail: AuditTrail) -> None:
    """Allows a day, for trades that are stamped in another zone."""
    later = [traded for traded in trades.elements() if traded > day + _DAY]
    if len(later) >= _FEWEST_TRADES and max(later).weekday() <= FRIDAY:
        trail.warn(
            f"The quotes are taken to be of {day}, but options were traded as late as "
            f"{max(later)}: check valuation_date"
        )


def _is_session_before(trades: Counter[date], day: date, draft: Draft) -> bool:
    """Whether a busy chain has no trade on this day, and many on the trading day before."""
    before = day - _DAY if draft.hours == "crypto" else last_trading_day(day - _DAY, draft.hours)
    is_busy = trades[before] >= max(_FEWEST_TRADES, _BUSY_SHARE * trades.total())
    return is_busy and max(trades) == before
