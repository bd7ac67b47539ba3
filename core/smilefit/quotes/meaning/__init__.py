"""The third stage: what the columns mean, in dates, strikes, types and units.

In: `Columns` of cells, and what the caller says of them.
Out: `RawOptions` on one underlying at one time. They come as a `Draft`, which still has the cells.
"""

from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.chain.cleaning import drop_unusable
from smilefit.quotes.layouts.columns import Columns
from smilefit.quotes.meaning import units, unnamed
from smilefit.quotes.meaning.deltas import is_by_delta, settle_deltas
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.market_facts import file_spot, read_carry
from smilefit.quotes.meaning.matrix_values import settle_matrix_values
from smilefit.quotes.meaning.selection import select_underlying, settle_types
from smilefit.quotes.meaning.strikes import rescale_strikes, settle_strikes
from smilefit.quotes.meaning.timing.maturities import settle_dates
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions


def interpret(
    columns: Columns, request: QuoteFileOptions, numbers: NumberReader, trail: AuditTrail
) -> Draft:
    unnamed.find_expiry(columns, request, trail)
    draft = Draft.parse(columns, numbers, request, trail)
    draft.underlying = select_underlying(draft, request, trail)
    unnamed.find_types(draft, request, trail)
    units.choose_quotes(draft, request, trail)
    draft.valuation_date = settle_dates(draft, request, trail)
    draft.spot = spot = request.spot or file_spot(draft, trail)
    if is_by_delta(draft, request):
        settle_deltas(draft, request, trail)
        return draft
    settle_strikes(draft, spot, request, trail)
    settle_matrix_values(draft, spot, request, trail)
    settle_types(draft, request, trail)
    if draft.quotes_vols:
        units.read_vols(draft, request, trail)

    # Only sound prices can tell the units of prices and strikes.
    drop_unusable(draft, trail)
    draft.in_coin = units.priced_in_coin(draft, spot)
    if not draft.in_coin and request.strike_unit is None:
        rescale_strikes(draft, spot, trail)
    draft.spot = spot or unnamed.find_spot(draft, request, trail)

    read_carry(draft, request)
    # A column that no filter needs is not read, so that it cannot have the file refused.
    filters = request.filters
    if draft.has("volume") and (filters.min_volume or filters.min_traded_strikes):
        draft.volume = draft.values("volume")
    if draft.has("open_interest") and filters.min_open_interest:
        draft.open_interest = draft.values("open_interest")
    return draft
