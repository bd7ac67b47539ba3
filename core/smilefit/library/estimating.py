"""Estimates from a series of prices or returns."""

from numpy.typing import ArrayLike

from smilefit import estimation
from smilefit.display.progress import ShowProgress, watching
from smilefit.estimation import EstimationResult
from smilefit.library.inputs.series import estimate_series


def estimate(
    model: str,
    *,
    prices: ArrayLike | None = None,
    returns: ArrayLike | None = None,
    periods_per_year: float | None = None,
    progress: ShowProgress = False,
) -> EstimationResult:
    """Maximum likelihood from prices, oldest first, or from log returns.

    A series with an index of dates may be in any order. A year has 252 periods, unless those dates
    are weekly, monthly or quarterly.
    """

    def run(request: estimation.EstimationRequest) -> EstimationResult:
        with watching(progress) as on_progress:
            return estimation.estimate(request, on_progress)

    return estimate_series(run, model, prices, returns, periods_per_year)
