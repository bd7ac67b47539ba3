"""Request bodies that work as they are, for the API's page and for the first start."""

import json
import math
from importlib.resources import files
from statistics import NormalDist
from typing import Any

from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.estimation import EstimationRequest
from smilefit.pricing.books.explanation import ExplainRequest
from smilefit.pricing.books.request import BookRequest
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.request import PriceRequest
from smilefit_service.submission.batches import BatchRequest


def dax_request() -> bytes:
    return files("smilefit").joinpath("data/dax.json").read_bytes()


def examples() -> dict[type, dict[str, dict[str, Any]]]:
    """By schema, then by title."""
    dax = json.loads(dax_request())
    surface = {"market": dax["market"], "quotes": dax["quotes"]}
    monthly = {"maturity": 1, "observations": 12}
    return {
        PriceRequest: {
            "From parameters": {
                "model": "heston",
                "params": {"v0": 0.04, "kappa": 4, "theta": 0.25, "sigma": 1, "rho": -0.5},
                "market": {"spot": 100, "rate": 0.01, "dividend_yield": 0.02},
                "options": [{"type": "call", "strike": 100, "maturity": 1}],
                "greeks": ["delta", "gamma"],
            },
            "From the latest fit, after the DAX calibration": {
                "underlying": dax["underlying"],
                "model": dax["model"],
                "options": [{"type": "put", "strike": 4400, "maturity": 0.5}],
            },
        },
        BookRequest: {
            "A short put, after the DAX calibration": {
                "positions": [
                    {"id": "a", "underlying": dax["underlying"], "model": dax["model"]}
                    | {"quantity": -3, "type": "put", "strike": 4400, "maturity": 0.5}
                ],
                "greeks": ["black_delta", "min_variance_delta"],
                "scenarios": [{"spot_shift": -0.1, "vol_shift": 0.05, "days": 1}],
            }
        },
        ExplainRequest: {
            "A short put, between two fits of its underlying": {
                "positions": [
                    {"underlying": dax["underlying"], "quantity": -3}
                    | {"type": "put", "strike": 4400, "maturity": 0.5}
                ],
                "from": "2002-07-05",
                "to": "2002-07-08",
            }
        },
        CalibrationRequest: {
            "Bates on the DAX": dax,
            "Marks on the DAX": {"underlying": dax["underlying"], "marks": True, **surface},
        },
        ComparisonRequest: {
            "Three models on the DAX": {"models": ["black_scholes", "merton", "heston"], **surface}
        },
        BatchRequest: {
            "Two models on the DAX, each filed in its history": {
                "label": "night",
                "calibrations": [
                    {"underlying": dax["underlying"], "model": model, **surface}
                    for model in ("merton", "heston")
                ],
            }
        },
        ExoticsRequest: {
            "An Asian and a variance swap": {
                "model": "heston",
                "params": {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.5, "rho": -0.7},
                "market": {"spot": 100, "rate": 0.05},
                "products": [
                    {"kind": "asian", "type": "call", "strike": 100, **monthly},
                    {"kind": "variance_swap", **monthly},
                ],
            }
        },
        EstimationRequest: {
            "A year of made-up returns": {"model": "merton", "returns": _heavy_tailed_returns()}
        },
    }


def _heavy_tailed_returns(days: int = 250) -> list[float]:
    # 97 and 250 have no common factor, so each quantile comes once, in a scattered order.
    scores = (NormalDist().inv_cdf((day * 97 % days + 0.5) / days) for day in range(days))
    return [round(0.008 * math.sinh(score), 5) for score in scores]
