"""One option a row, with the columns known by role: the form that every layout is brought to."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import Cell

PRICE_ROLES = ("bid", "ask", "price", "last")
VALUE_ROLES = (*PRICE_ROLES, "implied_vol", "bid_vol", "ask_vol")


class NoQuotesError(InputError):
    """A sheet holds no quotes in any known layout. Another sheet may."""


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[Cell]
    # Where it came from, in words for the user.
    origin: str = ""

    def __str__(self) -> str:
        return self.origin or f"column '{self.header}'"


@dataclass
class Columns:
    lines: list[int]
    by_role: dict[str, Column] = field(default_factory=dict)

    def cells(self, role: str) -> Sequence[Cell]:
        return self.by_role[role].cells if role in self.by_role else [""] * len(self.lines)

    def add_facts(self, facts: dict[str, Column]) -> None:
        """Repeat each fact on every row, unless a column has its role."""
        for role, fact in facts.items():
            cells = list(fact.cells) * len(self.lines)
            self.by_role.setdefault(role, Column(fact.header, cells, fact.origin))


def stacked(parts: Sequence[Columns]) -> Columns:
    whole = Columns([line for part in parts for line in part.lines])
    for role, column in {r: c for part in reversed(parts) for r, c in part.by_role.items()}.items():
        cells = [cell for part in parts for cell in part.cells(role)]
        whole.by_role[role] = Column(column.header, cells, column.origin)
    return whole
