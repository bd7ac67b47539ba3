"""Rows of cells: the one form that every file format is brought to."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate
from numbers import Real
from typing import TypeAlias

from smilefit.base.errors import InputError
from smilefit.quotes.profiles.words import PATTERNS

MAX_FILE_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 12_000_000
MAX_CELL_LENGTH = 300

# A float is a number that the format itself marks as one. Dates are text, and "" is empty.
Cell: TypeAlias = str | float
Row: TypeAlias = list[Cell]

# Starts the header of a column that repeats a value from an enclosing JSON object.
ENCLOSING = "../"

_SAMPLE = 60
_MAX_TOP_ROWS = 60


@dataclass(frozen=True)
class Sheet:
    """The non-empty rows of a text file, a worksheet or a JSON collection, with line numbers."""

    rows: list[Row]
    lines: list[int]
    name: str | None = None  # Only the sheets of a workbook have one.
    delimiter: str | None = None
    path: str = ""  # The keys or tags that lead to a collection in JSON or XML, such as data.items.

    def is_called(self, names: str | list[str] | None) -> bool:
        """The end of a path will do."""
        own, wanted = (
            f".{self.name or self.path}".lower(),
            [names] if isinstance(names, str) else names,
        )
        return any(own.endswith(f".{name.strip().lower()}") for name in wanted or ())

    @property
    def top(self) -> list[Row]:
        """The first rows, among which a header is looked for."""
        rows = self.rows[:_MAX_TOP_ROWS]
        seen = accumulate((len(row) - row.count("") for row in rows), initial=0)
        return [row for row, cells in zip(rows, seen, strict=False) if cells < MAX_COLUMNS]


def tidy(text: str) -> str:
    """Text without padding, in the plain forms of its digits, letters and spaces."""
    text = text.strip()[:MAX_CELL_LENGTH]
    if text.isascii():
        return text
    text = text.encode(errors="replace").decode()  # JSON can spell half a surrogate pair.
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return plain.strip(" \ufeff\u200b")[:MAX_CELL_LENGTH]


def as_cell(value: object) -> Cell:
    """From a value of a format that has types."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float | int | Real | Decimal) and not isinstance(value, bool):
        number = float(value)
        return number if number == number else ""
    if value is None or isinstance(value, list | dict):
        return ""
    return value.isoformat() if isinstance(value, date) else tidy(str(value))


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise too_large(
            f"it spans {rows:,} rows by {columns:,} columns, and the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )


def check_count(values: int, most: int = MAX_CELLS) -> None:
    if values > most:
        raise too_large(f"its tables hold over {most:,} values")


def too_large(cause: str) -> InputError:
    message = f"the file is too large: {cause}. Send only the rows and columns that are needed"
    return InputError(message, field="file", code="limit_exceeded")


def unreadable(kind: str) -> InputError:
    message = f"the file is {kind}: save its table as CSV, xlsx or JSON"
    return InputError(message, field="file", code="unreadable_file")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(PATTERNS["missing"].fullmatch(cell))


def is_summary(row: Row) -> bool:
    """Whether the row is a total under the data."""
    for cell in row:
        if cell != "":
            return isinstance(cell, str) and bool(PATTERNS["total"].match(cell))
    return False


def sample(cells: Sequence[Cell]) -> list[Cell]:
    """Some of a column's values, from all along it."""
    spaced = cells[:: 1 + len(cells) // (4 * _SAMPLE) | 1]  # Odd, since calls and puts alternate.
    filled = [cell for cell in spaced if cell != ""]
    if len(filled) < _SAMPLE:
        filled = [cell for cell in cells if cell != ""]
    return [cell for cell in filled[:: 1 + len(filled) // _SAMPLE | 1] if not is_missing(cell)]


def mostly(cells: Sequence[Cell], test: Callable[[Cell], object]) -> bool:
    """Whether most of a column's values pass the test. False for an empty column."""
    values = sample(cells)
    return 2 * sum(bool(test(cell)) for cell in values) > len(values)
