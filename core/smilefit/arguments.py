"""From what Python callers pass to what requests hold."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from operator import eq
from types import NoneType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smilefit.base.errors import InputError
from smilefit.market import Market, PartialMarket

MarketLike: TypeAlias = Market | Mapping[str, Any]
MomentLike: TypeAlias = str | date | np.datetime64
Dates: TypeAlias = MomentLike | Sequence[MomentLike] | ArrayLike
# A curve's points, or dividends.
Points: TypeAlias = Sequence[Any]


def plain(given: Any) -> Any:
    """The same with numpy's and pandas's values as Python's, which is what requests hold."""
    if given is None or type(given) in (float, str, int):
        return given
    if isinstance(given, Mapping) or _is_by_name(given):
        return {name: plain(item) for name, item in given.items()}
    if isinstance(given, list | tuple):
        return [plain(item) for item in given]
    if isinstance(given, np.datetime64) or hasattr(given, "to_pydatetime"):
        return _moments(given)
    if is_frame(given):
        return records_of(given)
    if not hasattr(given, "tolist"):
        return given
    array = np.asarray(given)
    if array.dtype.kind == "M":
        return _moments(array)
    return plain(array.tolist()) if array.dtype == object else array.tolist()


def is_frame(given: Any) -> bool:
    """Of pandas, Polars or Arrow."""
    return hasattr(given, "columns") and hasattr(given, "shape")


def _is_by_name(given: Any) -> bool:
    """Whether it is a series of values by name, such as a row of parameters."""
    if not hasattr(given, "iloc") or given.ndim != 1 or not len(given):
        return False
    return all(isinstance(label, str) and label.isidentifier() for label in given.index)


def _moments(given: Any) -> Any:
    """numpy and pandas hold a date as its midnight, with no zone."""
    if np.ndim(given):
        return [_moments(each) for each in given]
    if given != given:
        return None
    if isinstance(given, datetime):
        found = datetime.combine(given.date(), given.timetz())
    else:
        found = given.astype("datetime64[us]").item()
    is_date = isinstance(found, datetime) and not found.tzinfo and found.time() == time()
    return found.date() if is_date else found


def columns_by_name(table: Any) -> dict[Any, Any]:
    """Of a dict or of a data frame, whose named index counts among them."""
    if isinstance(table, Mapping):
        return dict(table)
    if hasattr(table, "column_names"):
        return dict(table.to_pydict())
    names = list(table.columns if hasattr(table, "columns") else table.keys())
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two columns are named {twice!r:.60}: keep one")
    levels = [name for name in getattr(getattr(table, "index", None), "names", ()) if name]
    index = {name: table.index.get_level_values(name) for name in levels}
    return index | {name: table[name] for name in names}


def cells_of(column: NDArray[Any]) -> list[Any]:
    """Flat and plain, with None for each way in which a column says that a row has no value."""
    flat = column.ravel()
    if flat.dtype.kind == "M":
        distinct, places = np.unique(flat, return_inverse=True)
        return list(map(_moments(distinct).__getitem__, places.tolist()))
    if flat.dtype.kind == "f" and not np.isnan(flat).any():
        return list(flat.tolist())
    return plain_cells(flat.tolist())


def plain_cells(cells: list[Any]) -> list[Any]:
    """The same of a list."""
    if set(map(type, cells)) <= {float, str, int, NoneType} and all(map(eq, cells, cells)):
        return cells
    # pandas's NA is neither equal nor unequal to itself.
    return [cell if (cell == cell) is True else None for cell in map(plain, cells)]


def records_of(table: Any) -> list[dict[str, Any]]:
    """The rows of columns by name, each without the cells that it lacks."""
    # As objects, so that each cell of a list keeps its type.
    columns = {
        name: np.array(each, object) if isinstance(each, list | tuple) else each
        for name, each in columns_by_name(table).items()
    }
    return [
        {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}
        for row in zip(*map(cells_of, broadcast(columns)), strict=True)
    ]


def market_changes(market: MarketLike | None, **named: Any) -> dict[str, Any]:
    """A market's fields, given as one dict and one by one."""
    if isinstance(market, PartialMarket):
        market = {name: getattr(market, name) for name in PartialMarket.model_fields}
    if not isinstance(market := plain(market), dict | None):
        raise InputError(f"market is {market!r:.60}: give a dict of its fields", field="market")
    return (market or {}) | {name: each for name, each in named.items() if each is not None}


def greek_names(greeks: Iterable[str]) -> Any:
    """One name stands for a list of it."""
    return [greeks] if isinstance(greeks, str) else plain(greeks)


def broadcast(columns: Mapping[str, Any]) -> tuple[Any, ...]:
    try:
        return np.broadcast_arrays(*map(np.asarray, columns.values()))
    except ValueError:
        shapes = ", ".join(
            f"{name} {np.shape(each)}" for name, each in columns.items() if np.ndim(each)
        )
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None
