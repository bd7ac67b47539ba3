"""The data frames, records and columns of a Python caller."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from smilefit.quotes.files.sheet import Row, Sheet, as_cell, check_size

# A category's text is copied into each of its rows, so only these many are held uncut.
_ROWS_AT_ONCE = 1000


def read_table(table: Any) -> Sheet | bytes:
    """A data frame as a sheet. Records, or columns by name, as the JSON that would hold them."""
    if not hasattr(table, "columns"):
        return json.dumps(table, default=_plain, skipkeys=True).encode()
    check_size(len(table), len(table.columns))
    header, *rows = _pandas_rows(table) if hasattr(table, "iloc") else _arrow_rows(table)
    return Sheet([header, *rows] if header else [], list(range(len(rows) + 1)))


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        return as_cell(value)
    values = value.tolist()
    is_list = isinstance(values, list)
    return [as_cell(v) if isinstance(v, str) else v for v in values] if is_list else values


def _pandas_rows(frame: Any) -> Iterator[Row]:
    # An index may hold the strikes or the dates. A bare count of the rows holds nothing.
    is_count = frame.index.names == [None] and frame.index.tolist() == list(range(len(frame)))
    levels = [] if is_count else frame.index.names
    # Columns on several levels are named by all of them: ("call", "bid").
    names = [*levels, *frame.columns]
    yield [as_cell(" ".join(map(str, n)) if isinstance(n, tuple) else n) for n in names]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        index = map(part.index.get_level_values, range(len(levels)))
        columns = (values for _, values in part.items())
        yield from _rows(values.tolist() for values in (*index, *columns))


def _arrow_rows(frame: Any) -> Iterator[Row]:
    """Of a table of Arrow, or a frame of Polars."""
    for start in range(0, max(len(frame), 1), _ROWS_AT_ONCE):
        part = frame.slice(start, _ROWS_AT_ONCE)
        columns = part.to_pydict() if hasattr(part, "to_pydict") else part.to_dict(as_series=False)
        if not start:
            yield list(map(as_cell, columns))
        yield from _rows(columns.values())


def _rows(columns: Iterable[list[Any]]) -> Iterator[Row]:
    return map(list, zip(*(list(map(as_cell, values)) for values in columns), strict=True))
