"""Dates, times and tenors in the usual spellings."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from smilefit.market import day_of
from smilefit.market.dates import tenor_years
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.files.sheet import Cell, as_text
from smilefit.quotes.messages import AuditTrail, MissingFieldError, shown
from smilefit.quotes.profiles import US, DateOrder
from smilefit.quotes.profiles.venues import NOWHERE, Venue
from smilefit.quotes.profiles.words import LISTS, MEANINGS, PATTERNS

_SPELLINGS = [re.compile(form, re.IGNORECASE) for form in LISTS["dates"]]
_CONTRACT_MONTHS = [re.compile(form, re.IGNORECASE) for form in LISTS["contract_months"]]
_NUMERIC, _ISO = PATTERNS["numeric_date"], re.compile(r"\d{4}-")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def is_whole_day(moment: datetime) -> bool:
    """Midnight is how a program writes a date, unless it is New York's close in another zone."""
    is_close = moment.tzinfo is not None and moment.astimezone(US.zone).time() == US.closes
    return moment.time() == time() and not is_close


@lru_cache(maxsize=256)
def month_number(name: str) -> int:
    return int(name if name.isdecimal() else MEANINGS["months"](name) or 0)


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 70 else 1900)


def contract_month(cell: Cell, rule: str | None = None, venue: Venue = NOWHERE) -> date | None:
    """The expiry of a month written without a day: Mar 2027, 202703, or its week 202703W2."""
    for spelling in _CONTRACT_MONTHS:
        if match := spelling.fullmatch(as_text(cell)):
            year, month = full_year(match["year"]), month_number(match["month"])
            week = match.groupdict().get("week")
            if 1 <= month <= 12 and 1900 <= year <= 2300:
                return venue.expiry_in(year, month, rule, int(week) if week else None)
    return None


def find_date(text: str) -> re.Match[str] | None:
    """Where a date stands in a longer text."""
    return next((match for spelling in _SPELLINGS if (match := spelling.search(text))), None)


@lru_cache(maxsize=4096)
def is_date(cell: Cell) -> bool:
    return bool(_parse(cell, "day_first") or _parse(cell, "month_first"))


def is_expiry(cell: Cell) -> bool:
    return is_date(cell) or bool(contract_month(cell))


def names_a_time(cell: Cell) -> bool:
    """Whether it is a tenor, a date or a month, and cannot be a strike."""
    return not is_number(cell) and bool(tenor_years(cell) or is_expiry(cell))


class DateReader:
    """Reads one file's dates, with one order of day and month for all of them."""

    def __init__(self, cells: Iterable[Cell], order: DateOrder | None, trail: AuditTrail) -> None:
        self._order = order or _evident_order(cells, trail)

    def one(self, cell: Cell) -> date | None:
        """A datetime if the cell has a time that means something."""
        moment = self.exact(cell)
        return moment.date() if moment and is_whole_day(moment) else moment

    def exact(self, cell: Cell) -> datetime | None:
        if self._order:
            return _parse(cell, self._order)
        day_first = _parse(cell, "day_first")
        numeric = _NUMERIC.search(cell) if isinstance(cell, str) else None
        # Nobody writes the month first with points.
        if not numeric or numeric["gap"] == ".":
            return day_first
        month_first = _parse(cell, "month_first")
        if day_first and month_first and day_first != month_first:
            raise MissingFieldError(
                f"the date {shown(cell)} is ambiguous: {day_of(day_first)} with the day first, "
                f"{day_of(month_first)} with the month first. Give date_order, 'day_first' or "
                "'month_first'",
                field="date_order",
            )
        return day_first or month_first

    def column(self, cells: Iterable[Cell]) -> list[date | None]:
        return list(distinct(cells).map(self.one))


def _evident_order(cells: Iterable[Cell], trail: AuditTrail) -> DateOrder | None:
    examples: dict[DateOrder, list[str]] = {"day_first": [], "month_first": []}
    for cell in cells:
        if isinstance(cell, str) and not _ISO.match(cell) and (match := _NUMERIC.search(cell)):
            first, second = int(match["first"]), int(match["second"])
            if min(first, second) <= 12 < max(first, second) <= 31:
                examples["day_first" if first > 12 else "month_first"].append(match[0])
    rare, usual = sorted(examples, key=lambda order: len(examples[order]))
    # A slip in one row does not unsettle the order, but a real mixture does.
    if len(examples[usual]) <= 10 * len(examples[rare]):
        return None
    trail.assume(f"Dates have the {usual.replace('_', ' ')}, as {min(examples[usual])} shows")
    trail.settled["date_order"] = usual
    return usual


def _parse(cell: Cell, order: DateOrder) -> datetime | None:
    try:
        if isinstance(cell, float) or re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell):
            moment = _from_number(float(str(cell).replace(",", ".")))
        elif re.fullmatch(r"(19|20)([,. ]\d{3}){2}", cell):  # 20240117, formatted as an amount.
            moment = _from_number(float(re.sub(r"\D", "", cell)))
        else:
            moment = _from_text(cell, order)
    except (ValueError, OverflowError):
        return None
    return moment if moment and 1801 <= moment.year <= 2300 else None


def _from_number(value: float) -> datetime | None:
    if 10_000 <= value < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86_400))
    if 18_000_000 < value < 23_000_000 and value.is_integer():
        return datetime(int(value) // 10_000, int(value) // 100 % 100, int(value) % 100)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= value / per_second < 5e9:
            return _UNIX_EPOCH + timedelta(seconds=value // per_second)
    return None


def _from_text(text: str, order: DateOrder) -> datetime | None:
    match = find_date(text)
    # More than a weekday before it makes the date a part of something else, such as a symbol.
    if not match or not re.fullmatch(r"([^\W\d]{2,10}\.?,? )?", text[: match.start()]):
        return None
    if match.re == _NUMERIC:
        day, month = match.group("first", "second")[:: 1 if order == "day_first" else -1]
    else:
        day, month = match["day"], match["month"]
    moment = datetime(full_year(match["year"]), month_number(month), int(day))
    clock = PATTERNS["time"].match(text, match.end())
    return _at_time(moment, clock) if clock else moment


def _at_time(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    hour = hour % 12 + 12 * (clock["half"].lower() == "p") if clock["half"] else hour
    zone: tzinfo | None = ZoneInfo(key) if (key := MEANINGS["zones"](clock["zone"] or "")) else None
    if hours := clock["hours"]:
        offset = timedelta(hours=abs(int(hours)), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if hours[0] == "-" else offset)
    return day.replace(hour=hour, minute=minute, second=second, tzinfo=zone)
