"""The second stage, with `cells/`: tables, calls beside puts, sections, matrices and titles.

In: `Sheet`s, whichever way they lay their options out.
Out: `Columns`, with one option a row and each column known by its role. They still hold cells.
"""

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import contract_month, is_date
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.files.sheet import Sheet, check_size
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, NoQuotesError, stacked
from smilefit.quotes.layouts.matrix import read_matrix
from smilefit.quotes.layouts.roles import check_overrides
from smilefit.quotes.layouts.table import read_table
from smilefit.quotes.layouts.titles import title_facts, type_mentioned
from smilefit.quotes.messages import AuditTrail, listed, shown
from smilefit.quotes.request import QuoteFileOptions

_MAX_FACT_ROWS = 20


def find_columns(
    sheets: list[Sheet], request: QuoteFileOptions, numbers: NumberReader, trail: AuditTrail
) -> Columns:
    named: dict[str, Columns] = {}
    others: list[Sheet] = []
    refusals: list[InputError] = []
    for sheet in sheets:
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
        raise (unreadable or refusals)[0]
    columns = _combined(named, trail)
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


def _read(
    sheet: Sheet, request: QuoteFileOptions, numbers: NumberReader, trail: AuditTrail
) -> Columns:
    columns = read_table(sheet, request.columns, numbers, trail)
    columns = columns or read_matrix(sheet, request, numbers, trail)
    if columns and columns.lines:
        check_size(len(columns.lines), 1)
        return columns
    if not any(is_number(cell) for row in (*sheet.top, sheet.rows[-1]) for cell in row):
        raise NoQuotesError("the file has no rows of quotes: it holds no numbers", field="file")
    header = max(sheet.top, key=lambda row: sum(bool(meaning_of(c)) for c in row))
    try:
        check_overrides(header, request.columns)
    except InputError as error:
        raise NoQuotesError(str(error), field=error.field) from None
    roles = {meaning.role for cell in header if (meaning := meaning_of(cell))}
    if roles.isdisjoint(("strike", "moneyness")) and "strike" not in request.columns:
        lacking = "strikes or option symbols"
    elif roles.isdisjoint(VALUE_ROLES):
        lacking = "prices or implied volatilities"
    else:
        lacking = "strikes with prices or implied volatilities beside it"
    raise NoQuotesError(
        f"found no column of {lacking} among {listed((c for c in header if c != ''), 12)}: if the "
        'file has option quotes, name them in columns, such as {"strike": "K", "price": "Mid"}',
        field="columns",
    )


def _combined(named: dict[str, Columns], trail: AuditTrail) -> Columns:
    """Sheets named for types or expiries are parts of one chain. Others are alternatives."""
    mid = [name for name in named if squashed(name).startswith("mid")]
    for name, columns in named.items():
        origin = "the names of the sheets"
        if kind := type_mentioned(name):
            columns.add_facts({"type": Column("", [kind], origin)})
        if len(named) > 1 and _names_expiry(name):
            columns.add_facts({"expiry": Column("", [name], origin)})
    if len(named) == 1:
        return next(iter(named.values()))
    if len(mid) == 1:
        trail.assume(f"Of the sheets {listed(named)}, {shown(mid[0])} was read")
        return named[mid[0]]
    if all(type_mentioned(name) or _names_expiry(name) for name in named):
        trail.assume(f"The sheets {listed(named)} were read as one chain")
        return stacked(list(named.values()))
    raise InputError(f"the sheets {listed(named)} all hold quotes: give sheet", field="sheet")


def _names_expiry(name: str) -> bool:
    return is_date(name) or bool(contract_month(name))
