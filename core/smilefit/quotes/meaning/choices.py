"""The chains in a file of several underlyings or dates."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from smilefit.market import day_of
from smilefit.quotes.layouts.columns import Columns, Context
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.selection import owners_of, plain_name
from smilefit.quotes.meaning.timing.maturities import stamps_of
from smilefit.quotes.meaning.unnamed import find_expiry


class Choice(NamedTuple):
    """One chain of a file. None is what the file does not say."""

    underlying: str | None
    day: date | None


def rows_by_choice(columns: Columns, context: Context) -> dict[Choice, list[int]]:
    """By underlying, then by date. A request that names one of several narrows them to it."""
    find_expiry(columns, context)
    draft, request = Draft.parse(columns, context), context.request
    stamps = stamps_of(draft)
    owners = [name or None for name in owners_of(draft).tolist()]
    days = stamps.days.tolist() if stamps else [None] * len(owners)
    name = request.underlying and request.underlying.upper()
    asked = (
        name if name is None or name in owners else plain_name(name),
        request.valuation_date and day_of(request.valuation_date),
    )
    # A row that does not say goes with the others, if those all say the same.
    known = [set(values) - {None} for values in (owners, days)]
    only_owner, only_day = (next(iter(values)) if len(values) == 1 else None for values in known)
    rows = defaultdict(list)
    for row, (owner, day) in enumerate(zip(owners, days, strict=True)):
        rows[Choice(owner or only_owner, day or only_day)].append(row)
    return {
        choice: rows[choice]
        for choice in sorted(rows, key=lambda c: (c.underlying or "", c.day or date.min))
        if all(
            len(values) < 2 or (value is not None and wanted in (None, value))
            for value, wanted, values in zip(choice, asked, known, strict=True)
        )
    }
