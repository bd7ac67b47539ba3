"""Reads option quotes and price histories from the files that exchanges and vendors give out."""

from smilefit.quotes.options import QuoteFileOptions, QuoteFilters
from smilefit.quotes.results import DroppedQuote, PriceHistory, QuoteSet

MAX_FILE_BYTES = 64 * 2**20

__all__ = [
    "MAX_FILE_BYTES",
    "DroppedQuote",
    "PriceHistory",
    "QuoteFileOptions",
    "QuoteFilters",
    "QuoteSet",
]
