"""One option a row, with the columns known by role: the form that every layout is brought to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, NamedTuple, TypeVar

from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.layouts.preview import Preview
from smilefit.quotes.layouts.views import Joined, Mapped
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.profiles import Profile
from smilefit.quotes.request import PositionFileOptions, QuoteFileOptions

R = TypeVar("R", QuoteFileOptions, PositionFileOptions)
PRICE_ROLES = ("bid", "ask", "price", "last")
VALUE_ROLES = (*PRICE_ROLES, "implied_vol", "bid_vol", "ask_vol")


class FileContext(NamedTuple, Generic[R]):
    """What every step of one file's reading has at hand."""

    request: R
    numbers: NumberReader
    trail: AuditTrail
    profile: Profile


Context = FileContext[QuoteFileOptions]


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[Cell]
    # Where it came from, in words for the user.
    origin: str = ""
    index: int | None = None  # Its place in the sheet, if it has one.

    def __str__(self) -> str:
        unnamed = self.header == "" and self.index is not None
        return self.origin or f"column {(self.index or 0) + 1 if unnamed else repr(self.header)}"


@dataclass
class Columns:
    lines: list[int]
    by_role: dict[str, Column] = field(default_factory=dict)
    # The columns and facts that have no role. Their contents may yet earn one, or check one.
    spare: list[Column] = field(default_factory=list)
    preview: Preview = field(default_factory=Preview)
    layout: Literal["table", "matrix", "delta_grid"] = "table"

    def cells(self, role: str) -> Sequence[Cell]:
        return self.by_role[role].cells if role in self.by_role else [""] * len(self.lines)

    def add_facts(self, facts: dict[str, Column]) -> None:
        """Repeat each fact on every row. It is spare if a column has its role."""
        for role, fact in facts.items():
            column = replace(fact, cells=list(fact.cells) * len(self.lines))
            if role in self.by_role or role.startswith("?"):
                self.spare.append(column)
            else:
                self.by_role[role] = column

    def assign(self, role: str, column: Column | None) -> None:
        """Give a role to another column, or to none."""
        if (former := self.by_role.pop(role, None)) and former.index is not None:
            self.preview.meanings.pop(former.index, None)
        if column:
            self.spare = [other for other in self.spare if other is not column]
            self.by_role[role] = column
            self.preview.set(column.index, role)

    def copy(self, rows: Sequence[int] | None = None) -> "Columns":
        """These rows, or all, for a reading that may assign roles."""

        def part(column: Column) -> Column:
            cell_of = column.cells.__getitem__
            return column if rows is None else replace(column, cells=Mapped(cell_of, rows))

        return Columns(
            self.lines if rows is None else [self.lines[n] for n in rows],
            {role: part(column) for role, column in self.by_role.items()},
            [part(column) for column in self.spare],
            replace(self.preview, meanings=dict(self.preview.meanings)),
            self.layout,
        )


def carried_down(cells: Sequence[Cell]) -> list[Cell]:
    """With each gap filled from the cell above it."""
    filled: list[Cell] = []
    for cell in cells:
        filled.append(filled[-1] if cell == "" and filled else cell)
    return filled


def stacked(parts: Sequence[Columns]) -> Columns:
    def joined(named: Callable[[Columns], dict[str, Column]]) -> dict[str, Column]:
        each = [named(part) for part in parts]
        whole = {}
        for name, first in {n: c for found in reversed(each) for n, c in found.items()}.items():
            pieces = (
                found[name].cells if name in found else [""] * len(part.lines)
                for part, found in zip(parts, each, strict=True)
            )
            whole[name] = replace(first, cells=Joined(list(pieces)))
        return whole

    spare = joined(lambda part: {f"{c.index} {c.header} {n}": c for n, c in enumerate(part.spare)})
    lines = [line for part in parts for line in part.lines]
    by_role = joined(lambda part: part.by_role)
    return replace(parts[0], lines=lines, by_role=by_role, spare=[*spare.values()])
