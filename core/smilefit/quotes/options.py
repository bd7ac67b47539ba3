"""A path from which programs import the request classes. They are defined in `request.py`."""

from smilefit.quotes.request import DateOrder, DecimalMark, QuoteFileOptions, QuoteFilters

__all__ = ["DateOrder", "DecimalMark", "QuoteFileOptions", "QuoteFilters"]
