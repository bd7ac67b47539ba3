"""The trading clock: an open day weighs 1, a closed day less, and an event adds its own weight.

A day runs from the close before it to its own, evenly. Readings are in years of open days.
"""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from math import ceil
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo

from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_EVENTS
from smilefit.base.schema import Moment, Name, Request, instant
from smilefit.market.curve import Curve
from smilefit.market.dates import MINUTE, USUAL_CLOSE, YEAR, day_of, year_fraction
from smilefit.market.forward_curve import SAME_TIME

ALWAYS, WEEKDAYS = "always", "weekdays"
CLOSED_DAY_WEIGHT = 0.1
_WEEKEND = {5, 6}
# A clock that stood still could not tell two expiries apart.
_LEAST_WEIGHT = 1e-6
# Counted from the valuation date. Beyond them, each day has the mean weight.
_DAYS = np.arange(-370, 3660)


def _known_calendar(name: str, info: ValidationInfo) -> str:
    if info.context == "shipped":  # Or every start would wait for `holidays`.
        return name
    if name.lower() in (ALWAYS, WEEKDAYS):
        return name.lower()
    from holidays.registry import FINANCIAL

    known = [code for _, *codes in FINANCIAL.values() for code in codes]
    if name.upper() not in known:
        raise InputError(f"'{name}' is no calendar: use one such as XNYS, weekdays or always")
    return name.upper()


Calendar = Annotated[Name, AfterValidator(_known_calendar)]
ClosedDayWeight = Annotated[float, Field(strict=True, ge=0, le=1)]
Move = Annotated[float, Field(strict=True, ge=0, le=1)]


class Event(Request):
    """A jump at a known time, such as on earnings."""

    time: Moment = Field(description="A bare date is just before that day's close")
    move: Move | None = Field(
        None, description="The deviation of the jump in the log price; if absent, it is implied"
    )


class ClockFields(Request):
    """They act on marks only."""

    calendar: Calendar | None = Field(
        None,
        description="An exchange such as `XNYS`, `weekdays` or `always`. By default a file's "
        "listing picks it, or else `weekdays` if no expiry is on a weekend. Without a "
        "file it is `always`, or `weekdays` beside a `closed_day_weight`",
    )
    closed_day_weight: ClosedDayWeight | None = Field(
        None, description="A closed day's variance as a share of an open one's. 0.1 if absent"
    )
    events: list[Event] | None = Field(
        None,
        max_length=MAX_EVENTS,
        fail_fast=True,
        description="Each has a `time`, and may have a `move`",
    )

    def clock_fields(self) -> dict[str, Any]:
        """Those that are given."""
        given = vars(self)
        return {name: given[name] for name in _FIELDS if given.get(name) is not None}

    def needing_dates(self) -> str | None:
        """The first field that makes the clock other than plain time."""
        given = {name: each for name, each in self.clock_fields().items() if each != []}
        return next((name for name in given if self.calendar != ALWAYS or name == "events"), None)


_FIELDS = tuple(ClockFields.model_fields)


