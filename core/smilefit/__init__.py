"""Prices options and calibrates models to quotes.

The names here are the library's interface. The modules below them are not, and may change.
"""

from importlib.metadata import version

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.progress import Progress
from smilefit.former_paths import forward_former_paths
from smilefit.library import (
    BookResult,
    CalibrationResult,
    Client,
    ComparisonResult,
    EstimationResult,
    ExoticsResult,
    Prices,
    QuoteSet,
    RankedFit,
    ServiceError,
    calibrate,
    compare,
    estimate,
    explain_book,
    implied_vol,
    list_models,
    load,
    mark,
    price,
    price_book,
    price_exotics,
    read_quotes,
)

__version__ = version("smilefit")
__all__ = [
    "BookResult",
    "CalibrationResult",
    "Client",
    "ComparisonResult",
    "EstimationResult",
    "ExoticsResult",
    "InputError",
    "Prices",
    "Progress",
    "QuoteSet",
    "RankedFit",
    "ServiceError",
    "SmilefitError",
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

forward_former_paths()
