"""Prices European options and calibrates models to quotes.

The names here are the library's interface. The modules below them are not, and may change.
"""

from smilefit.errors import InputError, SmilefitError
from smilefit.library import calibrate, compare, estimate, implied_vol, price, read_quotes

__all__ = [
    "InputError",
    "SmilefitError",
    "calibrate",
    "compare",
    "estimate",
    "implied_vol",
    "price",
    "read_quotes",
]
