"""The job function: from a stored request to its outcome. Each kind of job has a line in _WORK."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from smilefit.base.notices import Notice, notice, with_notices
from smilefit.base.progress import OnProgress
from smilefit.calibration.comparison import rank, split_comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, FitRequest
from smilefit.calibration.result import FailedFit, RankedFit
from smilefit.calibration.run import calibrate
from smilefit.estimation import EstimationRequest, estimate
from smilefit.models import MODELS
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.exotics.respond import price_exotics
from smilefit_worker.exotics import fits_to_price
from smilefit_worker.store.bulk.documents import Document, read_request, result_document
from smilefit_worker.store.database import Database
from smilefit_worker.store.fits import NewFit, previous_params
from smilefit_worker.store.jobs import (
    JobFilter,
    JobSummary,
    Kind,
    list_jobs,
    stored_request,
    stored_result,
)
from smilefit_worker.store.states import Outcome

P = ParamSpec("P")
T = TypeVar("T")

# As the prior of a batch's item: the last fit before it in its series.
PREVIOUS = "previous"


class Ask(Protocol):
    """Calls a function of the store on the database, as often as it takes to get an answer."""

    def __call__(
        self, step: Callable[Concatenate[Database, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T: ...


@dataclass(frozen=True)
class _Task:
    ask: Ask
    job: JobSummary
    request: Document
    notices: list[Notice]
    on_progress: OnProgress


def perform(ask: Ask, job: JobSummary, on_progress: OnProgress) -> Outcome:
    return _WORK[job.kind](_Task(ask, job, *ask(stored_request, job), on_progress))


def calibration_request(
    database: Database, job: JobSummary, stored: Document
) -> tuple[CalibrationRequest, list[Notice]]:
    """As it is run, with any notice: its own, or its part of its comparison's."""
    if job.shares_request:
        parts = split_comparison(read_request(database, ComparisonRequest, stored))
        return next(part for part in parts if part.model == job.model), []
    request = read_request(database, CalibrationRequest, stored)
    pull = request.regularization
    if pull is None or not has_previous_prior(request):
        return request, []
    if job.status == "succeeded":  # The fit before it may have been withdrawn since.
        prior = (stored_result(database, job.id).fields()["regularization"] or {}).get("prior")
    else:
        prior = previous_params(database, job.id)
    filled = pull.model_copy(update={"prior": prior}) if prior else None
    message = "not regularised: the batch has no earlier fit to be its prior"
    notices = [] if prior else [notice("no_previous_fit", message, field="regularization.prior")]
    return request.model_copy(update={"regularization": filled}), notices


def has_previous_prior(request: FitRequest) -> bool:
    return request.regularization is not None and request.regularization.prior == PREVIOUS


def _calibrate(task: _Task) -> Outcome:
    request, about_prior = task.ask(calibration_request, task.job, task.request)
    result = with_notices(calibrate(request, task.on_progress), task.notices + about_prior)
    return Outcome(result_document(result), result.fit.objective, NewFit.of(result))


def _estimate(task: _Task) -> Outcome:
    found = estimate(task.ask(read_request, EstimationRequest, task.request), task.on_progress)
    found = with_notices(found, task.notices)
    return Outcome(result_document(found), fit=NewFit(found.model, found.params))


def _rank(task: _Task) -> Outcome:
    """Runs only once all the comparison's calibrations have ended, so it waits for nothing."""
    request = task.ask(read_request, ComparisonRequest, task.request)
    ranked: list[RankedFit] = []
    failed: list[FailedFit] = []
    parts, _ = task.ask(list_jobs, JobFilter(parent=task.job.id), len(MODELS))
    for part in reversed(parts):
        if part.status == "succeeded":
            entry = RankedFit.model_validate_json(task.ask(stored_result, part.id).text)
            ranked.append(entry.model_copy(update={"calibration": part.id}))
        else:
            error = part.error or part.status
            why = {"error": error, "error_code": part.error_code or part.status}
            failed.append(FailedFit(model=part.model or "", calibration=part.id, **why))
    result = rank(ranked, failed, request.rank_by, request.market)
    return Outcome(result_document(result), min(entry.fit.objective for entry in ranked))


def _price_exotics(task: _Task) -> Outcome:
    request = task.ask(read_request, ExoticsRequest, task.request)
    result = price_exotics(request, task.ask(fits_to_price, request), task.on_progress)
    return Outcome(result_document(with_notices(result, task.notices)))


# A batch has no work of its own: it ends with its last item.
_WORK: dict[Kind, Callable[[_Task], Outcome]] = {
    "calibration": _calibrate,
    "comparison": _rank,
    "estimation": _estimate,
    "exotics": _price_exotics,
}
