"""What `import smilefit` offers: the service's work on plain numbers and numpy arrays."""

from smilefit.library.books import price_book
from smilefit.library.estimating import estimate
from smilefit.library.fitting import calibrate, compare, read_quotes
from smilefit.library.pricing import Prices, implied_vol, price

__all__ = [
    "Prices",
    "calibrate",
    "compare",
    "estimate",
    "implied_vol",
    "price",
    "price_book",
    "read_quotes",
]
