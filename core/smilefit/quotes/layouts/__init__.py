"""The second stage, with `cells/`: tables, calls beside puts, sections, matrices and titles.

In: `Sheet`s, whichever way they lay their options out.
Out: `Columns`, with one option a row and each column known by its role. They still hold cells.
"""

import json
import re
from dataclasses import replace

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import find_date, is_expiry
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.files.sheet import Sheet, check_size
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, Context, stacked
from smilefit.quotes.layouts.deltas import read_by_delta
from smilefit.quotes.layouts.matrix import has_matrix_labels, read_matrix
from smilefit.quotes.layouts.preview import Preview, QuoteFileError
from smilefit.quotes.layouts.roles import check_overrides
from smilefit.quotes.layouts.table import best_effort, read_table
from smilefit.quotes.layouts.titles import currency_pair, title_facts, type_mentioned
from smilefit.quotes.messages import MissingFieldError, bad_table, listed, shown

_MAX_FACT_ROWS = 20


def find_columns(sheets: list[Sheet], context: Context) -> Columns:
    named: dict[str, Columns] = {}
    others: list[Sheet] = []
    refusals: list[tuple[Sheet, InputError]] = []
    likeliest = sorted(sheets, key=_names_known, reverse=True)
    # Positions fit any of a JSON document's collections, and mean the one that was shown.
    has_positions = any(isinstance(wanted, int) for wanted in context.request.columns.values())
    for sheet in likeliest if has_positions and sheets[0].name is None else sheets:
        try:
            columns = _read(sheet, context)
        except InputError as refusal:
            refusals.append((sheet, refusal))
            continue
        if columns is None:
            others.append(sheet)
        elif sheet.name is None and not isinstance(context.request.sheet, list):
            _warn_of_twins(sheet, sheets, context)
            return columns  # JSON collections come largest first.
        else:
            named[sheet.name or sheet.path] = columns
    if refusals or not named:
        sheet, cause = refusals[0] if refusals else (likeliest[0], None)
        raise _explained(cause, sheet, bool(named), context)
    columns = _combined(named, context)
    for sheet in (each for each in others if len(each.rows) <= _MAX_FACT_ROWS):
        for role, fact in title_facts(sheet.top).items():
            if role in ("spot", "valuation_date") and meaning_of(fact.header):
                columns.add_facts({role: replace(fact, origin=f"sheet {shown(sheet.name)}")})
    return columns


def _warn_of_twins(sheet: Sheet, sheets: list[Sheet], context: Context) -> None:
    like = (each for each in sheets if each.rows[0] == sheet.rows[0])
    if twins := [each.path for each in like if each.rows[-1] not in sheet.rows]:
        message = f"Only {shown(sheet.path)} was read, and not {listed(twins)}: give sheet"
        context.trail.notice("sheets_left_out", message, field="sheet", sheets=twins)


def _names_known(sheet: Sheet) -> int:
    return max(sum(bool(meaning_of(cell)) for cell in row) for row in sheet.top)


def _read(sheet: Sheet, context: Context) -> Columns | None:
    columns = (
        read_table(sheet, context)
        or read_by_delta(sheet, context)
        or read_matrix(sheet, context)
        or read_table(sheet, context, may_guess=True)
    )
    if not columns or not columns.lines:
        return None
    check_size(len(columns.lines), 1)
    return columns


def _explained(
    cause: InputError | None, sheet: Sheet, has_others: bool, context: Context
) -> QuoteFileError:
    """The refusal of a sheet, with what was understood of it. Without a cause, it has no layout."""
    preview, suggested = best_effort(sheet, context)
    cause = cause or _no_layout(sheet, preview, suggested, context)
    message = str(cause)
    if has_others:
        message = f"in sheet {shown(sheet.name)}, {message}. To read another one, give sheet"
    explained = QuoteFileError(message, field=cause.field, code=cause.code)
    explained.columns = preview.understood()
    return explained


def _no_layout(
    sheet: Sheet, preview: Preview, suggested: dict[str, int], context: Context
) -> InputError:
    if not any(is_number(cell) for row in (*sheet.top, sheet.rows[-1]) for cell in row):
        return bad_table("the file has no rows of quotes: it holds no numbers")
    try:
        check_overrides(preview.header, context.request.columns)
    except InputError as error:
        return error
    if has_matrix_labels(sheet):
        return bad_table(
            "the file looks like a damaged matrix: it needs strikes along one side and maturities "
            "along the other, each once, and numbers above zero between them"
        )
    known = {re.sub("^(call|put)_", "", role) for role in preview.meanings.values()}
    if known.isdisjoint(("strike", "moneyness", "symbol")):
        lacking = "strikes or option symbols"
    elif known.isdisjoint(VALUE_ROLES):
        lacking = "prices or implied volatilities"
    else:
        lacking = "strikes with prices or implied volatilities beside it"
    names = listed((name for name in preview.header if name != ""), 12)
    found = f"found no column of {lacking}" + (f" among {names}" if names else "")
    remedy = 'if the file has option quotes, give columns, such as {"strike": 2, "price": 3}'
    if "bid" in suggested:
        positions = json.dumps({role: index + 1 for role, index in suggested.items()})
        remedy = f"give columns, which by the numbers are {positions}"
    return MissingFieldError(f"{found}: {remedy}", field="columns")


def _combined(named: dict[str, Columns], context: Context) -> Columns:
    """Sheets that are listed, or named for types or expiries, are one chain. Others are rivals."""
    by_delta = [
        name
        for name, columns in named.items()
        if "delta" in columns.by_role and columns.by_role.keys().isdisjoint(("strike", "symbol"))
    ]
    expiries = {name: _expiry_named(name, is_alone=len(named) == 1) for name in named}
    for name, columns in named.items():
        facts = {
            "type": type_mentioned(name),
            "expiry": expiries[name],
            "underlying": currency_pair(name),
        }
        origin = "the names of the sheets"
        columns.add_facts({r: Column("", [fact], origin) for r, fact in facts.items() if fact})
    if len(named) == 1:
        return next(iter(named.values()))
    mid = [name for name in named if squashed(name).startswith("mid")]
    parts = [name for name in named if type_mentioned(name) or expiries[name]]
    if isinstance(context.request.sheet, list):
        mid, by_delta, parts = [], [], list(named)
    for chosen in (mid, by_delta if context.request.delta_convention else []):
        if len(chosen) == 1:
            context.trail.assume(f"Of the sheets {listed(named)}, {shown(chosen[0])} was read")
            return named[chosen[0]]
    if len(parts) == len(named) or set(map(type_mentioned, parts)) == {"call", "put"}:
        context.trail.assume(f"Of the sheets {listed(named)}, {listed(parts)} were read as a chain")
        return stacked([named[name] for name in parts])
    also = f". For {listed(by_delta)}, which is by delta, give delta_convention" if by_delta else ""
    message = f"the sheets {listed(named)} all hold quotes: give sheet{also}"
    raise MissingFieldError(message, field="sheet")


def _expiry_named(name: str, is_alone: bool) -> str | None:
    """A date alone is more likely that of the quotes, if the workbook has no other."""
    if re.search(r"(?<![a-z])exp(?!ort)", name, re.IGNORECASE) and (match := find_date(name)):
        return match[0]
    return name if not is_alone and is_expiry(name) else None
