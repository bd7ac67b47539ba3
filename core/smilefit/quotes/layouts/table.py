"""A table with named columns, and one option or one strike a row."""

from collections.abc import Sequence
from itertools import compress, zip_longest
from operator import itemgetter

import numpy as np

from smilefit.base.arrays import Mask
from smilefit.quotes.cells.dates import contract_month, find_date
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.cells.symbols import parse_symbol
from smilefit.quotes.files.sheet import ENCLOSING, Cell, Row, Sheet, is_summary, sample
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, Context, carried_down
from smilefit.quotes.layouts.contents import by_contents
from smilefit.quotes.layouts.preview import ROWS, Preview
from smilefit.quotes.layouts.roles import Roles, assign_roles, check_overrides, named_meanings
from smilefit.quotes.layouts.sides import one_option_a_row
from smilefit.quotes.layouts.titles import title_facts, type_mentioned
from smilefit.quotes.layouts.views import Mapped
from smilefit.quotes.messages import too_wide
from smilefit.quotes.profiles.words import PATTERNS

_Cells = list[Sequence[Cell]]  # By column.

_MAX_FOOTER_ROWS = 10
_CONTRACT_ROLES = ("strike", "moneyness", "symbol")


def read_table(sheet: Sheet, context: Context, *, may_guess: bool = False) -> Columns | None:
    """None unless some header has both a contract and a price or volatility.

    With `may_guess`, the contents may supply the one of these that no name does.
    """
    overrides, numbers = context.request.columns, context.numbers
    for start, header in _headers(sheet, context):
        header = _aligned(header, sheet, start)
        cells = _transposed(sheet.rows[start:], len(header))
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
        if guessed:
            taken = (f"{Column(str(header[n]), [], index=n)} as {r}" for r, n in guessed.items())
            message = f"The numbers, and no header, point to {', '.join(taken)}: check columns"
            positions = {role: index + 1 for role, index in guessed.items()}
            context.trail.notice("columns_guessed", message, field="columns", columns=positions)
        return _read_body(sheet, start, header, cells, roles, context)
    return None


def best_effort(sheet: Sheet, context: Context) -> tuple[Preview, dict[str, int]]:
    """For a refusal: what the likeliest header says, and what else the contents suggest."""
    start, header = next(iter(_headers(sheet, context)), (0, []))
    rows = sheet.rows[start:]
    header = header + [""] * (max(map(len, rows[:ROWS]), default=0) - len(header))
    cells = _transposed(rows, len(header))
    roles = assign_roles(header, cells, context.request.columns)
    preview = Preview(header, rows[:ROWS])
    for (role, sign), found in roles.items():
        for index in found:
            preview.set(index, role, sign if role != "strike" else 0)
    return preview, by_contents(header, cells, roles, context.numbers)


def _headers(sheet: Sheet, context: Context) -> list[tuple[int, Row]]:
    """The likeliest headers, each with the position of the row after it."""
    found, overrides = [], context.request.columns
    by_name = {k: v for k, v in overrides.items() if isinstance(v, str)}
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
        roles = {meaning.role for meaning in named_meanings(header, by_name) if meaning}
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


def _aligned(header: Row, sheet: Sheet, start: int) -> Row:
    """The header, with a name for the row numbers that R writes without one, or for a margin."""
    top, delimiter = sheet.rows[start : start + 200], sheet.delimiter
    has_margin = top and all(len(row) == len(header) + 1 and row[0] == "" for row in top)
    if delimiter and has_margin and any(header[:1]):
        return ["", *header]
    longer = [row for row in top if any(row[len(header) :])]
    if delimiter is None or 2 * len(longer) <= len(top):
        return header
    if all(len(row) == len(header) + 1 for row in longer):
        firsts = {row[0] for row in longer}
        if len(firsts) == len(top) and all(str(cell).isdecimal() for cell in firsts):
            return ["", *header]
        if not any(is_number(row[-1]) for row in longer):
            return [*header, ""]
    named = {meaning.role for meaning in map(meaning_of, header) if meaning}
    if named.isdisjoint(VALUE_ROLES) or named.isdisjoint(_CONTRACT_ROLES) or len(header) < 3:
        return header  # A title, and not the header.
    raise too_wide(sheet.lines[start + top.index(longer[0])])


