"""Where options trade: the days and the hours, and the day on which a contract month ends."""

import re
from calendar import monthrange
from datetime import date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, WithJsonSchema

from smilefit.base.schema import Name, Request
from smilefit.market.clock import Calendar, closures
from smilefit.pricing.request import Exercise

FRIDAY, SATURDAY = 4, 5
_PLACES = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1, "second_last": -2}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "trading_day")
_RULE = f"^({'|'.join(_PLACES)})_({'|'.join(_DAYS)})$"
ExpiryRule = Annotated[str, Field(pattern=_RULE)]
_LOCAL = WithJsonSchema({"type": "string", "examples": ["09:30"]})  # A "time" needs an offset.
_Hour = Annotated[time, AfterValidator(lambda hour: hour.replace(tzinfo=None)), _LOCAL]


class Venue(Request):
    calendar: Calendar | None = Field(
        None,
        description="An exchange that the `holidays` package knows, such as `XJPX`; `weekdays`; "
        "or `always`",
    )
    zone: ZoneInfo | None = Field(None, description="Without it, hours do not count")
    opens: _Hour = time()
    closes: _Hour = Field(time(16), description="16:00 by default. Options expire then")
    postpones: bool = Field(False, description="An expiry on a holiday moves on, and not back")
    exercise: Exercise | None = Field(
        None,
        description="Of the options that are on no index. Quotes said to be American are still "
        "tested",
    )
    indices: dict[Name, list[Name]] = Field(
        {},
        description='Each with its other roots: `{ SPX = ["SPXW"] }`. Their options are European',
    )
    morning_roots: list[Name] = Field([], description="Their monthly options expire at the open")
    futures_roots: list[Name] = Field([], description="Each expiry is on a future of its own")
    saturday_expiries_until: date = Field(
        date.min,
        description="Up to this date, Saturday's expiries settle on the trading day before",
    )

    def __hash__(self) -> int:
        return hash(self.calendar)

    @property
    def never_closes(self) -> bool:
        return self.calendar == "always"

    @property
    def has_session(self) -> bool:
        return self.zone is not None and not self.never_closes

    def index_of(self, root: str) -> str | None:
        return next((name for name, more in self.indices.items() if root in (name, *more)), None)

    def close_on(self, day: date) -> datetime:
        return datetime.combine(day, self.closes, self.zone)

    def trading_day(self, day: date, step: int = -1) -> date:
        """The day itself if the market is open, and otherwise the last such day before it."""
        while not self.never_closes and (
            day.weekday() > FRIDAY or day in closures(self.calendar, day.year)
        ):
            day += timedelta(days=step)
        return day

    def expiry_in(self, year: int, month: int, rule: str | None, week: int | None = None) -> date:
        """The third Friday unless a rule says otherwise. A weekly option has the rule's weekday."""
        [(place, name)] = re.findall(_RULE, rule or "third_friday")
        days = [date(year, month, 1 + n) for n in range(monthrange(year, month)[1])]
        if name != "trading_day":
            days = [day for day in days if day.weekday() == _DAYS.index(name)]
        else:
            days = [day for day in days if day == self.trading_day(day)]
        nth = _PLACES[place] if week is None else min(week, len(days)) - 1
        return self.trading_day(days[nth], 1 if self.postpones else -1)


NOWHERE = Venue()
