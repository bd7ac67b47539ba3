"""The third stage: what the columns mean, in dates, strikes, types and units.

In: `Columns` of cells, and what the caller says of them.
Out: `RawOptions` on one underlying at one time. They come as a `Draft`, which still has the cells.
"""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from smilefit.market import day_of
from smilefit.quotes.chain.cleaning import drop_unusable
from smilefit.quotes.layouts.columns import Columns, Context
from smilefit.quotes.meaning import units, unnamed
from smilefit.quotes.meaning.deltas import is_by_delta, settle_deltas
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.market_facts import file_spot, read_carry
from smilefit.quotes.meaning.selection import owners_of, plain_name, select_underlying, settle_types
from smilefit.quotes.meaning.strikes import rescale_strikes, settle_strikes
from smilefit.quotes.meaning.timing.date_checks import idle_days
from smilefit.quotes.meaning.timing.maturities import settle_dates, stamps_of


def interpret(columns: Columns, context: Context) -> Draft:
    request = context.request
    unnamed.find_expiry(columns, context)
    draft = Draft.parse(columns, context)
    draft.underlying = select_underlying(draft)
    unnamed.find_types(draft)
    units.choose_quotes(draft)
    draft.valuation_date = settle_dates(draft)
    draft.spot = request.spot or file_spot(draft)
    if is_by_delta(draft):
        settle_deltas(draft)
        return draft
    settle_strikes(draft)
    units.settle_matrix_values(draft)
    settle_types(draft)
    for prices in (draft.bid, draft.ask, draft.price):
        prices *= draft.profile.price_scale
    if draft.quotes_vols:
        units.read_vols(draft)

    # Only sound prices can tell the units of prices and strikes.
    drop_unusable(draft, draft.trail)
    draft.in_coin = units.priced_in_coin(draft)
    if not draft.in_coin and request.strike_unit is None:
        rescale_strikes(draft)
    draft.spot = draft.spot or unnamed.find_spot(draft)

    read_carry(draft)
    draft.idle_days = idle_days(draft)
    # A column that no filter needs is not read, so that it cannot have the file refused.
    filters = request.filters
    if draft.has("volume") and (filters.min_volume or filters.min_traded_strikes):
        draft.volume = draft.values("volume")
    if draft.has("open_interest") and filters.min_open_interest:
        draft.open_interest = draft.values("open_interest")
    return draft


class Choice(NamedTuple):
    """One chain of a file. None is what the file does not say."""

    underlying: str | None
    day: date | None


def rows_by_choice(columns: Columns, context: Context) -> dict[Choice, list[int]]:
    """By underlying, then by date. A request that names one of several narrows them to it."""
    unnamed.find_expiry(columns, context)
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
