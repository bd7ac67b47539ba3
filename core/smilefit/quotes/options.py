"""Forwards the request classes, which programs import from this path. Define nothing here."""

from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.request import DateOrder, DecimalMark, QuoteFileOptions

__all__ = ["DateOrder", "DecimalMark", "QuoteFileOptions", "QuoteFilters"]
