"""Volatilities under labels such as ATM, 25D Put or RR25, with the tenors along the other side."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.dates import is_expiry, names_a_time
from smilefit.quotes.cells.headers import squashed
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.cells.pillars import parse_pillar
from smilefit.quotes.files.sheet import Cell, Row, Sheet, is_missing, mostly
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, Context, stacked
from smilefit.quotes.layouts.preview import ROWS, Preview
from smilefit.quotes.layouts.roles import Overrides, assign_roles
from smilefit.quotes.layouts.titles import title_facts
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.profiles.words import MEANINGS

_SIDE = re.compile("(?<![a-z])(bid|ask|offer)(?![a-z])", re.IGNORECASE)
_NOT_OF_A_TENOR = (*VALUE_ROLES, "strike", "moneyness", "delta", "symbol")


def looks_like_deltas(levels: Floats) -> bool:
    """Whether the levels are the likes of 10, 25, 50, 75 and 90, with or without signs."""
    size = np.abs(levels) * (100 if np.abs(levels).max() < 1 else 1)
    is_round = np.allclose(size, 5 * np.round(size / 5))
    spans_the_smile = size.min() <= 25 and (size.max() >= 75 or levels.min() < 0 < levels.max())
    is_mirrored = np.isclose(size.min() + size.max(), 100) or levels.min() < 0 < size.min()
    return bool(
        is_round and size.min() > 0 and size.max() < 100 and spans_the_smile and is_mirrored
    )


def read_by_delta(sheet: Sheet, context: Context) -> Columns | None:
    """None unless labels show the deltas. Plain numbers are left to the matrix."""
    for top, row in enumerate(sheet.top):
        if _names_pillars(row):
            rows, lines = sheet.rows[top:], sheet.lines[top:]
            columns = _read(rows, lines, context.request.columns, context.trail)
            columns.add_facts(title_facts(sheet.rows[:top]))
            return columns
    return _read_turned(sheet, context.trail)


def _read_turned(sheet: Sheet, trail: AuditTrail) -> Columns | None:
    """The deltas run down, and the tenors across."""
    sides = list(zip_longest(*sheet.top, fillvalue=""))[:3]
    left = next((n for n, cells in enumerate(sides) if _names_pillars(list(cells))), None)
    if left is None or len(sheet.rows) > len(sheet.top):
        return None
    first = next(n for n, cell in enumerate(sides[left]) if _label(cell))
    above = (n for n in reversed(range(first)) if mostly(sheet.rows[n], names_a_time))
    top = next(above, first - 1)
    turned = [list(cells) for cells in zip_longest(*sheet.rows[max(top, 0) :], fillvalue="")]
    columns = _read(turned[left:], [sheet.lines[first]] * len(turned[left:]), {}, trail)
    line_of = dict(zip(map(_label, sides[left]), sheet.lines, strict=True))
    labels = map(str, columns.cells("delta"))
    columns.lines = [line_of.get(label, sheet.lines[first]) for label in labels]
    columns.add_facts(title_facts(sheet.rows[: max(top, 0)]))
    columns.by_role = {role: replace(c, index=None) for role, c in columns.by_role.items()}
    header = sheet.rows[max(top, 0)]
    meanings = dict.fromkeys(range(left + 1, len(header)), "implied_vol") | {left: "delta"}
    columns.preview = Preview(header, sheet.rows[top + 1 : top + 1 + ROWS], meanings)
    return columns


def _label(cell: Cell) -> str:
    label = _SIDE.sub("", str(cell)).strip(" _")
    return label if parse_pillar(label) else ""


def _names_pillars(row: Row) -> bool:
    kinds = [pillar.kind for cell in row if (pillar := parse_pillar(_label(cell)))]
    named = [kind for kind in kinds if kind != "delta"]
    return (len(named) > 1 and set(named) != {"atm"}) or bool(_wings(row))


def _wings(row: Row) -> dict[int, str]:
    """The labels of 10, 25, ATM, 25, 10: by custom the puts come first."""
    middle = next((n for n, cell in enumerate(row) if squashed(cell) == "atm"), 0)
    wings: dict[int, str] = {}
    for step in range(1, min(middle, len(row) - middle - 1) + 1):
        left, right = (str(row[middle + n]).removesuffix(".0") for n in (-step, step))
        if left == right and parse_pillar(f"{left} put"):
            wings |= {middle - step: f"{left} put", middle + step: f"{right} call"}
    return wings


def _read(rows: list[Row], lines: list[int], overrides: Overrides, trail: AuditTrail) -> Columns:
    header = rows[0] + [""] * (max(map(len, rows[:3])) - len(rows[0]))
    if all(map(_label, rows[0])) and len(header) == len(rows[0]) + 1:
        header = ["", *rows[0]]  # It has no corner.
    if wings := _wings(header):
        trail.assume("The deltas before ATM are those of puts, and the ones after it of calls")
    has_sides = any(MEANINGS["vol_sides"](squashed(cell)) for row in rows[1:2] for cell in row)
    below = rows[1] if has_sides else []
    # For each pillar, the column of its bid, its ask or its mid.
    pillars: dict[str, dict[str, int]] = {}
    label = ""
    for index, (name, under) in enumerate(zip_longest(header, below[: len(header)], fillvalue="")):
        side = _SIDE.search(str(name))
        role = MEANINGS["vol_sides"](side[0] if side else squashed(under))
        # A label over a bid and an ask stands in the first of two merged cells.
        label = wings.get(index) or _label(name) or (label if name == "" and role else "")
        if label:
            pillars.setdefault(label, {}).setdefault(role or "implied_vol", index)
        elif name == "":
            header[index] = under
    quoted = {index: role for sides in pillars.values() for role, index in sides.items()}
    body = [
        (line, row + [""] * (len(header) - len(row)))
        for line, row in list(zip(lines, rows, strict=True))[1 + has_sides :]
        if any(is_number(row[index]) for index in quoted if index < len(row))
    ]
    table = [[row[index] for _, row in body] for index in range(len(header))]
    others = ["" if index in quoted else name for index, name in enumerate(header)]
    beside = _beside(others, table, set(quoted), overrides)
    preview = Preview(header, [row for _, row in body[:ROWS]], dict(quoted))
    for role, index in beside.items():
        preview.set(index, role)

    parts = []
    for label, sides in pillars.items():
        part = Columns([line for line, _ in body], preview=preview, layout="delta_grid")
        for role, index in (beside | sides).items():
            part.by_role[role] = Column(str(header[index]), table[index], index=index)
        part.by_role["delta"] = Column("", [label] * len(body), "the labels")
        parts.append(part)
    whole = stacked(parts)
    values = zip(*(whole.cells(role) for role in set(quoted.values())), strict=True)
    return whole.copy([n for n, cells in enumerate(values) if not all(map(is_missing, cells))])


def _beside(
    header: Row, table: list[Row], quoted: set[int], overrides: Overrides
) -> dict[str, int]:
    """The columns of the tenor, and of whatever else holds for a whole row."""
    roles = assign_roles(header, table, overrides)
    found = {role: at[0] for (role, _), at in roles.items() if role not in _NOT_OF_A_TENOR}
    free = [n for n in range(len(header)) if n not in quoted and n not in found.values()]
    if "expiry" in found or "maturity" in found:
        return found
    times = [n for n in free if mostly(table[n], names_a_time)]
    times = times or [n for n in free if mostly(table[n], is_number)]
    return found | {"expiry" if mostly(table[n], is_expiry) else "maturity": n for n in times[:1]}
