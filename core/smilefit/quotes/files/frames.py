"""Tables whose cells have types: Parquet files, and the data frames of a Python caller."""

import io
import json
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import MAX_UNPACKED_BYTES, Cell, Row, Sheet, check_size, tidy


def read_parquet(data: bytes) -> Sheet:
    # Imported here, so that only a Parquet file waits for it.
    from arro3.io import read_parquet as batches_of

    try:
        batches = batches_of(io.BytesIO(data))
        names = batches.schema.names
        columns: list[list[Any]] = [[] for _ in names]
        size = 0
        for batch in batches:
            size += batch.nbytes
            check_size(len(columns[0]) + batch.num_rows, len(names))
            if size > MAX_UNPACKED_BYTES:
                raise InputError(
                    "the file is too large once unpacked: send one underlying on one date",
                    field="file",
                )
            for values, array in zip(columns, batch.columns, strict=True):
                values += array.to_pylist()
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        raise InputError(
            f"the Parquet file is damaged ({str(error)[:100]}): save it again, or as CSV",
            field="file",
        ) from None
    return _sheet(names, columns)


def read_table(table: Any) -> Sheet | bytes:
    """A data frame as a sheet. Records, or columns by name, as the JSON that would hold them."""
    if hasattr(table, "columns"):
        return _frame(table)

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else _cell(value)

    return json.dumps(table, default=plain, skipkeys=True).encode()


def _frame(frame: Any) -> Sheet:
    """A frame of pandas or Polars, or a table of Arrow."""
    if hasattr(frame, "iloc"):
        # An index may hold the strikes or the dates. A bare count of the rows holds nothing.
        is_count = frame.index.names == [None] and frame.index.tolist() == list(range(len(frame)))
        levels = [] if is_count else list(enumerate(frame.index.names))
        index = [frame.index.get_level_values(number).tolist() for number, _ in levels]
        columns = [values.tolist() for _, values in frame.items()]
        return _sheet([*(name for _, name in levels), *frame.columns], index + columns)
    by_name = frame.to_pydict() if hasattr(frame, "to_pydict") else frame.to_dict(as_series=False)
    return _sheet(list(by_name), list(by_name.values()))


def _sheet(names: Sequence[object], columns: Sequence[Sequence[Any]]) -> Sheet:
    check_size(max(map(len, columns), default=0), len(names))
    # Columns on several levels are named by all of them: ("call", "bid").
    header = [_cell(" ".join(map(str, n)) if isinstance(n, tuple) else n) for n in names]
    cells = ([_cell(value) for value in values] for values in columns)
    rows: list[Row] = [header, *map(list, zip(*cells, strict=True))] if names else []
    return Sheet(rows, list(range(len(rows))))


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        number = float(value)
        return number if number == number else ""
    if value is None or isinstance(value, list | dict):
        return ""
    return value.isoformat() if isinstance(value, date) else tidy(str(value))
