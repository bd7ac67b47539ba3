"""A table with named columns, and one option or one strike a row."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import contract_month, find_date
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.cells.symbols import parse_symbol
from smilefit.quotes.files.sheet import ENCLOSING, Cell, Row, Sheet, is_summary, sample
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns
from smilefit.quotes.layouts.deltas import refuse_deltas
from smilefit.quotes.layouts.roles import (
    Overrides,
    Roles,
    assign_roles,
    check_overrides,
    named_meanings,
)
from smilefit.quotes.layouts.sides import one_option_a_row
from smilefit.quotes.layouts.titles import EXPORT_WORDS, title_facts, type_mentioned
from smilefit.quotes.messages import AuditTrail, shown

_MAX_FOOTER_ROWS = 10
_CONTRACT_ROLES = ("strike", "moneyness", "symbol")


def read_table(
    sheet: Sheet, overrides: Overrides, numbers: NumberReader, trail: AuditTrail
) -> Columns | None:
    """None unless some header names both a contract and a price or volatility."""
    for start, header in _headers(sheet, overrides):
        rows, lines = sheet.rows[start:], sheet.lines[start:]
        header = _aligned(header, rows, sheet.delimiter)
        cells = _transposed(rows, len(header))
        roles = assign_roles(header, cells, overrides)
        present = {role for role, _ in roles}
        if present.isdisjoint(VALUE_ROLES):
            continue
        if present.isdisjoint(_CONTRACT_ROLES):
            if "delta" in present and present.isdisjoint(("bid", "ask")):
                refuse_deltas(cells[next(roles[key] for key in roles if key[0] == "delta")[0]])
            continue
        check_overrides(header, overrides)
        titles = sheet.rows[: max(start - 1, 0)]
        return _read_body(header, rows, lines, titles, roles, numbers, trail)
    return None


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
            found.append((-len(roles), index + 1, header))
    headers = [(start, header) for _, start, header in sorted(found, key=lambda f: f[:2])[:3]]
    if any(isinstance(wanted, int) for wanted in overrides.values()):
        headers.append((0, [""] * max(map(len, sheet.rows))))
    return headers


def _names_contract(name: Cell) -> bool:
    meaning = meaning_of(name)
    return bool(meaning and meaning.role in ("strike", "expiry", "maturity"))


def _aligned(header: Row, rows: list[Row], delimiter: str | None) -> Row:
    """The header, with a name for the row numbers that R writes without one."""
    top = rows[:200]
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
    columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
    return (columns + [[""] * len(rows)] * width)[:width]


def _read_body(
    header: Row,
    rows: list[Row],
    lines: list[int],
    titles: list[Row],
    roles: Roles,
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
        Column(str(name), cells)
        for name, cells in zip(header, _transposed(kept, len(header)), strict=True)
    ]
    banner = titles[-1] if titles else []
    columns = one_option_a_row(table, roles, sections, kept_lines, banner, numbers, trail)
    # JSON has no title rows, but may have their text in a field around the records.
    footer += [
        [cell]
        for name, cell in zip(header, kept[0] if kept else (), strict=False)
        if str(name).startswith(ENCLOSING) and " " in str(cell)
    ]
    facts = title_facts(titles + footer)
    if "expiry" in sections and "valuation_date" in facts:
        # The first section's heading stands among the titles, and is no date of quotes.
        heading = str(sections["expiry"].cells[0])
        if heading and str(facts["valuation_date"].cells[0]).startswith(heading):
            facts = title_facts([row for row in titles if _expiry_in(row) != heading] + footer)
    columns.add_facts(facts)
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
        return any(
            index < len(row)
            and (str(row[index]).replace(".", "").isdecimal() or is_number(row[index]))
            for index in numeric
        ) or any(index < len(row) and parse_symbol(row[index]) for index in symbols)

    return is_option


def _expiry_in(label: Row) -> str | None:
    text = ", ".join(str(cell) for cell in label if cell != "")
    if EXPORT_WORDS.search(text):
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
