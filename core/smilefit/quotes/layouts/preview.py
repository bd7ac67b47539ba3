"""The top of a table, with what each column was taken for: what a user needs to correct that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from smilefit.base.errors import InputError
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Row

ROWS = 5

_IN_REQUESTS = {"call_flag": "type", "option": "symbol"}
_SIDES = {CALL: "call_", PUT: "put_", 0: ""}


@dataclass(frozen=True)
class Preview:
    header: Row = field(default_factory=list)
    rows: Sequence[Row] = ()
    # By the column's index, under the names that a request's `columns` has.
    meanings: dict[int, str] = field(default_factory=dict)

    def set(self, index: int | None, role: str | None, sign: int = 0) -> None:
        if index is not None and role is None:
            self.meanings.pop(index, None)
        elif index is not None and role is not None:
            self.meanings[index] = _SIDES[sign] + _IN_REQUESTS.get(role, role)


class LayoutError(InputError):
    """A refusal that knows how far the columns were understood."""

    preview: Preview
