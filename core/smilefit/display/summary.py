"""A result's outline, and that as text and as HTML."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from html import escape
from operator import attrgetter
from textwrap import fill, shorten
from typing import Any, NamedTuple, Self

from smilefit.base.notices import Notice

_WIDTH = 100
_FEW_NOTES, _NOTE_LENGTH = 3, 280
_FEW_ROWS = 10
_WRAPPING: dict[str, Any] = {
    "subsequent_indent": "  ",
    "break_long_words": False,
    "break_on_hyphens": False,
}


class Block(NamedTuple):
    """A table of texts. A header that starts with > is that of numbers, set to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str]]) -> Self:
        return cls(list(columns), list(zip(*columns.values(), strict=True)))

    def text(self) -> str:
        columns = []
        for header, *cells in zip(self.headers, *self.rows, strict=True):
            title = header.removeprefix(">")
            width = max(map(len, [title, *cells]))
            pad = str.ljust if title == header else str.rjust
            columns.append([pad(cell, width) for cell in (title, "-" * width, *cells)])
        return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))

    def html(self) -> str:
        sides = ["right" if header.startswith(">") else "left" for header in self.headers]

        def row(tag: str, cells: Sequence[str]) -> str:
            return "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )

        head = row("th", [header.removeprefix(">") for header in self.headers])
        body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in self.rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


class Outline(NamedTuple):
    """All that is shown of a result, wherever it is shown."""

    title: str
    lines: Sequence[str]
    blocks: Sequence[Block]
    notices: Sequence[Notice] = ()
    remarks: Sequence[str] = ()


class Summary(str):
    """Text, which a notebook shows as tables."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Summarised:
    """Prints as a short table."""

    def _outline(self, whole: bool) -> Outline:
        raise NotImplementedError

    def summary(self) -> Summary:
        """The printed form, with its further tables and every notice in full."""
        return summary_of(self, whole=True)

    def __repr__(self) -> str:
        return str(summary_of(self, whole=False, folded_in="summary()"))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return summary_of(self, whole=False, folded_in="summary()")._repr_html_()


def summary_of(
    result: Summarised,
    whole: bool,
    folded_in: str | None = None,
    worded: Callable[[Notice], str] = attrgetter("message"),
    width: int = _WIDTH,
) -> Summary:
    """With `folded_in`, which says where to find them, notices of `info` are only counted."""
    title, lines, blocks, notices, remarks = result._outline(whole)
    blocks = [block for block in blocks if block.rows]
    warnings, infos = (
        [worded(each) for each in notices if each.severity == severity]
        for severity in ("warning", "info")
    )
    remarks = [*notes("Warning", warnings, whole), *remarks]
    count = counted(len(infos), "note")
    rest = [f"{count}: see {folded_in}"] if folded_in and infos else notes("Note", infos, True)
    parts = [
        "\n".join([title, *lines]),
        *(block.text() for block in blocks),
        "\n".join(fill(each, width, **_WRAPPING) for each in remarks + rest),
    ]
    summary = Summary("\n\n".join(filter(None, parts)))
    heading = "<br>".join([f"<strong>{escape(title)}</strong>", *map(escape, lines)])
    tables = "".join(block.html() for block in blocks)
    fold = f"<details{' open' * (not folded_in)}><summary>{count}</summary>{_list(infos)}</details>"
    summary._html = f"<div><p>{heading}</p>{tables}{_list(remarks)}{fold * bool(infos)}</div>"
    return summary


def _list(texts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f"<ul>{items}</ul>"


def notes(label: str, texts: Sequence[str], whole: bool) -> list[str]:
    if whole:
        return [f"{label}: {text}" for text in texts]
    first = [f"{label}: {shorten(t, _NOTE_LENGTH, placeholder=' …')}" for t in texts[:_FEW_NOTES]]
    more = len(texts) - _FEW_NOTES
    return first + [f"… and {more:,} more, in summary()"] * (more > 0)


def shown_rows(count: int, whole: bool) -> Sequence[int | None]:
    """All the rows, or the first and the last few with None between them."""
    if whole or count <= _FEW_ROWS + 1:
        return range(count)
    return [*range(_FEW_ROWS // 2), None, *range(count - _FEW_ROWS // 2, count)]


def block_of(columns: Mapping[str, Any], whole: bool) -> Block:
    """Of arrays by name."""
    count = max(map(len, columns.values()), default=0)
    return Block(
        [">" * (cells.dtype.kind in "fi") + name for name, cells in columns.items()],
        [
            ["…" if row is None else _cell(cells[row]) for cells in columns.values()]
            for row in shown_rows(count, whole)
        ],
    )


def _cell(value: Any) -> str:
    if value is None or isinstance(value, float):
        return number(value, ".8g")
    return moment(value) if isinstance(value, date) else str(value)


def number(value: float | None, form: str = ".6g") -> str:
    return "-" if value is None or value != value else format(value, form)


def points(vol: float | None) -> str:
    return number(None if vol is None else 100 * vol, ".3f")


def share(part: float | None) -> str:
    """Only all is 100%."""
    if part and 0.99 < part < 1:
        return number(min(part, 0.999), ".1%")
    return number(part, ".0%")


def moment(when: date) -> str:
    return when.isoformat(" ", "minutes") if isinstance(when, datetime) else str(when)


def counted(count: int, one: str, many: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {many or one + 's'}"
