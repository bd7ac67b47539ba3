"""Times without a zone: what the hours of expiries and of trades tell of their clock."""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.files.sheet import Cell, sample
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.profiles import US
from smilefit.quotes.profiles.venues import FRIDAY, NOWHERE, SATURDAY, Venue
from smilefit.quotes.profiles.words import LISTS

_HOUR = timedelta(hours=1)
_WIDEST_OFFSET = 14 * _HOUR
_LATE_TRADING = _HOUR / 4  # Options on indices and funds trade a little past the close.
_NEARLY_ALL = 0.95


def is_bare(moment: date | None) -> bool:
    """Whether it has a time, and no zone."""
    return isinstance(moment, datetime) and moment.tzinfo is None


def set_clock(draft: Draft) -> None:
    """Put the expiries on the market's clock, if their hours show how far the file's is ahead."""
    cells = filled_down(draft.columns.cells("expiry"))
    written = {cell: at for cell in dict.fromkeys(cells) if (at := _bare_time(draft, cell))}
    moments = [written.get(cell) for cell in cells]
    if written and draft.venue.never_closes:
        _set_coin_clock(draft, moments)
    elif written and draft.venue in (US, NOWHERE):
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
    true = draft.symbols.series.map(lambda own: own and draft.venue.close_on(own.expiry))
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
            f"The options expire at {due:%H:%M %Z}, so the file's times are in UTC{lead / _HOUR:+g}"
        )


def _set_eastern_clock(draft: Draft, moments: list[datetime | None]) -> None:
    """Nothing expires on a Saturday morning: that is Friday's close, on a clock to the east."""
    distinct = set(filter(None, moments))
    late = [at for at in distinct if at.weekday() == SATURDAY and at.hour < 12]
    if not late or min(late).date() < US.saturday_expiries_until:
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
    draft.clock_lead = lead = first - datetime.combine(friday, US.closes)
    for row, (moment, symbol) in enumerate(zip(moments, draft.symbols.each(), strict=True)):
        if moment and not (symbol and symbol.venue.has_session):
            draft.expiry[row] = moment - lead
    draft.trail.assume(
        f"An expiry at {first:%H:%M} on a Saturday is Friday's close, so the file's times were "
        f"put back by {lead / _HOUR:g} hours"
    )


def trade_days(moments: list[date], venue: Venue) -> list[Counter[date]]:
    """The trades of each day, by each zone that puts them in trading hours. Likeliest first."""
    bare = [moment for moment in moments if isinstance(moment, datetime) and not moment.tzinfo]
    others = Counter(day_of(moment) for moment in moments if not is_bare(moment))
    if not bare or not venue.has_session:
        return [others + Counter(map(day_of, bare))]
    readings = [
        [moment.replace(tzinfo=zone).astimezone(venue.zone) for moment in bare]
        for zone in dict.fromkeys([venue.zone, *map(ZoneInfo, LISTS["likely_zones"])])
    ]
    fits = [sum(_is_in_session(at, venue) for at in reading) for reading in readings]
    enough = _NEARLY_ALL * max(fits)
    fitting = [reading for reading, fit in zip(readings, fits, strict=True) if fit >= enough]
    # What fits the exchange's own clock leaves no reason to think of another.
    return [others + Counter(map(day_of, r)) for r in fitting[: 1 if fits[0] >= enough else None]]


def _is_in_session(moment: datetime, venue: Venue) -> bool:
    is_late = moment > venue.close_on(moment.date()) + _LATE_TRADING
    return moment.weekday() <= FRIDAY and venue.opens <= moment.time() and not is_late
