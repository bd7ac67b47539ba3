"""The top of a table, with what each column was taken for: what a user needs to correct that."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from pydantic import Field

from smilefit.base.errors import InputError
from smilefit.base.schema import Result
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Row, as_text

ROWS, _MAX_SHOWN = 5, 40

_IN_REQUESTS = {"call_flag": "type", "option": "symbol"}
_SIDES = {CALL: "call_", PUT: "put_", 0: ""}


class ColumnReading(Result):
    position: int = Field(description="From 1")
    header: str
    meaning: str | None = Field(description="As in a request's columns; null if it was not used")
    cells: list[str] = Field(description="The first few")


class QuoteFileError(InputError):
    """A refusal of a file, with how its columns were understood as far as the reading came."""

    columns: list[ColumnReading]


@dataclass(frozen=True)
class Preview:
    header: Row = field(default_factory=list)
    rows: Sequence[Row] = ()
    # By the column's index, under the names that a request's `columns` has.
    meanings: dict[int, str] = field(default_factory=dict)

    def set(self, index: int | None, role: str, sign: int = 0) -> None:
        if index is not None:
            self.meanings[index] = _SIDES[sign] + _IN_REQUESTS.get(role, role)

    def understood(self) -> list[ColumnReading]:
        found = []
        for n, column in enumerate(zip_longest(self.header, *self.rows, fillvalue="")):
            header, *cells = (as_text(cell)[:_MAX_SHOWN] for cell in column)
            if n < len(self.header) and (header or n in self.meanings or any(cells)):
                meaning = self.meanings.get(n)
                found.append(
                    ColumnReading(position=n + 1, header=header, meaning=meaning, cells=cells)
                )
        return found
