"""Prices options and calibrates models to quotes.

The names here are the library's interface. The modules below them are not, and may change.
"""

from importlib.metadata import version

from smilefit.base.errors import InputError, SmilefitError
from smilefit.former_paths import forward_former_paths
from smilefit.library import (
    calibrate,
    compare,
    estimate,
    implied_vol,
    price,
    price_book,
    read_quotes,
)

__version__ = version("smilefit")
__all__ = [
    "InputError",
    "SmilefitError",
    "calibrate",
    "compare",
    "estimate",
    "implied_vol",
    "price",
    "price_book",
    "read_quotes",
]

forward_former_paths()
