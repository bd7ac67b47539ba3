"""Splits rows that hold a call and a put side by side."""

from dataclasses import replace
from typing import TypeAlias

from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import typed_strike
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Row, mostly, sample
from smilefit.quotes.layouts.columns import (
    PRICE_ROLES,
    VALUE_ROLES,
    Column,
    Columns,
    Context,
    stacked,
)
from smilefit.quotes.layouts.contents import CLEAR_TREND, trend
from smilefit.quotes.layouts.roles import Roles
from smilefit.quotes.layouts.titles import type_mentioned
from smilefit.quotes.messages import MissingFieldError, shown

_Block: TypeAlias = dict[str, int]

_OWN_ROLES = (*VALUE_ROLES, "volume", "open_interest", "delta")


def one_option_a_row(
    table: list[Column], roles: Roles, rows: Columns, banner: Row, context: Context
) -> Columns:
    """`rows` has the lines, the preview and what the headings between the rows say."""
    lines, preview, overrides = rows.lines, rows.preview, context.request.columns
    plain = {role: found for (role, sign), found in roles.items() if not sign}
    sided = {
        sign: {role: found[0] for (role, side), found in roles.items() if side == sign}
        for sign in (CALL, PUT)
    }
    shared = {role: found[0] for role, found in plain.items()}
    repeated = [found for role, found in plain.items() if role in VALUE_ROLES and len(found) > 1]
    has_one_type = any(len(plain.get(role, ())) == 1 for role in ("type", "call_flag"))
    for (role, sign), (first, *others) in roles.items():
        # Where the side is known, a repeat is something else, such as a bid and an ask.
        is_open = role in PRICE_ROLES and (sign or has_one_type)
        if is_open and any([*table[index].cells] != [*table[first].cells] for index in others):
            _refuse_repeats(table[first])
    if repeated and not has_one_type:
        if len(repeated[0]) > 2:
            _refuse_repeats(table[repeated[0][0]])
        left, right = _halves(plain, repeated)
        first = _left_sign(table, left, right, sided, banner, context.numbers)
        blocks = {first: left | sided[first], -first: right | sided[-first]}
        order = "calls, then puts" if first == CALL else "puts, then calls"
        context.trail.assume(f"The repeated columns are {order}")
    elif any(role in VALUE_ROLES for side in sided.values() for role in side):
        # Beside "Call" and "Put" columns, a plain "Price" is that of something else.
        shared = {r: index for r, index in shared.items() if r not in (*PRICE_ROLES, "type")}
        strike = {role: index for role, index in shared.items() if role == "strike"}
        blocks = {sign: shared | side | strike for sign, side in sided.items() if side}
    else:
        blocks = {0: shared}
    used = {index for block in blocks.values() for index in block.values()}
    spare = [column for index, column in enumerate(table) if index not in used]
    parts = []
    for sign, block in blocks.items():
        kind, other = {CALL: "call", PUT: "put"}.get(sign), blocks.get(-sign, {})
        part = Columns(lines, dict(rows.by_role), spare, preview)
        for role, index in block.items():
            if sample(table[index].cells) and overrides.get(f"{kind}_{role}", role) is not None:
                part.by_role[role] = table[index]
                is_own = role in (*_OWN_ROLES, "symbol") and other.get(role) != index
                preview.set(index, role, sign if is_own else 0)
        if kind and "type" not in block:
            part.by_role["type"] = Column("", [kind] * len(lines))
        _split_typed_strikes(part)
        parts.append(part)
    return parts[0] if len(parts) == 1 else stacked(parts)


def _split_typed_strikes(columns: Columns) -> None:
    """65.00C is a strike and a type."""
    column = columns.by_role.get("strike")
    if column and mostly(column.cells, typed_strike):
        parts = {cell: typed_strike(cell) or (cell, "") for cell in set(column.cells)}
        strikes, kinds = zip(*map(parts.__getitem__, column.cells), strict=True)
        columns.by_role["strike"] = replace(column, cells=strikes)
        stated = columns.cells("type")
        cells = [kind or other for kind, other in zip(kinds, stated, strict=True)]
        columns.by_role["type"] = Column(column.header, cells)


def _halves(plain: dict[str, list[int]], repeated: list[list[int]]) -> tuple[_Block, _Block]:
    last_left, first_right = max(pair[0] for pair in repeated), min(pair[1] for pair in repeated)
    strike = plain.get("strike", [-1])[0]
    boundary = strike if last_left < strike < first_right else first_right
    left: _Block = {}
    right: _Block = {}
    for role, found in plain.items():
        is_own = role in _OWN_ROLES and len(found) == 1
        if not is_own or found[0] < boundary:
            left[role] = found[0]
        if not is_own or found[0] >= boundary:
            right[role] = found[-1]
    return left, right


def _left_sign(
    table: list[Column],
    left: _Block,
    right: _Block,
    sided: dict[int, _Block],
    banner: Row,
    numbers: NumberReader,
) -> int:
    """Which type is on the left, by the headers, the prices or the row above, in that order."""
    if sided[CALL] and sided[PUT]:
        return CALL if min(sided[CALL].values()) < min(sided[PUT].values()) else PUT
    trends = [_trend(table, block, numbers) for block in (left, right)]
    if min(map(abs, trends)) > CLEAR_TREND and trends[0] * trends[1] > 0:
        _refuse_repeats(table[next(left[role] for role in PRICE_ROLES if role in left)])
    if abs(trends[0] - trends[1]) > CLEAR_TREND:
        return CALL if trends[0] < trends[1] else PUT
    words = [word for cell in banner if (word := type_mentioned(str(cell)))]
    return PUT if words[:1] == ["put"] else CALL


def _trend(table: list[Column], block: _Block, numbers: NumberReader) -> float:
    role = next((role for role in PRICE_ROLES if role in block), None)
    if role is None or "strike" not in block:
        return 0.0
    strikes, prices = (numbers.column(table[block[name]].cells) for name in ("strike", role))
    return trend(strikes, prices)


def _refuse_repeats(column: Column) -> None:
    raise MissingFieldError(
        f"the columns named {shown(column.header)} are not one for calls and one for puts: give "
        'columns by position, such as {"call_bid": 3, "call_ask": 4}',
        field="columns",
    )
