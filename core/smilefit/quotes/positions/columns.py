"""Finds the table of positions in a file, and what each of its columns holds."""

import re
from itertools import zip_longest

from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.symbols import option_sign, parse_symbol
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Cell, Row, Sheet, is_missing, is_summary
from smilefit.quotes.layouts.columns import Column, Columns, stacked
from smilefit.quotes.layouts.preview import ROWS, Preview
from smilefit.quotes.layouts.roles import check_overrides, positions_of
from smilefit.quotes.messages import MissingFieldError, bad_table, listed, too_wide
from smilefit.quotes.profiles import Profile
from smilefit.quotes.profiles.words import MEANINGS, Meaning
from smilefit.quotes.request import POSITION_ROLES, PositionFileOptions

_DIGITAL = re.compile(r"digital|binary")


def side_of(cell: Cell) -> int:
    """1 for long, −1 for short, 0 for any other word."""
    return {"long": 1, "short": -1}.get(MEANINGS["sides"](squashed(cell)) or "", 0)


def asset_of(cell: Cell) -> str | None:
    return MEANINGS["assets"](squashed(cell))


def type_of(cell: Cell) -> str | None:
    plain, is_digital = _DIGITAL.subn("", squashed(cell))
    kind = {CALL: "call", PUT: "put"}.get(option_sign(plain if is_digital else cell))
    return kind and "digital_" * bool(is_digital) + kind


def role_of(header: Cell) -> Meaning | None:
    name, usual = squashed(re.sub(r"(?<=\w) ?\(.*\)", "", str(header))), meaning_of(header)
    usual = usual.weaker() if usual and usual.role in POSITION_ROLES and not usual.sign else None
    return MEANINGS["position_columns"].ranked(name) or usual


def find_columns(sheets: list[Sheet], request: PositionFileOptions, profile: Profile) -> Columns:
    found = []
    for sheet in sheets:
        # Positions fit any row, but a title is narrower than the table.
        widths = [len(row) - row.count("") for row in sheet.top]
        for place, row in enumerate(sheet.top):
            roles = {role for _, role, _ in _named(row, request)}
            is_wide = not request.columns or 2 * widths[place] > max(widths)
            if is_wide and "quantity" in roles and roles & {"underlying", "root", "symbol"}:
                found.append((sheet, place))
                break
    if not found:
        widest = max(sheets[0].top, key=lambda row: len(row) - row.count(""))
        check_overrides(widest, request.columns)
        raise bad_table(
            "the file has no header that names a quantity, and an underlying or a symbol; its "
            f"widest row has {listed(filter(None, widest))}. Give columns or profile, or name the "
            "columns underlying, type, strike, expiry and quantity"
        )
    if len(found) > 1 and not isinstance(request.sheet, list):
        names = listed(sheet.name or sheet.path for sheet, _ in found)
        raise MissingFieldError(f"the sheets {names} all hold positions: give sheet", field="sheet")
    return stacked([_columns(sheet, place, request, profile) for sheet, place in found])


def _named(header: Row, request: PositionFileOptions) -> list[tuple[int, str, int]]:
    """The rank, the role and the place of each column that has a role. The caller's rank -1."""
    given = {n: role for role, at in request.columns.items() for n in positions_of(header, at)}
    found = [(role_of(name), n) for n, name in enumerate(header) if n not in given]
    named = [(m.rank, m.role, n) for m, n in found if m and m.role not in request.columns]
    return sorted(named + [(-1, role, n) for n, role in given.items()])


def _confirmed(role: str, words: set[Cell]) -> str | None:
    """Type, Side and Position each name several things, so there the cells choose."""
    if role not in ("type", "side", "asset_class", "quantity"):
        return role
    if any(map(type_of, words)):
        return "type"
    if any(side_of(word) > 0 for word in words):
        return "side"
    if role == "type":  # At Fidelity it is Margin, Cash or Short.
        return "asset_class" if any(asset_of(x) and squashed(x) != "cash" for x in words) else None
    return role


def _columns(sheet: Sheet, place: int, request: PositionFileOptions, profile: Profile) -> Columns:
    header = sheet.rows[place]
    check_overrides(header, request.columns)
    body = [n for n in range(place + 1, len(sheet.rows)) if sheet.rows[n] != header]
    if not body:
        raise bad_table("the file has a header and no positions under it")
    lines, rows = [sheet.lines[n] for n in body], [sheet.rows[n] for n in body]
    for row, line in zip(rows, lines, strict=True):
        if any(row[len(header) :]):
            raise too_wide(line)
    table = [
        Column(str(name), ["" if is_missing(cell) else cell for cell in cells], index=n)
        for n, (name, *cells) in enumerate(zip_longest(header, *rows, fillvalue=""))
    ]
    columns = Columns(lines, spare=table, preview=Preview(header, rows[:ROWS]))
    for rank, named, n in _named(header, request):
        words = set(table[n].cells) - {""}
        is_option = named in ("symbol", "id") and any(parse_symbol(x, profile) for x in words)
        for role in [named if rank < 0 else _confirmed(named, words)] + ["option"] * is_option:
            if role and words and role not in columns.by_role and request.columns.get(role, 1):
                columns.assign(role, table[n])
    columns.by_role["total"] = Column("", ["total" * is_summary(row) for row in rows])
    # Long and Short can also be the term of a tax lot, so an unknown header settles nothing.
    hints: list[Cell] = [""] * len(rows)
    for column in columns.spare if "side" not in request.columns else ():
        words = set(column.cells) - {""}
        if all(map(side_of, words)) or "short" in map(squashed, words):
            for n in (n for n, cell in enumerate(column.cells) if side_of(cell) < 0):
                hints[n] = f"{column} has {column.cells[n]!r}"
    columns.by_role["unused_short"] = Column("", hints)
    return columns
