"""Lists of thousands of quotes that print in a few lines."""

from typing import Any

_AT_EACH_END = 3


class LongList(list[Any]):
    def __repr__(self) -> str:
        left_out = len(self) - 2 * _AT_EACH_END
        if left_out <= 0:
            return super().__repr__()
        first, last = map(repr, self[:_AT_EACH_END]), map(repr, self[-_AT_EACH_END:])
        return "[" + ",\n ".join([*first, f"... {left_out:,} more ...", *last]) + "]"
