"""A title, some lines and some tables, as text and as HTML."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from html import escape
from textwrap import fill, shorten
from typing import Any, NamedTuple, Self

_WIDTH = 100
_FEW_NOTES, _NOTE_LENGTH = 3, 280
_FEW_ROWS = 10


class Block(NamedTuple):
    """A table of texts. A header that starts with > is that of numbers, set to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]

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


class Summary(str):
    """Text, which a notebook shows as tables."""

    _html: str

    @classmethod
    def of(
        cls, title: str, lines: Sequence[str], blocks: Sequence[Block], notes: Sequence[str]
    ) -> Self:
        blocks = [block for block in blocks if block.rows]
        parts = [
            "\n".join([title, *lines]),
            *(block.text() for block in blocks),
            "\n".join(fill(note, _WIDTH, subsequent_indent="  ") for note in notes),
        ]
        summary = cls("\n\n".join(filter(None, parts)))
        heading = "<br>".join([f"<strong>{escape(title)}</strong>", *map(escape, lines)])
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        tables = "".join(block.html() for block in blocks)
        summary._html = f"<div><p>{heading}</p>{tables}{items and f'<ul>{items}</ul>'}</div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Summarised:
    """Prints as a short table."""

    def _summary(self, whole: bool) -> Summary:
        raise NotImplementedError

    def summary(self) -> Summary:
        """The printed form, with its further tables and every warning in full."""
        return self._summary(whole=True)

    def __repr__(self) -> str:
        return str(self._summary(whole=False))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return self._summary(whole=False)._repr_html_()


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
        return number(value, ".7g")
    return moment(value) if isinstance(value, date) else str(value)


def number(value: float | None, form: str = ".6g") -> str:
    return "-" if value is None or value != value else format(value, form)


def points(vol: float | None) -> str:
    return number(None if vol is None else 100 * vol, ".3f")


def share(part: float | None) -> str:
    """Only all is 100%."""
    return number(part and min(part, 0.99 if part < 1 else 1), ".0%")


def moment(when: date) -> str:
    return when.isoformat(" ", "minutes") if isinstance(when, datetime) else str(when)


def counted(count: int, one: str, many: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {many or one + 's'}"
