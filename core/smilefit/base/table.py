"""Many rows as one array for each field. Rows become objects only when a caller asks for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from types import GenericAlias
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, FailFast, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from smilefit.base.arrays import nullable

R = TypeVar("R")
M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True, eq=False)
class Table(Generic[R]):
    """A column of floats has NaN for no value, and one of objects has None.

    `row_type` is a pydantic model, whose defaults stand for absent columns, or a TypedDict.
    """

    row_type: type[R]
    columns: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[R]:
        return iter(self.rows())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table | list) and self.rows() == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} × {self.row_type.__name__}>"

    def numbers(self, name: str) -> NDArray[np.float64]:
        return self._column(name).astype(float, copy=False)

    def is_equal(self, name: str, word: str) -> NDArray[np.bool_]:
        return np.asarray(self._column(name) == word)

    def cells(self, name: str) -> list[Any]:
        if name not in self.columns:
            return [self._defaults()[name]] * len(self)
        column = self.columns[name]
        has_gaps = column.dtype.kind == "f" and not np.isfinite(column).all()
        cells: list[Any] = nullable(column) if has_gaps else column.tolist()
        return cells

    def rows(self) -> list[R]:
        records: list[Any] = self.records_of({name: self.cells(name) for name in self.columns})
        row_type: Any = self.row_type
        return _adapter(row_type).validate_python(records) if self._defaults() else records

    def json_records(self, no_nulls: bool = False, no_defaults: bool = False) -> list[Any]:
        """The rows as they are written to JSON, with no validation on the way."""
        cells, gaps = {}, {}
        for name, default in (self._defaults() or dict.fromkeys(self.columns, ...)).items():
            left_out = [None] * no_nulls + [default] * no_defaults
            if name in self.columns or default not in left_out:
                cells[name] = self.cells(name)
                if self._column(name).dtype == object:
                    cells[name] = _once_each(_as_json, cells[name])
                gaps[name] = [value for value in left_out if value in cells[name]]
        records = self.records_of(cells)
        for name, values in gaps.items():
            for record in records if values else ():
                if record.get(name, ...) in values:
                    del record[name]
        return records

    def records_of(self, cells: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
        return list(map(dict, map(zip, repeat(list(cells)), zip(*cells.values(), strict=True))))

    def _column(self, name: str) -> NDArray[Any]:
        if name in self.columns:
            return self.columns[name]
        default = self._defaults()[name]
        return np.full(len(self), np.nan if default is None else default)

    def _defaults(self) -> dict[str, Any]:
        fields = getattr(self.row_type, "model_fields", {})
        return {name: field.default for name, field in fields.items()}


def table_of(row_type: type[M], rows: Sequence[M]) -> Table[M]:
    cells = {name: [getattr(row, name) for row in rows] for name in row_type.model_fields}
    return Table(row_type, {name: _array(column) for name, column in cells.items()})


def checked_records(row_type: type[M], records: object) -> Table[M] | None:
    """The table of these dicts, if they are plainly valid. Else pydantic must say what is wrong."""
    if not (isinstance(records, list) and set(map(type, records)) == {dict}):
        return None
    fields = row_type.model_fields
    if not (names := set().union(*records)) <= fields.keys():
        return None
    defaults = {name: field.default for name, field in fields.items() if name in names}
    cells = {
        name: list(map(dict.get, records, repeat(name), repeat(gap)))
        for name, gap in defaults.items()
    }
    return checked_columns(row_type, cells)


def checked_columns(row_type: type[M], cells: Mapping[str, list[Any]]) -> Table[M] | None:
    """The same from columns. The row type's rules across fields may ask only which are given."""
    if not any(cells.values()) or not cells.keys() <= row_type.model_fields.keys():
        return None
    try:
        columns = {name: _array(_checked(row_type, name, each)) for name, each in cells.items()}
        gaps = [np.isnan(c) if c.dtype.kind == "f" else c == None for c in columns.values()]  # noqa: E711
        patterns = 2 ** np.arange(len(gaps)) @ np.array(gaps)
        for row in np.unique(patterns, return_index=True)[1].tolist():
            row_type.model_validate({name: column[row] for name, column in cells.items()})
    except ValidationError:
        return None
    return Table(row_type, columns)


def _checked(row_type: type[BaseModel], name: str, cells: list[Any]) -> list[Any]:
    check: Callable[[list[Any]], list[Any]] = _adapter(row_type, name).validate_python
    return _once_each(check, cells) if isinstance(cells[0], str) else check(cells)


def _once_each(convert: Callable[[list[Any]], list[Any]], cells: list[Any]) -> list[Any]:
    """Columns of dates and words have few distinct cells. Equal times may differ in their zone."""
    keys = cells if set(map(type, cells)) == {str} else list(map(id, cells))
    distinct = dict(zip(keys, cells, strict=True))
    converted = dict(zip(distinct, convert(list(distinct.values())), strict=True))
    return list(map(converted.__getitem__, keys))


def _as_json(cells: list[Any]) -> list[Any]:
    return list(to_jsonable_python(cells))


def _array(cells: list[Any]) -> NDArray[Any]:
    first = next((cell for cell in cells if cell is not None), 0.0)
    return np.array(cells, type(first) if isinstance(first, float | int) else object)


@cache
def _adapter(row_type: Any, field: str | None = None) -> TypeAdapter[list[Any]]:
    """For a list of rows, or of one field's values."""
    item = row_type
    if field:
        info = row_type.model_fields[field]
        item = Annotated[(info.annotation, *info.metadata, ...)]
    items: Any = Annotated[GenericAlias(list, item), FailFast()]
    return TypeAdapter(items, config=ConfigDict(allow_inf_nan=False))
