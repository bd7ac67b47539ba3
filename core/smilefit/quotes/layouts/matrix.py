"""A matrix of volatilities, with strikes along one side and maturities along the other.

Blanks and zeros are gaps in it, and do not count as options that were read.
"""

import re
from dataclasses import replace
from itertools import product, zip_longest

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.dates import is_date, is_expiry, names_a_time
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import is_number, is_percentage
from smilefit.quotes.cells.pillars import parse_pillar
from smilefit.quotes.files.sheet import Cell, Row, Sheet, is_missing, is_summary, mostly
from smilefit.quotes.layouts.columns import Column, Columns, Context
from smilefit.quotes.layouts.deltas import looks_like_deltas
from smilefit.quotes.layouts.preview import ROWS, Preview
from smilefit.quotes.layouts.roles import Overrides, assign_roles, named_meanings
from smilefit.quotes.layouts.titles import title_facts
from smilefit.quotes.messages import MissingFieldError, bad_table, listed, shown, too_wide
from smilefit.quotes.profiles.words import PATTERNS

_SIDE_ROLES = (
    *("expiry", "maturity", "valuation_date", "underlying"),
    *("spot", "underlying_price", "forward", "discount", "rate", "dividend_yield"),
)
_AXES = ("strike", "moneyness", "delta", "maturity", "expiry")
_Side = dict[int, Cell]  # The labels along one side, by position in the sheet.


def read_matrix(sheet: Sheet, context: Context) -> Columns | None:
    request, numbers, trail, _ = context
    # An empty margin would pass for a corner, and so a row of values for the labels.
    used = sorted({n for row in sheet.rows for n, cell in enumerate(row) if cell != ""})
    sheet = replace(sheet, rows=[[row[n] for n in used if n < len(row)] for row in sheet.rows])
    moved = {old + 1: new + 1 for new, old in enumerate(used)}
    given = {
        role: moved.get(at, at) if isinstance(at, int) else at
        for role, at in request.columns.items()
    }
    heads = product((_is_header, _heads_one_smile), range(len(sheet.top)))
    top = next((index for is_head, index in heads if is_head(sheet, index)), None)
    if top is None:
        return None
    body = [n for n in range(top + 1, len(sheet.rows)) if not is_summary(sheet.rows[n])]
    rows = [_header(sheet, top), *(sheet.rows[n] for n in body)]
    lines = [sheet.lines[n] for n in (top, *body)]
    by_column = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    across = {n: _label(c[0]) for n, c in enumerate(by_column) if _is_label(c[0])}
    corner = _label_column(by_column, across, given)
    if corner is None:
        return None
    names = by_column[corner]
    down = {n: _label(cell) for n, cell in enumerate(names) if n and _is_label(cell)}
    facts = title_facts(sheet.rows[:top])
    _check_body(rows, lines, across)

    spot = request.spot or (numbers.one(facts["spot"].cells[0]) if "spot" in facts else None)
    strikes_across = _strikes_run_across(
        [*across.values()], [*down.values()], names[0], spot, context
    )
    trail.assume(f"The file is a matrix with strikes {'across' if strikes_across else 'down'}")
    strikes, times = (across, down) if strikes_across else (down, across)
    # From here on each series runs along the maturities, and starts with its name.
    by_row = [list(row) for row in zip(*by_column, strict=True)]
    series, name_at = (by_column, 0) if strikes_across else (by_row, corner)
    points = [
        (strike, time)
        for time in times
        for strike in strikes
        if not is_missing(series[strike][time]) and numbers.one(series[strike][time]) != 0
    ]
    caption = " ".join(str(cell) for row in (*sheet.rows[:top], names[:1]) for cell in row)
    time_role = "expiry" if mostly([*times.values()], is_expiry) else "maturity"
    columns = Columns([lines[t if strikes_across else k] for k, t in points], layout="matrix")
    columns.by_role = {
        "level": Column(caption, [strikes[k] for k, _ in points], "the matrix"),
        time_role: Column(str(names[0]), [times[t] for _, t in points], "the matrix"),
        "implied_vol": Column("", [series[k][t] for k, t in points], "the matrix"),
    }

    # Beside the strikes may stand series of forwards, rates and the like.
    beside = [n for n in range(len(series)) if n not in strikes]
    header = [series[n][name_at] for n in beside]
    found = assign_roles(header, [[series[n][t] for t in times] for n in beside], given)
    roles = {beside[at[0]]: role for (role, _), at in found.items() if role in _SIDE_ROLES}
    for n, name in zip(beside, header, strict=True):
        column = Column(str(name), [series[n][t] for _, t in points])
        if n in roles:
            columns.by_role.setdefault(roles[n], column)
        elif n != (corner if strikes_across else 0) and mostly(column.cells, is_number):
            trail.assume(f"The numbers named {shown(name)} were left out of the matrix")
    columns.add_facts({role: fact for role, fact in facts.items() if role not in given})
    meanings = dict.fromkeys(across, "implied_vol") | (roles if strikes_across else {})
    meanings[corner] = time_role if strikes_across else "strike"
    columns.preview = _preview(rows, meanings, used)
    return columns


