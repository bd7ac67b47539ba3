"""From a history of prices to real-world parameters, by maximum likelihood."""

from smilefit.estimation.maximum_likelihood import check_estimation, estimate
from smilefit.estimation.request import EstimationRequest
from smilefit.estimation.result import EstimationResult

__all__ = ["EstimationRequest", "EstimationResult", "check_estimation", "estimate"]
