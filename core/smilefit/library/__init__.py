"""What `import smilefit` offers: the service's work on numbers, numpy arrays and data frames."""

from smilefit.calibration.result import CalibrationResult, ComparisonResult, RankedFit
from smilefit.estimation import EstimationResult
from smilefit.library.books import explain_book, price_book
from smilefit.library.client import Client, ServiceError
from smilefit.library.estimating import estimate
from smilefit.library.exotics import price_exotics
from smilefit.library.fitting import calibrate, compare, mark, read_quotes
from smilefit.library.lists import list_models
from smilefit.library.pricing import implied_vol, price
from smilefit.library.saved import load
from smilefit.pricing.books.request import BookResult
from smilefit.pricing.exotics.request import ExoticsResult
from smilefit.pricing.prices import Prices
from smilefit.quotes import QuoteSet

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
    "explain_book",
    "implied_vol",
    "list_models",
    "load",
    "mark",
    "price",
    "price_book",
    "price_exotics",
    "read_quotes",
]
