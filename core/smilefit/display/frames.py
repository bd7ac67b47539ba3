"""Results as data frames."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from smilefit.base.table import Table
from smilefit.display.extras import needing

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(columns: Mapping[str, Any], index: Any = None) -> "DataFrame":
    with needing("pandas", "pandas", "to_frame()"):
        import pandas as pd

    made = pd.DataFrame(dict(columns), index=index, copy=True)
    for name in made.columns.intersection(["expiry", "valuation_date"]):
        kinds = {type(cell) for cell in columns[name] if cell is not None}
        # A column has one zone, and a bare date among times would become a time.
        if kinds in ({date}, {datetime}):
            made[name] = pd.to_datetime(made[name], utc=kinds == {datetime})
    return made


def columns_of(owner: BaseModel, name: str) -> dict[str, NDArray[Any]]:
    """A field's rows by column, which makes none of them if it still holds a table."""
    held = vars(owner)[name]
    return dict(held.columns) if isinstance(held, Table) else by_column(map(dict, held))


def by_column(rows: Iterable[Mapping[str, Any]]) -> dict[str, NDArray[Any]]:
    """Among numbers, a missing one is NaN."""
    records, columns = list(rows), {}
    for name in dict.fromkeys(name for record in records for name in record):
        cells = [record.get(name) for record in records]
        kinds = set(map(type, cells))
        if kinds in ({int}, {bool}):
            columns[name] = np.array(cells)
        elif kinds <= {float, int, type(None)}:
            columns[name] = np.array(cells, float)
        else:
            columns[name] = np.fromiter(cells, object)
    return columns


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """With a field such as `parameters.rho` for each item of a map."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        is_map = isinstance(value, dict)
        flat |= {f"{name}.{key}": each for key, each in value.items()} if is_map else {name: value}
    return flat


def read_as_records(*row_types: type[BaseModel]) -> None:
    """Let `DataFrame(rows)` find the fields' names, which pandas looks for only in a mapping.

    Such a row still iterates over pairs, as any pydantic object does.
    """
    methods = {
        name: lambda row, *arguments, name=name: getattr(vars(row), name)(*arguments)
        for name in ("keys", "values", "items", "get", "__getitem__", "__len__")
    }
    for row_type in row_types:
        for name, method in methods.items():
            setattr(row_type, name, method)
        Mapping.register(row_type)
