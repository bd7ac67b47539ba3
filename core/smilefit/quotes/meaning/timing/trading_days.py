"""When markets are open: their hours, weekends, and the New York Stock Exchange's closures."""

from datetime import UTC, date, time, timedelta
from functools import cache

from smilefit.quotes.cells.dates import FRIDAY, NEW_YORK

OPEN, CLOSE = time(9, 30, tzinfo=NEW_YORK), time(16, tzinfo=NEW_YORK)
COIN_EXPIRY = time(8, tzinfo=UTC)
LAST_SATURDAY_EXPIRY = date(2015, 2, 1)


def last_trading_day(day: date, venue: str | None) -> date:
    """The day itself if the market is open. Elsewhere than in America only weekends are known."""
    while day.weekday() > FRIDAY or (venue == "us" and is_us_holiday(day)):
        day -= timedelta(days=1)
    return day


def is_us_holiday(day: date) -> bool:
    return day in _closures(day.year)


@cache
def _closures(year: int) -> frozenset[date]:
    """Empty outside 1863 to 2100. Frozen, so that threads can share it."""
    # Imported here, so that only a reading of American listings waits for it.
    import holidays

    return frozenset(holidays.financial_holidays("NYSE", years=year))
