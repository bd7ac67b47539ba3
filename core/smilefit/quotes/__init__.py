"""Reads option quotes and price histories from the files that exchanges and vendors give out."""

from smilefit.quotes.files.sheet import MAX_FILE_BYTES
from smilefit.quotes.price_history import read_price_history
from smilefit.quotes.reader import read_quotes
from smilefit.quotes.request import QuoteFileOptions, QuoteFilters
from smilefit.quotes.results import DroppedQuote, PriceHistory, QuoteSet

__all__ = [
    "MAX_FILE_BYTES",
    "DroppedQuote",
    "PriceHistory",
    "QuoteFileOptions",
    "QuoteFilters",
    "QuoteSet",
    "read_price_history",
    "read_quotes",
]