def has_matrix_labels(sheet: Sheet) -> bool:
    """Whether a sheet that is in no layout starts as a matrix does, and so is a damaged one."""
    for index, (corner, *rest) in enumerate(rows := list(filter(None, sheet.top))):
        if len(labels := [cell for cell in rest if cell != ""]) > 1:
            side = [row[0] for row in rows[index + 1 :]]
            has_side = mostly(side, _is_label) or (corner == "" and set(side) != {""})
            return has_side and not _is_label(corner) and all(map(_is_label, labels))
    return False


def _preview(rows: list[Row], meanings: dict[int, str], used: list[int]) -> Preview:
    """With the empty columns back in their places."""
    placed = [dict(zip(used, row, strict=False)) for row in rows[: 1 + ROWS]]
    header, *body = ([cells.get(n, "") for n in range(used[-1] + 1)] for cells in placed)
    return Preview(header, body, {at: meanings[n] for n, at in enumerate(used) if n in meanings})


def _check_body(rows: list[Row], lines: list[int], across: _Side) -> None:
    labels = set(across.values())
    for row, line in zip(rows[1:], lines[1:], strict=True):
        if any(map(is_number, row[len(rows[0]) :])):
            raise too_wide(line)
        if len(labels.intersection(row)) > max(len(labels) / 2, 1):
            raise bad_table(f"line {line} of the file starts a second matrix: send one at a time")


def _label(cell: Cell) -> Cell:
    return PATTERNS["label_prefix"].sub("", cell) if isinstance(cell, str) else cell


def _is_label(cell: Cell) -> bool:
    return is_number(_label(cell)) or names_a_time(cell) or bool(parse_pillar(cell))


def _header(sheet: Sheet, index: int) -> Row:
    """The row, with an empty corner if it has none, or a zero for one."""
    row = sheet.rows[index]
    if row and all(map(_is_label, row)):
        if all(len(cells) == len(row) + 1 for cells in sheet.rows[index + 1 : index + 3]):
            return ["", *row]
        # Under a header that was not recognised, 0, 1, 2 are row numbers.
        firsts = [str(cells[0]).removesuffix(".0") for cells in sheet.rows[index : index + 3]]
        is_numbered = index > 0 and firsts == ["0", "1", "2"]
        if re.fullmatch(r"0([.,]0*)?(e\+00)?", str(row[0])) and not is_numbered:
            return ["", *row[1:]]
    return row


def _is_header(sheet: Sheet, index: int) -> bool:
    """Whether a row labels the numbers under it, one label for each of their columns."""
    row, below = _header(sheet, index), sheet.rows[index + 1 : index + 6]
    labels = [n for n, cell in enumerate(row) if _is_label(cell)]
    if len({row[n] for n in labels}) < max(len(labels), 2):
        return False
    numeric = {n for cells in below for n, cell in enumerate(cells) if is_number(cell)}
    unnamed = {n for n in numeric if n >= len(row) or row[n] == ""}
    has_corner = len(labels) < max(len(row), *map(len, below), 0)
    is_title = any(isinstance(c, str) and c and not _is_label(c) for c in row) and len(unnamed) > 1
    covered = 2 * len(numeric.intersection(labels)) > len(labels)
    return has_corner and covered and len(unnamed) <= 2 and not is_title


