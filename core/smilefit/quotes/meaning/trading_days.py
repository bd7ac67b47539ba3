"""The days on which markets are shut: weekends, and the holidays of the American exchanges."""

from datetime import date, timedelta

from smilefit.quotes.cells.dates import FRIDAY, SATURDAY

_MONDAY, _THURSDAY = 0, 3
_FIRST_KING_DAY, _FIRST_JUNETEENTH = 1998, 2022


def last_trading_day(day: date, venue: str | None) -> date:
    """The day itself if the market is open. Elsewhere than in America only weekends are known."""
    while day.weekday() > FRIDAY or (venue == "us" and is_us_holiday(day)):
        day -= timedelta(days=1)
    return day


def is_us_holiday(day: date) -> bool:
    year = day.year
    holidays = {
        # On a Saturday, New Year's Day is not made up for: its Friday lies in another year.
        _observed(date(year, 1, 1)),
        _next(_MONDAY, date(year, 2, 15)),
        _easter(year) - timedelta(days=2),
        _next(_MONDAY, date(year, 5, 25)),
        _observed(date(year, 7, 4)),
        _next(_MONDAY, date(year, 9, 1)),
        _next(_THURSDAY, date(year, 11, 22)),
        _observed(date(year, 12, 25)),
    }
    if year >= _FIRST_KING_DAY:
        holidays.add(_next(_MONDAY, date(year, 1, 15)))
    if year >= _FIRST_JUNETEENTH:
        holidays.add(_observed(date(year, 6, 19)))
    return day in holidays


def _next(weekday: int, earliest: date) -> date:
    return earliest + timedelta(days=(weekday - earliest.weekday()) % 7)


def _observed(day: date) -> date:
    """A holiday on a weekend is kept on the nearest weekday."""
    return day + timedelta(days={SATURDAY: -1, SATURDAY + 1: 1}.get(day.weekday(), 0))


def _easter(year: int) -> date:
    """The Sunday after the Church's spring full moon, by the Gregorian rule."""
    golden, century = year % 19, year // 100
    days = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    days -= days == 29 or (days == 28 and golden > 10)
    return _next(SATURDAY + 1, date(year, 3, 22) + timedelta(days=days))
