"""A table with named columns, and one option or one strike a row."""

from collections.abc import Callable, Sequence
from itertools import chain, zip_longest

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import contract_month, find_date
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.cells.symbols import parse_symbol
from smilefit.quotes.files.sheet import ENCLOSING, Cell, Row, Sheet, is_summary, sample
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns
from smilefit.quotes.layouts.contents import by_contents
from smilefit.quotes.layouts.preview import ROWS, Preview
from smilefit.quotes.layouts.roles import (
    Overrides,
    Roles,
    assign_roles,
    check_overrides,
    named_meanings,
)
from smilefit.quotes.layouts.sides import one_option_a_row
from smilefit.quotes.layouts.titles import OTHER_DATES, title_facts, type_mentioned
from smilefit.quotes.messages import AuditTrail, shown

_MAX_FOOTER_ROWS = 10
_CONTRACT_ROLES = ("strike", "moneyness", "symbol")


def read_table(
    sheet: Sheet,
    overrides: Overrides,
    numbers: NumberReader,
    trail: AuditTrail,
    *,
    may_guess: bool = False,
) -> Columns | None:
    """None unless some header has both a contract and a price or volatility.

    With `may_guess`, the contents may supply the one of these that no name does.
    """
    for start, header in _headers(sheet, overrides):
        rows, lines = sheet.rows[start:], sheet.lines[start:]
        header = _aligned(header, rows, sheet.delimiter)
        cells = _transposed(rows, len(header))
        roles = assign_roles(header, cells, overrides)
        is_half_known = any(role in (*VALUE_ROLES, *_CONTRACT_ROLES) for role, _ in roles)
        guessed = by_contents(header, cells, roles, numbers) if may_guess and is_half_known else {}
        guessed = {role: index for role, index in guessed.items() if role not in overrides}
        roles |= {(role, 0): [index] for role, index in guessed.items()}
        present = {role for role, _ in roles}
        is_by_delta = {"delta", "implied_vol"} <= present or {"delta", "bid_vol"} <= present
        if present.isdisjoint(VALUE_ROLES):
            continue
        if present.isdisjoint(_CONTRACT_ROLES) and (not is_by_delta or {"bid", "ask"} & present):
            continue
        check_overrides(header, overrides)
        for role, index in guessed.items():
            column = Column(str(header[index]), [], index=index)
            trail.warn(
                f"No header names the {role}, and {column} was taken for it by its numbers: "
                "check columns"
            )
        titles = sheet.rows[: max(start - 1, 0)]
        return _read_body(header, rows, lines, titles, roles, overrides, numbers, trail)
    return None


def best_effort(
    sheet: Sheet, overrides: Overrides, numbers: NumberReader
) -> tuple[Preview, dict[str, int]]:
    """For a refusal: what the likeliest header says, and what else the contents suggest."""
    start, header = next(iter(_headers(sheet, overrides)), (0, []))
    rows = sheet.rows[start:]
    header = header + [""] * (max(map(len, rows[:ROWS]), default=0) - len(header))
    cells = _transposed(rows, len(header))
    roles = assign_roles(header, cells, overrides)
    preview = Preview(header, rows[:ROWS])
    for (role, sign), found in roles.items():
        for index in found:
            preview.set(index, role, sign if role != "strike" else 0)
    return preview, by_contents(header, cells, roles, numbers)


def _headers(sheet: Sheet, overrides: Overrides) -> list[tuple[int, Row]]:
    """The likeliest headers, each with the position of the row after it."""
    found = []
    for index, row in enumerate(sheet.top):
        if sum(map(is_number, row)) > sum(bool(meaning_of(cell)) for cell in row):
            continue
        # A name in a cell merged over two rows stands in the upper one.
        earlier = (cells for cells in reversed(sheet.rows[:index]) if sample(cells))
        above = next(earlier, [])
        header = [
            upper if name == "" and _names_contract(upper) else name
            for name, upper in zip_longest(row, above[: len(row) + 1], fillvalue="")
        ]
        meanings = named_meanings(
            header, {k: v for k, v in overrides.items() if isinstance(v, str)}
        )
        roles = {meaning.role for meaning in meanings if meaning}
        if roles or not any(map(is_number, row)):
            # A header in an unknown language is still wider than the titles above it.
            width = 0 if roles else len(row) - row.count("")
            found.append((-len(roles), -width, index + 1, header))
    headers = [(start, header) for *_, start, header in sorted(found, key=lambda f: f[:3])[:3]]
    if any(isinstance(wanted, int) for wanted in overrides.values()):
        # Positions fit any row, but a title or a summary is narrower than the table.
        widest = max(map(len, sheet.top))
        headers.sort(key=lambda found: 2 * (len(found[1]) - found[1].count("")) < widest)
        headers.append((0, [""] * max(map(len, sheet.rows))))
    return headers


def _names_contract(name: Cell) -> bool:
    meaning = meaning_of(name)
    return bool(meaning and meaning.role in ("strike", "expiry", "maturity"))