def _heads_one_smile(sheet: Sheet, index: int) -> bool:
    """Whether a row such as "Strike,3M" stands over just two columns."""
    columns = [c for c in zip_longest(*sheet.rows[index : index + 6], fillvalue="") if any(c)]
    if len(columns) != 2:
        return False
    corner, label = (cells[0] for cells in columns)
    meaning = meaning_of(corner)
    names_strikes = bool(meaning and meaning.role in ("strike", "moneyness"))
    return _is_label(label) and (corner == "" or names_strikes)


def _label_column(columns: list[Row], across: _Side, overrides: Overrides) -> int | None:
    """The column that labels the rows: dates before tenors, and named before unnamed."""
    meanings = named_meanings([cells[0] for cells in columns], overrides)
    found = []
    for index, (cells, meaning) in enumerate(zip(columns, meanings, strict=True)):
        role = meaning.role if meaning else None
        is_axis = role in _AXES
        is_other = role in _SIDE_ROLES and not is_axis
        if role == "valuation_date" and len(set(cells[1:]) - {""}) == len(cells) - 1 > 1:
            is_other = squashed(cells[0]) != "date"  # A new date on each row is an expiry.
        if index not in across and not is_other and mostly(cells[1:], _is_label):
            distance = min(abs(index - position) for position in across)
            is_dated = mostly(cells[1:], is_date)
            is_timed = mostly(cells[1:], names_a_time)
            found.append((not is_axis, not is_dated, not is_timed, distance, index))
    return min(found)[-1] if found else None


def _strikes_run_across(
    across: Row, down: Row, corner: Cell, spot: float | None, context: Context
) -> bool:
    request, numbers, *_ = context
    are_times = [mostly(side, names_a_time) for side in (across, down)]
    if all(are_times):
        for side in (across, down):
            if all(map(parse_pillar, side)):  # 25D is a delta here, and not 25 days.
                return side is across
        raise bad_table(
            f"both sides of the file's matrix are times ({listed(down, 3)} by "
            f"{listed(across, 3)}): one side must be strikes or moneyness"
        )
    if any(are_times):
        return are_times[1]
    for side in (across, down):
        if mostly(side, is_percentage):
            return side is across
    if role := next(filter(request.columns.get, _AXES), None):
        return role in ("maturity", "expiry")
    levels = [numbers.column(side) for side in (across, down)]
    misfits = [_strike_misfit(values, spot) for values in levels]
    if abs(misfits[0] - misfits[1]) > 0.25 and min(misfits) < 1:
        return misfits[0] < misfits[1]
    # "Strike \ Maturity" names the rows first.
    meaning = meaning_of(corner) or meaning_of(re.split(r"[\\/|]", str(corner))[0].strip())
    if meaning and meaning.role in _AXES:
        return meaning.role in ("maturity", "expiry")
    for side, values in zip((across, down), levels, strict=True):
        if looks_like_deltas(values) and request.strike_unit is None:
            return side is across
    if abs(misfits[0] - misfits[1]) > 0.25:
        return misfits[0] < misfits[1]
    raise MissingFieldError(
        f"it is not clear which side of the matrix has the strikes, {listed(down, 4)} or "
        f'{listed(across, 4)}: give columns, such as {{"strike": 1}} if the first column has '
        'them, or else {"maturity": 1}',
        field="columns",
    )


def _strike_misfit(values: Floats, spot: float | None) -> float:
    """Strikes lie close together, around the spot, 1 or 100. Maturities spread widely."""
    logs = np.log(values[values > 0])
    if not logs.size:
        return np.inf
    centres = np.log([1.0, 100.0, spot]) if spot and spot > 0 else np.median(logs)
    # Dates written as numbers lie close together too, but unlike strikes are seldom round.
    are_dates = all(map(is_date, values.tolist())) and bool((values % 10).any())
    return float(np.abs(np.median(logs) - centres).min() + np.ptp(logs) / 2 + 2 * are_dates)
