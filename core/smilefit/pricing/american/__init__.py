"""American calls and puts, on arrays.

`pricer.py` is Black-Scholes, by `boundary.py` or `grid.py`. `equivalence.py` goes between
European and American prices through it, and `greeks.py` carries any model's Greeks along.
"""

from smilefit.pricing.american.equivalence import american_prices, european_prices
from smilefit.pricing.american.vanillas import Vanillas

__all__ = ["Vanillas", "american_prices", "european_prices"]