def _aligned(header: Row, rows: list[Row], delimiter: str | None) -> Row:
    """The header, with a name for the row numbers that R writes without one, or for a margin."""
    top = rows[:200]
    has_margin = top and all(len(row) == len(header) + 1 and row[0] == "" for row in top)
    if delimiter and has_margin and any(header[:1]):
        return ["", *header]
    longer = [row for row in top if any(row[len(header) :])]
    if delimiter is None or 2 * len(longer) <= len(top):
        return header
    if all(len(row) == len(header) + 1 and str(row[0]).isdecimal() for row in longer) and len(
        {row[0] for row in longer}
    ) == len(top):
        return ["", *header]
    if all(len(row) == len(header) + 1 and not is_number(row[-1]) for row in longer):
        return [*header, ""]
    named = {meaning.role for meaning in map(meaning_of, header) if meaning}
    if named.isdisjoint(VALUE_ROLES) or named.isdisjoint(_CONTRACT_ROLES) or len(header) < 3:
        return header  # A title, and not the header.
    raise InputError(
        f"the file's rows have more cells than its header ({len(longer[0])} against "
        f"{len(header)}): name every column, and put values that contain {shown(delimiter)} in "
        "quotes",
        field="file",
    )


def _transposed(rows: list[Row], width: int) -> list[Sequence[Cell]]:
    if set(map(len, rows)) == {width}:  # Slices need no iterator for each row.
        flat = tuple(chain.from_iterable(rows))
        return [flat[index::width] for index in range(width)]
    columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
    return (columns + [[""] * len(rows)] * width)[:width]


def _read_body(
    header: Row,
    rows: list[Row],
    lines: list[int],
    titles: list[Row],
    roles: Roles,
    overrides: Overrides,
    numbers: NumberReader,
    trail: AuditTrail,
) -> Columns:
    is_option = _option_test(roles)
    own = [index for index, name in enumerate(header) if not str(name).startswith(ENCLOSING)]
    kept: list[Row] = []
    kept_lines: list[int] = []
    labels: dict[int, list[Row]] = {}
    for row, line in zip(rows, lines, strict=True):
        if is_summary(row):
            continue
        if not is_option(row):
            label = [row[index] for index in own if index < len(row) and row[index] != ""]
            is_garbled = kept and 2 * len(label) > len(own) and not any(map(meaning_of, label))
            if not is_garbled:
                labels.setdefault(len(kept), []).append(label)
                continue
        # With cells to spare, nobody can tell which of them have slipped into the wrong column.
        is_overlong = len(row) > len(header) and any(map(is_number, row[len(header) :]))
        kept.append([] if is_overlong else row)
        kept_lines.append(line)
    footer = labels.pop(len(kept), [])[:_MAX_FOOTER_ROWS]
    sections = _sections(labels, titles, len(kept))
    table = [
        Column(str(header[index]), cells, index=index)
        for index, cells in enumerate(_transposed(kept, len(header)))
    ]
    banner = titles[-1] if titles else []
    preview = Preview(header, kept[:ROWS])
    columns = one_option_a_row(
        table, roles, sections, kept_lines, banner, preview, overrides, numbers, trail
    )
    # JSON has no title rows, but may have their text in a field around the records.
    footer += [
        [cell]
        for name, cell in zip(header, kept[0] if kept else (), strict=False)
        if str(name).startswith(ENCLOSING) and " " in str(cell)
    ]
    if "expiry" in sections and (heading := sections["expiry"].cells[0]):
        # The first section's heading stands among the titles, and is no date of quotes.
        titles = [row for row in titles if _expiry_in(row) != heading]
    facts = title_facts(titles + footer)
    columns.add_facts({role: fact for role, fact in facts.items() if role not in overrides})
    return columns


def _option_test(roles: Roles) -> Callable[[Row], bool]:
    """Tells rows of options, however faulty, from headings, units and footnotes."""
    numeric, symbols = (
        [index for (role, _), found in roles.items() if role in wanted for index in found]
        for wanted in (("strike", "moneyness", *VALUE_ROLES), ("symbol",))
    )

    def is_option(row: Row) -> bool:
        if len(row) - row.count("") < 2:
            return False
        for index in numeric:
            if index < len(row) and (
                str(row[index]).replace(".", "").isdecimal() or is_number(row[index])
            ):
                return True
        return any(index < len(row) and parse_symbol(row[index]) for index in symbols)

    return is_option


def _expiry_in(label: Row) -> str | None:
    text = ", ".join(str(cell) for cell in label if cell != "")
    if OTHER_DATES.search(text):
        return None
    if match := find_date(text):
        return match[0]
    return text if contract_month(text) else None


def _type_in(label: Row) -> str | None:
    return type_mentioned(" ".join(map(str, label)))


def _sections(labels: dict[int, list[Row]], titles: list[Row], count: int) -> dict[str, Column]:
    """Columns for what headings between the rows say: "Puts", or "January 17, 2025"."""
    sections = {}
    for role, read in (("expiry", _expiry_in), ("type", _type_in)):
        headings = {
            start: value for start, rows in labels.items() for row in rows if (value := read(row))
        }
        if not headings:
            continue
        current = next(filter(None, map(read, reversed(titles))), "")
        cells: Row = []
        for index in range(count):
            current = headings.get(index, current)
            cells.append(current)
        sections[role] = Column("", cells, "the headings between the rows")
    return sections
