"""Checks the date of the quotes against the last trades and the counts of days to expiry."""

import re
from collections import Counter
from datetime import date, datetime, time, timedelta

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.layouts.columns import Column
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.timing.clocks import is_bare, trade_days
from smilefit.quotes.meaning.timing.quote_time import Timestamps, doubt_date
from smilefit.quotes.profiles.venues import FRIDAY

_DAY = timedelta(days=1)
_LONG_WEEKEND = 4
_DAWN = time(6)
# With so many of its options traded on one day, a chain does not go a session without any trade.
_BUSY_SHARE, _FEWEST_TRADES = 0.1, 3
_LATEST_CELLS = 400
_TIME = re.compile(r"[ T]\d\d?:\d\d(?::\d\d)?\S*(?: [A-Z]{2,4})*$")


def last_trades(draft: Draft) -> Counter[date]:
    """On which days the options were last traded, by a sample of them."""
    return _trade_readings(draft)[0]


def idle_days(draft: Draft) -> Floats:
    """For each option, the days from its last trade to the chain's; NaN where that is unknown."""
    if not (trades := last_trades(draft)):
        return np.full(draft.live.size, np.nan)

    def idle(cell: Cell) -> float:
        try:
            day = draft.dates.one(cell)
        except InputError:  # A column that only checks must not have the file refused.
            return np.nan
        return (max(trades) - day_of(day)).days if day else np.nan

    # Nearly every time is another, but their days repeat.
    cells = distinct(draft.columns.cells("last_trade"))
    days = cells.map(lambda cell: _TIME.sub("", cell) if isinstance(cell, str) else cell)
    return distinct(days).map(idle, float)


def _trade_readings(draft: Draft) -> list[Counter[date]]:
    """Times without a zone may allow several. The likeliest is first."""
    column = draft.columns.by_role.get("last_trade")
    if column is None or column is draft.columns.by_role.get("valuation_date"):
        return [Counter()]
    rows = np.flatnonzero(draft.live)
    cells = [column.cells[row] for row in rows[:: 1 + rows.size // _LATEST_CELLS].tolist()]
    try:
        moments = list(filter(None, Timestamps(draft, Column("", cells)).moments))
    except InputError:
        return [Counter()]
    readings = trade_days(moments, draft.venue)
    days = readings[0]
    # Some exchanges mean by it the last day of trading, which is the expiry.
    is_past = days and max(days) < max(draft.expiry_days, default=date.max) - _LONG_WEEKEND * _DAY
    return readings if is_past else [Counter()]


def _warn_of_other_clocks(draft: Draft, day: date) -> None:
    """For a day that rests on the last trades, when another zone would put them on another."""
    likeliest, *others = (max(days, default=None) for days in _trade_readings(draft))
    if day == likeliest and (rival := next((other for other in others if other != day), None)):
        cause = f"The times in {draft.columns.by_role['last_trade']} are not in the market's zone"
        doubt_date(cause, day, rival, draft.trail)


def checked_count(draft: Draft, counted: date) -> date:
    """A count of days is often rounded down, or includes both ends."""
    trades = last_trades(draft)
    latest = max(trades, default=counted)
    if latest - counted == _DAY or _is_session_before(trades, counted, draft):
        draft.trail.assume(
            f"The date of the quotes, {latest}, is that of the last trades. The days in "
            f"{draft.columns.by_role['maturity']} count from {counted}, as if rounded"
        )
        _warn_of_other_clocks(draft, latest)
        return latest
    draft.trail.assume(
        f"The date of the quotes, {counted}, is counted back from the expiries by "
        f"{draft.columns.by_role['maturity']}"
    )
    draft.date_is = "confirmed" if counted in trades else "counted"
    _warn_of_later_trades(draft, trades, counted)
    _warn_of_other_clocks(draft, counted)
    return counted


def checked_stamp(draft: Draft, stamp: date, counted: date | None) -> date:
    """A clock in another time zone can put the quotes on the day before or after."""
    day, trades = day_of(stamp), last_trades(draft)
    source = draft.columns.by_role["valuation_date"]
    clock = stamp if isinstance(stamp, datetime) else None
    is_local = draft.venue.never_closes or (clock and clock.tzinfo and draft.venue.has_session)
    if clock and not is_local:
        if other := _day_in_other_zone(draft, clock, trades, counted):
            return other
        if is_bare(clock) and draft.clock_lead is None:
            draft.date_is = "clocked"
    elif not clock and counted != day and _is_session_before(trades, day, draft):
        doubt_date(f"No option was traded on the date in {source}", day, max(trades), draft.trail)
    check_day(draft, day, counted)
    return stamp


def _day_in_other_zone(
    draft: Draft, clock: datetime, trades: Counter[date], counted: date | None
) -> date | None:
    """The day of the quotes if it is not the clock's, with a warning where that stays in doubt."""
    day, source = clock.date(), draft.columns.by_role["valuation_date"]
    before = draft.venue.trading_day(day - _DAY)
    has_session, is_night = draft.venue.has_session, clock.time() < _DAWN
    traded = max(trades, default=day)
    shown = traded if _is_session_before(trades, day, draft) or traded - day == _DAY else None
    shown = shown or (before if is_night and counted in (before, day - _DAY) else None)
    _warn_of_other_clocks(draft, shown or day)
    if shown:
        draft.trail.assume(
            f"The time in {source}, {clock:%H:%M} on {day}, seems to be in another zone: the "
            f"rest of the file shows that the quotes are of {shown}"
        )
        return shown
    is_exact = clock.tzinfo and any(isinstance(e, datetime) for e in set(draft.expiry))
    if is_exact or day in trades:
        return None
    stamped = f"The time in {source} is {clock:%H:%M} on {day}"
    if has_session and is_night:
        # Only in the Pacific is that within the day's session. A count of days may share the clock.
        doubt_date(f"{stamped}, before the market opens", before, day, draft.trail)
        return before
    # Until New York opens, it is the day's session in California and the last one in Australia.
    is_early = is_night or (has_session and clock.time() < draft.venue.opens)
    if is_early and counted != day:
        doubt_date(f"{stamped}, and may not be in the market's zone", day, before, draft.trail)
    return None


def check_day(draft: Draft, day: date, counted: date | None) -> None:
    """For a day that is not to be overruled: the caller's, or the one that the file states."""
    trades = last_trades(draft)
    if day in (counted, max(trades, default=None)):
        draft.date_is = "confirmed"
    if counted and abs((counted - day).days) > _LONG_WEEKEND:
        cause = f"The maturities in {draft.columns.by_role['maturity']} count from another day"
        doubt_date(cause, day, counted, draft.trail)
    _warn_of_later_trades(draft, trades, day)


def _warn_of_later_trades(draft: Draft, trades: Counter[date], day: date) -> None:
    """Allows a day, for trades that are stamped in another zone."""
    later = [traded for traded in trades.elements() if traded > day + _DAY]
    if len(later) >= _FEWEST_TRADES and max(later).weekday() <= FRIDAY:
        doubt_date("Options were traded after the date of the quotes", day, max(later), draft.trail)


def _is_session_before(trades: Counter[date], day: date, draft: Draft) -> bool:
    """Whether a busy chain has no trade on this day, and many on the trading day before."""
    before = draft.venue.trading_day(day - _DAY)
    is_busy = trades[before] >= max(_FEWEST_TRADES, _BUSY_SHARE * trades.total())
    return is_busy and max(trades) == before