def _transposed(rows: list[Row], width: int) -> _Cells:
    whole = [row if len(row) >= width else row + [""] * (width - len(row)) for row in rows]
    return [Mapped(itemgetter(index), whole) for index in range(width)]


def _read_body(
    sheet: Sheet, start: int, header: Row, cells: _Cells, roles: Roles, context: Context
) -> Columns:
    rows, lines, titles = sheet.rows[start:], sheet.lines[start:], sheet.rows[: max(start - 1, 0)]
    own = [index for index, name in enumerate(header) if not str(name).startswith(ENCLOSING)]
    is_option = _are_options(rows, cells, roles)
    is_kept = ~np.fromiter(map(is_summary, rows), bool, len(rows))
    labels: dict[int, list[Row]] = {}
    left_out = 0
    for place in np.flatnonzero(~(is_option & is_kept)).tolist():
        row, above = rows[place], place - left_out
        if is_kept[place]:
            label = [row[index] for index in own if index < len(row) and row[index] != ""]
            if above and 2 * len(label) > len(own) and not any(map(meaning_of, label)):
                continue  # A garbled option.
            labels.setdefault(above, []).append(label)
        is_kept[place] = False
        left_out += 1
    # With cells to spare, nobody can tell which of them have slipped into the wrong column.
    width = len(header)
    kept = [
        [] if len(row) > width and any(map(is_number, row[width:])) else row
        for row in compress(rows, is_kept.tolist())
    ]
    kept_lines = list(compress(lines, is_kept.tolist()))
    if kept != rows:
        cells = _transposed(kept, width)
    footer = labels.pop(len(kept), [])[:_MAX_FOOTER_ROWS]
    sections = _sections(labels, titles, len(kept))
    table = [Column(str(header[n]), column, index=n) for n, column in enumerate(cells)]
    banner = titles[-1] if titles else []
    shared = Columns(kept_lines, sections, preview=Preview(header, kept[:ROWS]))
    columns = one_option_a_row(table, roles, shared, banner, context)
    # JSON has no title rows, but may have their text in a field around the records.
    footer += [
        [cell]
        for name, cell in zip(header, kept[0] if kept else (), strict=False)
        if str(name).startswith(ENCLOSING) and " " in str(cell) and not _names_contract(name)
    ]
    if "expiry" in sections and (heading := sections["expiry"].cells[0]):
        # The first section's heading stands among the titles, and is no date of quotes.
        titles = [row for row in titles if _expiry_in(row) != heading]
    facts, given = title_facts(titles + footer), context.request.columns
    columns.add_facts({role: fact for role, fact in facts.items() if role not in given})
    return columns


def _are_options(rows: list[Row], cells: _Cells, roles: Roles) -> Mask:
    """Tells rows of options, however faulty, from headings, units and footnotes."""

    def is_numeric(cell: Cell) -> bool:
        return str(cell).replace(".", "").isdecimal() or is_number(cell)

    found = np.zeros(len(rows), bool)
    for wanted in ("strike", "moneyness", *VALUE_ROLES, "symbol"):
        test = parse_symbol if wanted == "symbol" else is_numeric
        for index in (n for (role, _), places in roles.items() if role == wanted for n in places):
            if not found.all():  # The first column mostly settles all rows.
                found[~found] = distinct(compress(cells[index], (~found).tolist())).map(test, bool)
    # The first two cells mostly spare the count.
    has_two = (
        (len(row) > 1 and row[0] != "" != row[1]) or len(row) - row.count("") > 1 for row in rows
    )
    found &= np.fromiter(has_two, bool, len(rows))
    return found


def _expiry_in(label: Row) -> str | None:
    text = ", ".join(str(cell) for cell in label if cell != "")
    if PATTERNS["other_dates"].search(text):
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
        first = next(filter(None, map(read, reversed(titles))), "")
        starts = [headings.get(index, "" if index else first) for index in range(count)]
        sections[role] = Column("", carried_down(starts), "the headings between the rows")
    return sections
