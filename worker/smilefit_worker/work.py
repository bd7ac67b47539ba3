"""The job function: from a stored request to its outcome."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from smilefit.base.errors import SmilefitError
from smilefit.base.progress import OnProgress
from smilefit.calibration.comparison import rank, split_comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.calibration.result import FailedFit, RankedFit
from smilefit.calibration.run import calibrate
from smilefit.estimation import EstimationRequest, estimate
from smilefit.models import MODELS
from smilefit_worker.store.database import Database
from smilefit_worker.store.fits import NewFit
from smilefit_worker.store.jobs import JobSummary, list_jobs, stored_request, stored_result
from smilefit_worker.store.states import Outcome

P = ParamSpec("P")
T = TypeVar("T")


class Ask(Protocol):
    """Calls a function of the store on the database, as often as it takes to get an answer."""

    def __call__(
        self, step: Callable[Concatenate[Database, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T: ...


def perform(ask: Ask, job: JobSummary, on_progress: OnProgress) -> Outcome:
    body, warnings = ask(stored_request, job)
    if job.kind == "comparison":
        return _rank(ask, job, ComparisonRequest.model_validate_json(body))
    if job.kind == "estimation":
        found = estimate(EstimationRequest.model_validate_json(body), on_progress)
        return Outcome(found.model_dump_json(), fit=NewFit(found.model, found.params))
    result = calibrate(calibration_request(job, body), on_progress)
    result = result.model_copy(update={"warnings": list(dict.fromkeys(warnings + result.warnings))})
    fit = NewFit(result.model, result.params, result.market, result.fit, result.published)
    return Outcome(result.model_dump_json(), result.fit.objective, fit)


def calibration_request(job: JobSummary, body: str) -> CalibrationRequest:
    """A calibration's own request, or its part of its comparison's."""
    if job.parent is None:
        return CalibrationRequest.model_validate_json(body)
    parts = split_comparison(ComparisonRequest.model_validate_json(body))
    return next(part for part in parts if part.model == job.model)


def _rank(ask: Ask, job: JobSummary, request: ComparisonRequest) -> Outcome:
    """Runs only once all the comparison's calibrations have ended, so it waits for nothing."""
    ranked: list[RankedFit] = []
    failed: list[FailedFit] = []
    parts, _ = ask(list_jobs, len(MODELS), parent=job.id)
    for part in reversed(parts):
        if part.status == "succeeded":
            # Reading only the entry's fields skips the quotes, which are most of a result.
            entry = RankedFit.model_validate_json(ask(stored_result, part.id))
            ranked.append(entry.model_copy(update={"calibration": part.id}))
        else:
            error = part.error or part.status
            failed.append(FailedFit(model=part.model or "", error=error, calibration=part.id))
    if not ranked:
        raise SmilefitError(f"no model could be fitted; {failed[0].model}: {failed[0].error}")
    best = min(entry.fit.objective for entry in ranked)
    return Outcome(rank(ranked, failed, request.rank_by).model_dump_json(), best)
