"""What a calibration and a comparison give: the same objects in Python, over HTTP and in files."""

from smilefit.calibration.result.figures import (
    Alternative,
    Errors,
    ExcludedQuote,
    ExpiryFit,
    Fit,
    FittedPaces,
    QuoteFit,
    RegularizationReport,
    Stage,
    Uncertainty,
)
from smilefit.calibration.result.fit import CalibrationResult
from smilefit.calibration.result.ranking import ComparisonResult, FailedFit, RankedFit

__all__ = [
    "Alternative",
    "CalibrationResult",
    "ComparisonResult",
    "Errors",
    "ExcludedQuote",
    "ExpiryFit",
    "FailedFit",
    "Fit",
    "FittedPaces",
    "QuoteFit",
    "RankedFit",
    "RegularizationReport",
    "Stage",
    "Uncertainty",
]
