"""Times without a zone: what the hours of expiries and of trades tell of their clock."""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.dates import FRIDAY, NEW_YORK, SATURDAY
from smilefit.quotes.files.sheet import Cell, sample
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.meaning.timing import trading_days
from smilefit.quotes.meaning.timing.trading_days import CLOSE, COIN_EXPIRY, OPEN

_HOUR = timedelta(hours=1)
_WIDEST_OFFSET = 14 * _HOUR
_LAST_TRADE = time(16, 15)  # Options on indices and funds trade a little past the close.
_NEARLY_ALL = 0.95
# One for every hour or two around the world. Of those that fit, the first is the likeliest.
_ZONES = (
    *("America/New_York", "UTC", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Sao_Paulo", "Europe/Berlin", "Europe/Moscow", "Asia/Dubai", "Asia/Kolkata"),
    *("Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney", "Pacific/Auckland"),
    "Pacific/Honolulu",
)


def is_bare(moment: date | None) -> bool:
    """Whether it has a time, and no zone."""
    return isinstance(moment, datetime) and moment.tzinfo is None


def set_clock(draft: Draft) -> None:
    """Put the expiries on the market's clock, if their hours show how far the file's is ahead."""
    if not draft.has("expiry"):
        return
    cells = filled_down(draft.columns.cells("expiry"))
    written = {cell: at for cell in dict.fromkeys(cells) if (at := _bare_time(draft, cell))}
    if not written:
        return
    moments = [written.get(cell) for cell in cells]
    if draft.hours == "crypto":
        _set_coin_clock(draft, moments)
    else:
        _set_eastern_clock(draft, moments)


def _bare_time(draft: Draft, cell: Cell) -> datetime | None:
    try:
        moment = draft.dates.exact(cell)
    except InputError:
        return None
    if moment is None or moment.tzinfo:
        return None
    return moment if moment.time() != time() or ":" in str(cell) else None


def _set_coin_clock(draft: Draft, moments: list[datetime | None]) -> None:
    true = draft.symbols.series.map(lambda own: own and datetime.combine(own.expiry, COIN_EXPIRY))
    pairs = [(at, due) for at, due in zip(moments, true, strict=True) if at and due]
    # Midnight and 23:59 are how programs write a date.
    if all(at.time() == time() or at.minute % 15 for at, _ in pairs):
        return
    # Summer time is least likely to begin or end before the first expiry.
    written, due = min(pairs)
    lead = written.replace(tzinfo=UTC) - due
    if abs(lead) > _WIDEST_OFFSET:
        return
    draft.clock_lead = lead
    draft.expiry[:] = [due or stated for due, stated in zip(true, draft.expiry, strict=True)]
    if lead:
        draft.trail.assume(
            f"Options on coins expire at 08:00 UTC, so the file's times are in UTC{lead / _HOUR:+g}"
        )


def _set_eastern_clock(draft: Draft, moments: list[datetime | None]) -> None:
    """Nothing expires on a Saturday morning: that is Friday's close, on a clock to the east."""
    distinct = set(filter(None, moments))
    late = [at for at in distinct if at.weekday() == SATURDAY and at.hour < 12]
    if not late or min(late).date() < trading_days.LAST_SATURDAY_EXPIRY:
        return
    if all(at.time() == time() for at in distinct):
        # These may be mere dates, unless most are Saturdays and the quotes have their hour too.
        stamps = (_bare_time(draft, cell) for cell in sample(draft.columns.cells("valuation_date")))
        if 2 * len(late) <= len(distinct) or not any(at and at.time() != time() for at in stamps):
            return
    elif any(at.weekday() in (SATURDAY + 1, 0) and at.hour < 12 for at in distinct):
        return  # On such a clock, no close falls on a Sunday or a Monday.
    first = min(late)
    friday = first.date() - timedelta(days=1)
    draft.clock_lead = lead = first - datetime.combine(friday, CLOSE, tzinfo=None)
    for row, (moment, symbol) in enumerate(zip(moments, draft.symbols.each(), strict=True)):
        if moment and not (symbol and symbol.venue == "us"):
            draft.expiry[row] = moment - lead
    draft.trail.assume(
        f"An expiry at {first:%H:%M} on a Saturday is Friday's close, so the file's times were "
        f"put back by {lead / _HOUR:g} hours"
    )


def american_trade_days(moments: list[date]) -> list[Counter[date]]:
    """The trades of each day, by each zone that puts them in trading hours. Likeliest first."""
    bare = [moment for moment in moments if isinstance(moment, datetime) and not moment.tzinfo]
    others = Counter(day_of(moment) for moment in moments if not is_bare(moment))
    if not bare:
        return [others]
    readings = [
        [moment.replace(tzinfo=zone).astimezone(NEW_YORK) for moment in bare]
        for zone in map(ZoneInfo, _ZONES)
    ]
    fits = [sum(map(_is_in_session, reading)) for reading in readings]
    enough = _NEARLY_ALL * max(fits)
    fitting = [reading for reading, fit in zip(readings, fits, strict=True) if fit >= enough]
    # What fits the exchange's own clock leaves no reason to think of another.
    return [others + Counter(map(day_of, r)) for r in fitting[: 1 if fits[0] >= enough else None]]


def _is_in_session(moment: datetime) -> bool:
    return moment.weekday() <= FRIDAY and OPEN.replace(tzinfo=None) <= moment.time() <= _LAST_TRADE
