"""From grids to one option a row, whichever way the file lays its options out."""

from smilefit.errors import InputError
from smilefit.quotes.cells.dates import contract_month, is_date
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import NumberReader, is_number
from smilefit.quotes.grid import Grid, check_size
from smilefit.quotes.layouts.columns import VALUE_ROLES, Column, Columns, NoQuotesError, stacked
from smilefit.quotes.layouts.matrix import read_matrix
from smilefit.quotes.layouts.roles import check_overrides
from smilefit.quotes.layouts.table import read_table
from smilefit.quotes.layouts.titles import title_facts, type_mentioned
from smilefit.quotes.notes import Notes, listed, shown
from smilefit.quotes.options import QuoteFileOptions

_MAX_FACT_ROWS = 20


def find_options(
    grids: list[Grid], options: QuoteFileOptions, numbers: NumberReader, notes: Notes
) -> Columns:
    sheets: dict[str, Columns] = {}
    others: list[Grid] = []
    refusals: list[InputError] = []
    for grid in grids:
        try:
            columns = _read(grid, options, numbers, notes)
        except InputError as refusal:
            refusals.append(refusal)
            others.append(grid)
            continue
        if grid.sheet is None:  # JSON collections come largest first.
            return columns
        sheets[grid.sheet] = columns
    unreadable = [error for error in refusals if not isinstance(error, NoQuotesError)]
    if unreadable or not sheets:
        raise (unreadable or refusals)[0]
    columns = _combined(sheets, notes)
    for grid in others:
        if len(grid.rows) <= _MAX_FACT_ROWS:
            facts = title_facts(grid.top).items()
            origin = f"sheet {shown(grid.sheet)}"
            columns.add_facts(
                {
                    role: Column(fact.header, fact.cells, origin)
                    for role, fact in facts
                    if role in ("spot", "valuation_date") and meaning_of(fact.header)
                }
            )
    return columns


def _read(grid: Grid, options: QuoteFileOptions, numbers: NumberReader, notes: Notes) -> Columns:
    columns = read_table(grid, options.columns, numbers, notes)
    columns = columns or read_matrix(grid, options, numbers, notes)
    if columns and columns.lines:
        check_size(len(columns.lines), 1)
        return columns
    if not any(is_number(cell) for row in (*grid.top, grid.rows[-1]) for cell in row):
        raise NoQuotesError("the file has no rows of quotes: it holds no numbers", field="file")
    header = max(grid.top, key=lambda row: sum(bool(meaning_of(c)) for c in row))
    try:
        check_overrides(header, options.columns)
    except InputError as error:
        raise NoQuotesError(str(error), field=error.field) from None
    roles = {meaning.role for cell in header if (meaning := meaning_of(cell))}
    if roles.isdisjoint(("strike", "moneyness")) and "strike" not in options.columns:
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


def _combined(sheets: dict[str, Columns], notes: Notes) -> Columns:
    """Sheets named for types or expiries are parts of one chain. Others are alternatives."""
    mid = [name for name in sheets if squashed(name).startswith("mid")]
    for name, columns in sheets.items():
        origin = "the names of the sheets"
        if kind := type_mentioned(name):
            columns.add_facts({"type": Column("", [kind], origin)})
        if len(sheets) > 1 and _names_expiry(name):
            columns.add_facts({"expiry": Column("", [name], origin)})
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    if len(mid) == 1:
        notes.assume(f"Of the sheets {listed(sheets)}, {shown(mid[0])} was read")
        return sheets[mid[0]]
    if all(type_mentioned(name) or _names_expiry(name) for name in sheets):
        notes.assume(f"The sheets {listed(sheets)} were read as one chain")
        return stacked(list(sheets.values()))
    raise InputError(f"the sheets {listed(sheets)} all hold quotes: give sheet", field="sheet")


def _names_expiry(name: str) -> bool:
    return is_date(name) or bool(contract_month(name))
