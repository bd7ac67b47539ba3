"""Columns whose cells stay in the sheet's rows. Most of a vendor's are only ever sampled."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain
from typing import Any

from smilefit.quotes.files.sheet import Cell


class Mapped(Sequence[Cell]):
    """The cell that `cell_of` gives for each key, such as a row or a row's number."""

    def __init__(self, cell_of: Callable[[Any], Cell], keys: Sequence[Any]) -> None:
        self._cell_of, self._keys = cell_of, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[Cell]:
        return map(self._cell_of, self._keys)

    def __getitem__(self, rows: int | slice) -> Any:
        keys = self._keys[rows]
        return list(map(self._cell_of, keys)) if isinstance(rows, slice) else self._cell_of(keys)


class Joined(Mapped):
    """Columns one below the other."""

    def __init__(self, parts: Sequence[Sequence[Cell]]) -> None:
        starts = [0, *accumulate(map(len, parts))]

        def cell_of(row: int) -> Cell:
            part = bisect_right(starts, row) - 1
            return parts[part][row - starts[part]]

        super().__init__(cell_of, range(starts[-1]))
        self._parts = parts

    def __iter__(self) -> Iterator[Cell]:
        return chain.from_iterable(self._parts)
