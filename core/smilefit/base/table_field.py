"""A field that callers see as a list of rows, and that holds a `Table` until one of them looks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from smilefit.base.table import Table, checked_records, table_of

M = TypeVar("M", bound=BaseModel)

_AT_EACH_END = 3


@dataclass(frozen=True)
class AsTable:
    """Annotates a list. With a `row_type`, valid records go straight into columns."""

    row_type: type[BaseModel] | None = None

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        rows = handler(source)
        least, most = rows.get("min_length", 0), rows.get("max_length", float("inf"))

        def validate(given: Any, by_row: Any) -> Any:
            table = given if isinstance(given, Table) else None
            if table is None and self.row_type:
                table = checked_records(self.row_type, given)
            if table is not None and least <= len(table) <= most:
                return table
            return by_row(given.rows() if isinstance(given, Table) else given)

        return core_schema.no_info_wrap_validator_function(
            validate,
            rows,
            serialization=core_schema.wrap_serializer_function_ser_schema(
                _serialize, schema=rows, info_arg=True
            ),
        )


def _serialize(value: Any, by_row: Any, info: Any) -> Any:
    if not isinstance(value, Table):
        return by_row(value)
    if info.mode_is_json() and not (info.include or info.exclude or info.exclude_unset):
        return value.json_records(info.exclude_none, info.exclude_defaults)
    return by_row(value.rows())


class LongList(list[Any]):
    """Thousands of quotes print in a few lines."""

    def __repr__(self) -> str:
        left_out = len(self) - 2 * _AT_EACH_END
        if left_out <= 0:
            return super().__repr__()
        first, last = map(repr, self[:_AT_EACH_END]), map(repr, self[-_AT_EACH_END:])
        return "[" + ",\n ".join([*first, f"... {left_out:,} more ...", *last]) + "]"


@dataclass(frozen=True)
class _Rows:
    name: str

    def __get__(self, owner: BaseModel | None, _: type) -> Any:
        if owner is None or self.name not in vars(owner):
            raise AttributeError(self.name)
        # The list takes the table's place, since the caller may go on to change it.
        held = vars(owner)[self.name]
        if isinstance(held, Table | list) and not isinstance(held, LongList):
            vars(owner)[self.name] = LongList(held)
        return vars(owner)[self.name]

    def __set__(self, owner: BaseModel, value: object) -> None:
        raise AttributeError(self.name)


def rows_on_demand(*names: str) -> Callable[[type[M]], type[M]]:
    """Decorates the class that has such fields."""

    def decorate(schema: type[M]) -> type[M]:
        for name in names:
            setattr(schema, name, _Rows(name))
        return schema

    return decorate


def held_table(owner: BaseModel, name: str, row_type: type[M]) -> Table[M]:
    """The field's columns, without making its rows."""
    held = vars(owner)[name]
    return held if isinstance(held, Table) else table_of(row_type, held)
