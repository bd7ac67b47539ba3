"""The whole way from a file's bytes to quotes that are ready to calibrate."""

import numpy as np

from smilefit.base.errors import InputError
from smilefit.quotes.cells.dates import find_date
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import option_sign
from smilefit.quotes.chain import clean_chain
from smilefit.quotes.files import read_sheets
from smilefit.quotes.layouts import find_columns
from smilefit.quotes.meaning import interpret
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.quote_set import quote_set
from smilefit.quotes.request import QuoteFileOptions
from smilefit.quotes.results import QuoteSet


def read_quote_file(
    data: bytes, filename: str = "", options: QuoteFileOptions | None = None
) -> QuoteSet:
    """Read and clean a file of option quotes, or raise InputError.

    The content alone decides how. A name may be wrong, so it is only a hint in a refusal.
    """
    try:
        # Missing values are NaN throughout, and fail every comparison that would keep an option.
        with np.errstate(all="ignore"):
            return _read(data, options or QuoteFileOptions())
    except InputError as error:
        named = find_date(filename[-200:])
        if named and error.field in ("valuation_date", "expiry") and "has no" in str(error):
            hinted = f"{error}. The file's name mentions {named[0]}"
            raise InputError(hinted, field=error.field) from None
        raise


def _read(data: bytes, request: QuoteFileOptions) -> QuoteSet:
    trail = AuditTrail()
    sheets = read_sheets(data, request.sheet, meaning_of, trail)
    numbers = NumberReader(sheets, request.decimal_mark, trail)
    columns = find_columns(sheets, request, numbers, trail)
    raw = interpret(columns, request, numbers, trail)
    chain = clean_chain(
        raw,
        trail,
        rate=request.rate,
        dividend_yield=request.dividend_yield,
        dividends=request.dividends,
        exercise=request.exercise,
        only_sign=option_sign(request.type) if request.type else None,
        filters=request.filters,
    )
    return quote_set(chain, raw.underlying, trail)
