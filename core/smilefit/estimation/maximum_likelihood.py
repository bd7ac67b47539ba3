"""From a request to an estimate."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import noticed
from smilefit.base.progress import OnProgress
from smilefit.estimation.diagnostics import about_estimate, about_series
from smilefit.estimation.laws import LAWS
from smilefit.estimation.request import EstimationRequest
from smilefit.estimation.result import EstimationResult
from smilefit.estimation.sample import Sample, log_returns
from smilefit.estimation.search import maximise
from smilefit.estimation.uncertainty import uncertainty

_RETURNS_PER_PARAMETER = 5


def check_estimation(request: EstimationRequest) -> None:
    """Raise InputError if nothing can be estimated from the request. Quick: it does not search."""
    _returns(request)


def estimate(request: EstimationRequest, on_progress: OnProgress | None = None) -> EstimationResult:
    """The maximum-likelihood estimate, taking the returns as independent and equally spaced.

    Progress has minus the log-likelihood as its objective.
    """
    returns = _returns(request)
    sample = Sample.of(returns, request.periods_per_year)
    law = LAWS[request.model](sample)
    maximum = maximise(law, on_progress)
    figures = law.figures(maximum.point)
    errors = uncertainty(law, maximum.point)
    field = "returns" if request.prices is None else "prices"
    notices = [*about_series(returns, sample, field), *about_estimate(law, maximum, errors, field)]
    return EstimationResult(
        model=request.model,
        params={name: figures[name] for name in law.params},
        drift=figures["drift"],
        intensity_up=figures.get("intensity_up"),
        intensity_down=figures.get("intensity_down"),
        expected_return=figures["expected_return"],
        total_vol=figures["total_vol"],
        log_likelihood=maximum.log_likelihood,
        aic=2 * law.dimension - 2 * maximum.log_likelihood,
        bic=law.dimension * np.log(returns.size) - 2 * maximum.log_likelihood,
        observations=returns.size,
        periods_per_year=request.periods_per_year,
        uncertainty=errors,
        **noticed(notices),
    )


def _returns(request: EstimationRequest) -> Floats:
    return log_returns(request, _RETURNS_PER_PARAMETER * LAWS[request.model].dimension)
