"""Reads a history of prices: a date column and a close, as data sites and spreadsheets save it."""

import re
from datetime import date
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.schema import instant
from smilefit.market import day_of
from smilefit.quotes.cells.dates import DateReader, is_date
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.files import read_sheets
from smilefit.quotes.files.sheet import ENCLOSING, Cell, Row, Sheet, is_summary, mostly, sample
from smilefit.quotes.layouts.columns import Column
from smilefit.quotes.messages import (
    AuditTrail,
    MissingFieldError,
    bad_table,
    listed,
    shown,
    too_wide,
)
from smilefit.quotes.profiles import DateOrder, DecimalMark
from smilefit.quotes.profiles.words import MEANINGS
from smilefit.quotes.results import PriceHistory

_NAMES = MEANINGS["history_columns"]
_SUSPECT_MOVE = 1.8


class _Table(NamedTuple):
    sheet: Sheet
    lines: list[int]
    columns: list[Column]
    dates: Column | None


def read_price_history(
    data: bytes,
    filename: str = "",
    *,
    start: date | None = None,
    end: date | None = None,
    column: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    sheet: str | None = None,
) -> PriceHistory:
    """The prices from `start` to `end`, both included. `filename` serves only in messages."""
    trail = AuditTrail()
    table = _only_table(read_sheets(data, sheet, meaning_of, trail), filename)
    priced = _price_column(table, column, trail)
    prices = NumberReader([table.sheet], decimal_mark, trail).column(priced.cells).tolist()
    if table.dates is None:
        if start or end:
            field = "start" if start else "end"
            raise InputError(f"the file has no dates to select by: leave {field} out", field=field)
        trail.assume("The file has no dates, so its first row is taken as the oldest")
        rows, days = list(range(len(prices))), None
    else:
        cells = table.dates.cells
        moments = DateReader(cells, date_order, trail).column(cells)
        undated = [n for n, moment in enumerate(moments) if not moment and prices[n] > 0]
        if undated:
            message = (
                f"{len(undated)} prices have no readable date and were left out, the first on "
                f"line {table.lines[undated[0]]}: {shown(cells[undated[0]])}"
            )
            trail.notice("prices_undated", message, field="file", count=len(undated))
        days = _select(moments, prices, start, end, trail)
        rows = list(days)
    rows = _with_prices(rows, prices, table.lines, trail)
    dates = [days[row] for row in rows] if days else None
    prices = [prices[row] for row in rows]
    _warn_of_oddities(prices, dates, [table.lines[row] for row in rows], trail)
    return PriceHistory(prices=prices, dates=dates, **trail.told())


def _only_table(sheets: list[Sheet], filename: str) -> _Table:
    tables = [table for sheet in sheets if (table := _table(sheet))]
    tables = [table for table in tables if table.dates] or tables
    if not tables:
        raise bad_table(
            f"{shown(filename) if filename else 'the file'} holds no rows of prices: it needs a "
            "column of them, best beside a column of dates"
        )
    if len(tables) > 1 and tables[0].sheet.name:
        names = listed(table.sheet.name for table in tables)
        raise MissingFieldError(f"the sheets {names} all hold prices: give sheet", field="sheet")
    for column in tables[0].columns:
        if squashed(column.header).startswith("strike"):
            raise bad_table("the file holds option quotes, not a history of prices")
        # Without its dates, a file that has the newest row first would be read backwards.
        is_named = re.search("date|datum|month", column.header, re.IGNORECASE)
        if is_named and not tables[0].dates and (cells := sample(column.cells)):
            remedy = "write them as 2024-01-17"
            raise bad_table(
                f"the file's dates, such as {shown(cells[0])}, cannot be read: {remedy}"
            )
    return tables[0]


def _name_rank(name: Cell) -> int | None:
    text = squashed(re.sub(r"\(.*\)|^\d\. |(?<=[a-z])\.1$", "", str(name)))
    return found.rank if (found := _NAMES.ranked(text)) and found.role == "price" else None


def _names_dates(name: Cell) -> bool:
    return _NAMES(squashed(name)) == "date"


def _table(sheet: Sheet) -> _Table | None:
    def is_data(row: Row) -> bool:
        known = sum(is_number(cell) or is_date(cell) for cell in row)
        return any(map(is_number, row)) and known >= min(2, width) and _names_in(row) == 0

    top = sheet.top
    width = int(np.median([sum(is_number(c) or is_date(c) for c in row) for row in top[-9:]]))
    first = next((n for n, row in enumerate(top) if is_data(row)), None)
    if first is None:
        return None
    # Rows such as "2024-01-01,." lack only their price.
    while first and any(is_date(cell) for cell in top[first - 1][:1]):
        first -= 1
    # The names may stand above rows of tickers or units.
    before = reversed(top[max(0, first - 3) : first])
    above = [row for row in before if len(row) >= width or _names_in(row) > 1]
    header = max(above, key=_names_in, default=[])
    body = [n for n in range(first, len(sheet.rows)) if not is_summary(sheet.rows[n])]
    for n in body if header and sheet.delimiter else ():
        if any(sheet.rows[n][len(header) :]) and _names_in(header[-1:]) + _names_in(header[:1]):
            raise too_wide(sheet.lines[n])
    table = enumerate(zip_longest(header, *(sheet.rows[n] for n in body), fillvalue=""))
    columns = [Column(str(name), cells, index=n) for n, (name, *cells) in table]
    own = [column for column in columns if not column.header.startswith(ENCLOSING)]
    dated = [column for column in own if _holds_dates(column, is_alone=len(columns) == 1)]
    dates = min(dated, key=lambda c: (not _names_dates(c.header), -len(set(c.cells))), default=None)
    return _Table(sheet, [sheet.lines[n] for n in body], own, dates)


