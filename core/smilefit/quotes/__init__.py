"""Reads option quotes and price histories from the files that exchanges and vendors give out."""

from smilefit.quotes.grid import MAX_FILE_BYTES
from smilefit.quotes.options import QuoteFileOptions, QuoteFilters
from smilefit.quotes.price_history import read_price_history
from smilefit.quotes.reader import read_quotes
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
