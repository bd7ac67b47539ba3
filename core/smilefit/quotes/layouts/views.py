"""Columns whose cells stay in the sheet's rows. Most of a vendor's are only ever sampled."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from operator import itemgetter
from typing import overload

from smilefit.quotes.files.sheet import Cell, Row


class _View(Sequence[Cell]):
    @abstractmethod
    def _cell(self, row: int) -> Cell: ...

    @overload
    def __getitem__(self, rows: int) -> Cell: ...
    @overload
    def __getitem__(self, rows: slice) -> list[Cell]: ...
    def __getitem__(self, rows: int | slice) -> Cell | list[Cell]:
        if isinstance(rows, slice):
            return list(map(self._cell, range(len(self))[rows]))
        return self._cell(rows)


class Down(_View):
    """One cell of each row. All rows must reach that far."""

    def __init__(self, rows: Sequence[Row], index: int) -> None:
        self._rows, self._index = rows, index

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Cell]:
        return map(itemgetter(self._index), self._rows)

    def _cell(self, row: int) -> Cell:
        return self._rows[row][self._index]


class Joined(_View):
    """Columns one below the other."""

    def __init__(self, parts: Sequence[Sequence[Cell]]) -> None:
        self._parts = parts
        self._starts = [0, *accumulate(map(len, parts))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Cell]:
        return chain.from_iterable(self._parts)

    def _cell(self, row: int) -> Cell:
        row = range(len(self))[row]
        part = bisect_right(self._starts, row) - 1
        return self._parts[part][row - self._starts[part]]


class Picked(_View):
    """Some rows of a column."""

    def __init__(self, cells: Sequence[Cell], rows: Sequence[int]) -> None:
        self._cells, self._rows = cells, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Cell]:
        return map(self._cells.__getitem__, self._rows)

    def _cell(self, row: int) -> Cell:
        return self._cells[self._rows[row]]