def _names_in(row: Row) -> int:
    names = [squashed(cell) for cell in row if isinstance(cell, str) and len(cell) > 1]
    return sum(bool(n and (_name_rank(n) is not None or _names_dates(n))) for n in names)


def _holds_dates(column: Column, is_alone: bool) -> bool:
    def counted(cell: Cell) -> bool:
        return is_date(cell) and bool(re.fullmatch(r"\d{8,}(\.0)?|\d{5}(\.0)?", str(cell)))

    # A price can pass for a serial date, so numbers are dates only under a fitting name.
    may_be_numbers = not is_alone and _names_dates(column.header)
    is_serial = may_be_numbers and mostly(column.cells, is_date if column.header else counted)
    return is_serial or mostly(column.cells, lambda cell: is_date(cell) and not is_number(cell))


def _price_column(table: _Table, wanted: str | None, trail: AuditTrail) -> Column:
    """The adjusted close, the close, the last price, a plain price, or else the only numbers."""
    columns = [c for c in table.columns if c is not table.dates and any(map(is_number, c.cells))]
    ranks = {_name_rank(column.header) for column in columns}
    if wanted is not None:
        found = [column for column in columns if squashed(column.header) == squashed(wanted)]
        found = found or [column for column in columns if str((column.index or 0) + 1) == wanted]
    elif known := [rank for rank in ranks if rank is not None]:
        found = [column for column in columns if _name_rank(column.header) == min(known)]
    else:
        found = [column for column in columns if _NAMES(squashed(column.header)) != "other"]
        found = [column for column in found if column.header] or found
    if len(found) != 1:
        asked = "of the prices is not clear" if wanted is None else f"{shown(wanted)} is not one"
        raise InputError(
            f"the column {asked} among the file's columns of numbers "
            f"({listed(c.header for c in columns)}): give column, as a name or a position from 1",
            field="column",
            code="missing_field" if wanted is None else "unknown_name",
        )
    if wanted is None:
        trail.assume(f"The prices are those of {found[0]}")
    return found[0]


def _select(
    moments: list[date | None],
    prices: list[float],
    start: date | None,
    end: date | None,
    trail: AuditTrail,
) -> dict[int, date]:
    """The day of each row in the range, oldest first."""
    dated = [(instant(moment), row, day_of(moment)) for row, moment in enumerate(moments) if moment]
    if any(a[0] > b[0] for a, b in pairwise(dated)):
        trail.assume("The rows were put in order of date, oldest first")
    dated.sort()
    first, last = day_of(start or date.min), day_of(end or date.max)
    chosen = [entry for entry in dated if first <= entry[2] <= last]
    if len(chosen) < 2 <= len(dated):
        raise InputError(
            f"{len(chosen)} rows lie from start ({start}) to end ({end}): the file runs from "
            f"{dated[0][2]} to {dated[-1][2]}",
            field="start" if start else "end",
        )
    days = {row: day for _, row, day in chosen}
    priced = [entry for entry in chosen if prices[entry[1]] > 0]
    for (moment, row, day), (next_moment, next_row, _) in pairwise(priced):
        if moment == next_moment and prices[row] != prices[next_row]:
            raise bad_table(
                f"the file has two prices for {day}, {prices[row]:g} and {prices[next_row]:g}: "
                "keep one series, with one row for each date"
            )
        if moment == next_moment:
            del days[next_row]
            trail.assume("Repeated rows count once")
    return days


def _with_prices(
    rows: list[int], prices: list[float], lines: list[int], trail: AuditTrail
) -> list[int]:
    for row in rows:
        if prices[row] < 0:
            raise InputError(
                f"the price on line {lines[row]} is {prices[row]:g}, and log returns need positive "
                "prices: give another column, or a start and end that leave it out",
                field="column",
            )
    kept = [row for row in rows if prices[row] > 0]
    if len(kept) < 2:
        raise bad_table(f"the file has {len(kept)} prices, and a return needs two")
    if len(kept) < len(rows):
        first = next(lines[row] for row in rows if not prices[row] > 0)
        count = len(rows) - len(kept)
        trail.assume(f"{count} rows without a price were skipped, the first on line {first}")
    return kept


def _warn_of_oddities(
    prices: list[float], dates: list[date] | None, lines: list[int], trail: AuditTrail
) -> None:
    moves = np.abs(np.diff(np.log(prices)))
    if moves.max() > np.log(_SUSPECT_MOVE):
        at = int(moves.argmax())
        message = (
            f"The price goes from {prices[at]:g} to {prices[at + 1]:g} on line {lines[at + 1]}: "
            "a split or a typing error would be taken for a jump"
        )
        trail.notice("price_jump", message, field="file", line=lines[at + 1])
    if dates:
        gaps = np.diff([day.toordinal() for day in dates])
        usual, at = float(np.median(gaps)), int(gaps.argmax())
        if not 1 <= usual <= 4:
            spacing = f"about {usual:g} days" if usual else "less than a day"
            message = f"The prices are {spacing} apart, not daily: give periods_per_year to match"
            trail.notice("prices_not_daily", message, field="periods_per_year", days=usual)
        if gaps[at] > 10 * max(usual, 1):
            start, end = dates[at : at + 2]
            message = f"There are no prices from {start} to {end}, which counts as one return"
            trail.notice("price_gap", message, field="file", start=start, end=end)
