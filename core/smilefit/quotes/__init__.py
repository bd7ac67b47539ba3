"""Reads option quotes and price histories from the files that exchanges and vendors give out.

`reader.py` runs a line of stages, each of which states its input and its output:

    bytes → files/ → sheets → cells/ and layouts/ → columns → meaning/ → raw options → chain/

`meaning/` finds the strikes of deltas with `fx/`. `checks.py` holds what `chain/` leaves against
the rest of the file. `profiles/` steers all but the last stage, and `account.py` tells how.
"""

from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.files.sheet import MAX_FILE_BYTES
from smilefit.quotes.price_history import read_price_history
from smilefit.quotes.reader import read_quote_file
from smilefit.quotes.request import QuoteFileOptions
from smilefit.quotes.results import DroppedQuote, PriceHistory, QuoteSet

# Programs call it by this name too. It takes only bytes, unlike `smilefit.read_quotes`.
read_quotes = read_quote_file

__all__ = [
    "MAX_FILE_BYTES",
    "DroppedQuote",
    "PriceHistory",
    "QuoteFileOptions",
    "QuoteFilters",
    "QuoteSet",
    "read_price_history",
    "read_quote_file",
    "read_quotes",
]
