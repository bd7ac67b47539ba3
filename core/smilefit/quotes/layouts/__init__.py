"""The second stage, with `cells/`: tables, calls beside puts, sections, matrices and titles.

In: `Sheet`s, whichever way they lay their options out.
Out: `Columns`, with one option a row and each column known by its role. They still hold cells.
"""

import json
import re

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import contract_month, find_date, is_date
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.files.sheet import Sheet, check_size
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, stacked
from smilefit.quotes.layouts.deltas import read_by_delta
from smilefit.quotes.layouts.matrix import read_matrix
from smilefit.quotes.layouts.preview import LayoutError, NoQuotesError
from smilefit.quotes.layouts.roles import check_overrides
from smilefit.quotes.layouts.table import best_effort, read_table
from smilefit.quotes.layouts.titles import currency_pair, title_facts, type_mentioned
from smilefit.quotes.messages import AuditTrail, listed, shown
from smilefit.quotes.request import QuoteFileOptions

_MAX_FACT_ROWS = 20
_SHEET_NAMES = "the names of the sheets"


def find_columns(
    sheets: list[Sheet], request: QuoteFileOptions, numbers: NumberReader, trail: AuditTrail
) -> Columns:
    named: dict[str, Columns] = {}
    others: list[Sheet] = []
    refusals: list[InputError] = []
    likeliest = sorted(sheets, key=_names_known, reverse=True)
    # Positions fit any of a JSON document's collections, and mean the one that was shown.
    has_positions = any(isinstance(wanted, int) for wanted in request.columns.values())
    for sheet in likeliest if has_positions and sheets[0].name is None else sheets:
        try:
            columns = _read(sheet, request, numbers, trail)
        except InputError as refusal:
            refusals.append(refusal)
            others.append(sheet)
            continue
        if sheet.name is None:  # JSON collections come largest first.
            return columns
        named[sheet.name] = columns
    unreadable = [error for error in refusals if not isinstance(error, NoQuotesError)]
    if unreadable or not named:
        first = (unreadable or refusals)[0]
        sheet = others[refusals.index(first)] if unreadable else likeliest[0]
        raise _explained(first, sheet, bool(named), request, numbers)
    columns = _combined(named, request, trail)
    for sheet in others:
        if len(sheet.rows) <= _MAX_FACT_ROWS:
            facts = title_facts(sheet.top).items()
            origin = f"sheet {shown(sheet.name)}"
            columns.add_facts(
                {
                    role: Column(fact.header, fact.cells, origin)
                    for role, fact in facts
                    if role in ("spot", "valuation_date") and meaning_of(fact.header)
                }
            )
    return columns


def _names_known(sheet: Sheet) -> int:
    return max(sum(bool(meaning_of(cell)) for cell in row) for row in sheet.top)


def _read(
    sheet: Sheet, request: QuoteFileOptions, numbers: NumberReader, trail: AuditTrail
) -> Columns:
    columns = (
        read_table(sheet, request.columns, numbers, trail)
        or read_by_delta(sheet, request.columns, trail)
        or read_matrix(sheet, request, numbers, trail)
        or read_table(sheet, request.columns, numbers, trail, may_guess=True)
    )
    if not columns or not columns.lines:
        raise NoQuotesError(
            "the file has no rows of quotes: it holds no numbers",
            field="file",
            code="invalid_table",
        )
    check_size(len(columns.lines), 1)
    return columns


def _explained(
    refusal: InputError,
    sheet: Sheet,
    has_others: bool,
    request: QuoteFileOptions,
    numbers: NumberReader,
) -> LayoutError:
    """The refusal of a sheet, with what was understood of it."""
    preview, suggested = best_effort(sheet, request.columns, numbers)
    message, field = str(refusal), refusal.field
    has_numbers = any(is_number(cell) for row in (*sheet.top, sheet.rows[-1]) for cell in row)
    if isinstance(refusal, NoQuotesError) and has_numbers:
        try:
            check_overrides(preview.header, request.columns)
        except InputError as error:
            message, field = str(error), error.field
        else:
            known = {re.sub("^(call|put)_", "", role) for role in preview.meanings.values()}
            message, field = _no_columns(preview.header, known, suggested), "columns"
    elif has_others:
        message = f"in sheet {shown(sheet.name)}, {message}. To read another one, give sheet"
    explained = LayoutError(message, field=field, code=refusal.code)
    explained.preview = preview
    return explained


def _no_columns(header: list[str | float], known: set[str], suggested: dict[str, int]) -> str:
    if known.isdisjoint(("strike", "moneyness", "symbol")):
        lacking = "strikes or option symbols"
    elif known.isdisjoint(VALUE_ROLES):
        lacking = "prices or implied volatilities"
    else:
        lacking = "strikes with prices or implied volatilities beside it"
    names = listed((name for name in header if name != ""), 12)
    found = f"found no column of {lacking}" + (f" among {names}" if names else "")
    if "bid" in suggested:
        positions = json.dumps({role: index + 1 for role, index in suggested.items()})
        return f"{found}: give columns, which by the numbers are {positions}"
    return (
        f'{found}: if the file has option quotes, give columns, such as {{"strike": 2, "price": 3}}'
    )


def _combined(named: dict[str, Columns], request: QuoteFileOptions, trail: AuditTrail) -> Columns:
    """Sheets named for types or expiries are parts of one chain. Others are alternatives."""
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
        columns.add_facts(
            {r: Column("", [fact], _SHEET_NAMES) for r, fact in facts.items() if fact}
        )
    if len(named) == 1:
        return next(iter(named.values()))
    mid = [name for name in named if squashed(name).startswith("mid")]
    for chosen in (mid, by_delta if request.delta_convention else []):
        if len(chosen) == 1:
            trail.assume(f"Of the sheets {listed(named)}, {shown(chosen[0])} was read")
            return named[chosen[0]]
    if all(type_mentioned(name) or expiries[name] for name in named):
        trail.assume(f"The sheets {listed(named)} were read as one chain")
        return stacked(list(named.values()))
    also = f". For {listed(by_delta)}, which is by delta, give delta_convention" if by_delta else ""
    raise InputError(f"the sheets {listed(named)} all hold quotes: give sheet{also}", field="sheet")


def _expiry_named(name: str, is_alone: bool) -> str | None:
    """A date alone is more likely that of the quotes, if the workbook has no other."""
    if re.search(r"(?<![a-z])exp(?!ort)", name, re.IGNORECASE) and (match := find_date(name)):
        return match[0]
    return name if not is_alone and (is_date(name) or contract_month(name)) else None
