"""What `import smilefit` offers: the service's work on numbers, numpy arrays and data frames."""

from smilefit.library.books import BookResult, price_book
from smilefit.library.client import Client, ServiceError
from smilefit.library.estimating import estimate
from smilefit.library.exotics import price_exotics
from smilefit.library.fitting import calibrate, compare, read_quotes
from smilefit.library.pricing import implied_vol, price
from smilefit.library.results.estimates import EstimationResult
from smilefit.library.results.exotics import ExoticsResult
from smilefit.library.results.fits import CalibrationResult
from smilefit.library.results.lists import list_models
from smilefit.library.results.prices import Prices
from smilefit.library.results.quote_sets import QuoteSet
from smilefit.library.results.rankings import ComparisonResult, RankedFit
from smilefit.library.results.saved import load

__all__ = [
    "BookResult",
    "CalibrationResult",
    "Client",
    "ComparisonResult",
    "EstimationResult",
    "ExoticsResult",
    "Prices",
    "QuoteSet",
    "RankedFit",
    "ServiceError",
    "calibrate",
    "compare",
    "estimate",
    "implied_vol",
    "list_models",
    "load",
    "price",
    "price_book",
    "price_exotics",
    "read_quotes",
]