@dataclass(frozen=True)
class Clock:
    """Times are years from `today`. `close` is None where whole days run from close to close."""

    today: date | None
    close: datetime | None
    calendar: str
    days: Curve
    event_times: Floats  # Rising.
    event_weights: Floats

    @classmethod
    def of(
        cls, today: date | None, expiries: Sequence[datetime], calendar: str, closed: float
    ) -> Self:
        """Without events. The expiries that have a time of day tell the close."""
        close, none = None, np.empty(0)
        if today and (expiries or isinstance(today, datetime)):
            hour = max([USUAL_CLOSE, *(each.time() for each in expiries)])
            zone = (expiries[0] if expiries else today).tzinfo  # type: ignore[attr-defined]
            close = datetime.combine(instant(today).astimezone(zone).date(), hour, zone)
        if today is None or calendar == ALWAYS:
            return cls(today, close, calendar, Curve.flat(1.0), none, none)
        knots = (_DAYS - 1) / 365 + (year_fraction(today, close) if close else 0.0)
        rates = np.where(
            _is_open(calendar, day_of(close or today)), 1.0, max(closed, _LEAST_WEIGHT)
        )
        rates[[0, -1]] = rates.mean()
        levels = (rates.cumsum() - rates) / 365
        return cls(
            today,
            close,
            calendar,
            Curve(knots, levels - np.interp(0, knots, levels), rates),
            none,
            none,
        )

    def with_events(self, times: Floats, weights: Floats) -> Self:
        return replace(self, event_times=times, event_weights=weights)

    def time_of(self, moment: date) -> float:
        """Of an event."""
        assert self.today is not None
        if not isinstance(moment, datetime):
            close = year_fraction(self.today, self.close or self.today)
            return close + (moment - day_of(self.close or self.today)) / YEAR - MINUTE
        if self.close:
            return year_fraction(self.today, moment)
        return _from_close(self.today, moment, _closes().get(self.calendar, _closes()["XNYS"]))

    def is_in_doubt(self, moment: date) -> bool:
        """Whether the close in its own zone would put an event on another day than New York's."""
        is_placed = self.close or self.calendar in _closes()
        if is_placed or not (self.today and isinstance(moment, datetime) and moment.utcoffset()):
            return False
        own = _from_close(self.today, moment, USUAL_CLOSE.replace(tzinfo=moment.tzinfo))
        return ceil(365 * own) != ceil(365 * self.time_of(moment))

    def at(self, t: Floats, passed: int = 0) -> Floats:
        """The reading at each time, without the first events, which have `passed`."""
        reading = self.days.at(t)[0]
        if passed < self.event_times.size:
            weights = np.append(0.0, self.event_weights[passed:].cumsum())
            reading = reading + weights[self.event_times[passed:].searchsorted(t + SAME_TIME)]
        return reading

    def has_passed(self, event: date, now: date) -> bool:
        """Two times of day are compared as they are, though the clock may count whole days."""
        assert self.today is not None
        if isinstance(event, datetime) and instant(now).time() != time():
            return event <= instant(now)
        return self.time_of(event) <= year_fraction(self.today, now) + SAME_TIME


def _from_close(day: date, moment: datetime, close: time) -> float:
    """In years, by the wall clock of the close."""
    return (moment.astimezone(close.tzinfo) - datetime.combine(day, close)) / YEAR


@cache
def _closes() -> dict[str, time]:
    table = tomllib.loads(files("smilefit").joinpath("data/closes.toml").read_text("utf-8"))
    return {
        code: time.fromisoformat(when[:5]).replace(tzinfo=ZoneInfo(when[6:]))
        for when, codes in table.items()
        for code in codes
    }


def likely_calendar(expiries: Iterable[date | None]) -> str | None:
    """For options of no known listing: weekdays, if none expires on a weekend."""
    days = {each.weekday() for each in expiries if each}
    return WEEKDAYS if days and days.isdisjoint(_WEEKEND) else None


@lru_cache(maxsize=1024)
def closures(calendar: str | None, year: int) -> frozenset[date]:
    """An exchange's holidays. Frozen, so that threads can share them.

    Outside the years that the package covers, for New York 1863 to 2100, there are none.
    """
    if calendar in (None, WEEKDAYS, ALWAYS):
        return frozenset()
    import holidays

    return frozenset(holidays.financial_holidays(calendar, years=year))


@lru_cache(maxsize=64)
def _is_open(calendar: str, today: date) -> Mask:
    weekend = _WEEKEND
    if calendar != WEEKDAYS:
        import holidays

        weekend = holidays.financial_holidays(calendar).weekend
    first, last = (today + timedelta(int(each)) for each in _DAYS[[0, -1]])
    closed = [day for year in range(first.year, last.year + 1) for day in closures(calendar, year)]
    week = [day not in weekend for day in range(7)]
    return np.is_busday(np.datetime64(today) + _DAYS, week, closed)
