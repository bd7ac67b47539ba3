"""Lists of thousands of quotes that print in a few lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel

M = TypeVar("M", bound=BaseModel)

_AT_EACH_END = 3


class _LongList(list[Any]):
    def __repr__(self) -> str:
        left_out = len(self) - 2 * _AT_EACH_END
        if left_out <= 0:
            return super().__repr__()
        first, last = map(repr, self[:_AT_EACH_END]), map(repr, self[-_AT_EACH_END:])
        return "[" + ",\n ".join([*first, f"... {left_out:,} more ...", *last]) + "]"


@dataclass(frozen=True)
class _Field:
    name: str

    def __get__(self, owner: BaseModel | None, _: type) -> Any:
        if owner is None or self.name not in vars(owner):
            raise AttributeError(self.name)
        # It takes the place of the table or list, since the caller may go on to change it.
        if not isinstance(held := vars(owner)[self.name], _LongList):
            vars(owner)[self.name] = _LongList(held)
        return vars(owner)[self.name]

    def __set__(self, owner: BaseModel, value: object) -> None:
        raise AttributeError(self.name)


def printing_short(*names: str) -> Callable[[type[M]], type[M]]:
    """Decorates a result, whose fields of these names are then such lists."""

    def decorate(schema: type[M]) -> type[M]:
        for name in names:
            setattr(schema, name, _Field(name))
        return schema

    return decorate
