"""The surfaces in a file: one for each underlying and date."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes import QuoteFileOptions, QuoteSet, read_quote_file
from smilefit.quotes.cells.dates import NEW_YORK
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.files import read_sheets
from smilefit.quotes.layouts import find_columns
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.selection import _plain_name
from smilefit.quotes.messages import AuditTrail


class Surface(NamedTuple):
    """What picked it, if anything had to; and its quotes, or why they cannot be read."""

    underlying: str | None
    day: date | None
    quotes: QuoteSet | InputError


def surfaces(data: bytes, filename: str, options: QuoteFileOptions) -> Iterator[Surface]:
    """Each underlying's days, oldest first."""
    try:
        found: QuoteSet | InputError = read_quote_file(data, filename, options)
    except InputError as error:
        found = error
    field = found.field if isinstance(found, InputError) and "as one of" in str(found) else None
    if field not in ("underlying", "valuation_date") or getattr(options, field):
        yield Surface(options.underlying, options.valuation_date, found)
        return
    for choice in _choices(data, options, field):
        for each in surfaces(data, filename, options.model_copy(update={field: choice})):
            # Not every underlying is quoted on every day.
            if not (isinstance(each.quotes, InputError) and "is none of them" in str(each.quotes)):
                yield each


def _choices(data: bytes, options: QuoteFileOptions, field: str) -> list[str] | list[date]:
    """All that `field` may pick, and perhaps more. The reader's refusal names only six."""
    trail = AuditTrail()
    sheets = read_sheets(data, options.sheet, meaning_of, trail)
    numbers = NumberReader(sheets, options.decimal_mark, trail)
    draft = Draft.parse(find_columns(sheets, options, numbers, trail), numbers, options, trail)
    if field == "underlying":
        return sorted(set(map(_plain_name, {*draft.texts(field), *draft.root})) - {""})
    stamps = set(filter(None, draft.dates.column(draft.columns.cells(field))))
    zoned = (stamp for stamp in stamps if isinstance(stamp, datetime) and stamp.tzinfo)
    return sorted(set(map(day_of, [*stamps, *(stamp.astimezone(NEW_YORK) for stamp in zoned)])))
