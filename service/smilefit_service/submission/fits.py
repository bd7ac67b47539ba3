"""Calibrations and comparisons as jobs, with all that their requests refer to filled in."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from pydantic_core import to_jsonable_python

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import instant
from smilefit.calibration.comparison import check_comparison, split_comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, FitRequest
from smilefit.calibration.run import check_calibration
from smilefit.models import find_model
from smilefit.pricing.basis import Fitted, about_withdrawal
from smilefit_service.backend import Store
from smilefit_service.http.offload import make_room
from smilefit_worker.store.bulk.documents import read_quotes, request_document
from smilefit_worker.store.bulk.quote_lists import KEPT, kept_block
from smilefit_worker.store.database import Database
from smilefit_worker.store.fits import Series, fit_of_job, latest_fit
from smilefit_worker.store.jobs import Kind
from smilefit_worker.store.quote_sets import NewQuoteSet, find_quote_set
from smilefit_worker.store.submitting import Labels, NewJob
from smilefit_worker.work import PREVIOUS, has_previous_prior

F = TypeVar("F", bound=FitRequest)

# Checking a stored quote is about as much work as parsing so much JSON.
_BYTES_A_QUOTE = 10


def new_calibration(store: Store, request: CalibrationRequest) -> NewJob:
    job, filled = unchecked_calibration(store, request)
    check_calibration(_ready_to_check(store.database, job, filled))
    return job


def unchecked_calibration(
    store: Store, request: CalibrationRequest, unstored: NewQuoteSet | None = None
) -> tuple[NewJob, CalibrationRequest]:
    job, filled = _filled_in(store, "calibration", request, [request.model], unstored)
    return replace(job, model=request.model, notices=job.notices + _about_date(filled)), filled


def new_comparison(store: Store, request: ComparisonRequest) -> NewJob:
    models = [part.model for part in split_comparison(request)]
    job, filled = _filled_in(store, "comparison", request, models)
    check_comparison(_ready_to_check(store.database, job, filled))
    parts = [
        NewJob("calibration", None, model, seed=request.seed, labels=job.labels) for model in models
    ]
    return replace(job, parts=parts)


def _filled_in(
    store: Store, kind: Kind, request: F, models: Sequence[str], unstored: NewQuoteSet | None = None
) -> tuple[NewJob, F]:
    """The job, and the request as it will run, but for a quote set's quotes, which stay stored."""
    limit, quote_set = store.settings.max_job_seconds, request.quote_set
    if request.time_limit and request.time_limit > limit:
        raise InputError(
            f"time_limit is {request.time_limit:g}, but jobs are ended after {limit:g} seconds: "
            "use less",
            field="time_limit",
            code="limit_exceeded",
        )
    quotes, reading, filename = None, None, None
    if unstored:
        quotes, reading, filename = unstored.lists[KEPT], unstored.reading, unstored.filename
    elif quote_set is not None:
        reading = stored = find_quote_set(store.database, quote_set)
        make_room(stored.kept * _BYTES_A_QUOTE)
        quotes, filename = kept_block(store.database, quote_set), stored.filename
    if reading:
        request = request.model_copy(update={"quote_set": None, "market": reading.market})
    request, notices = _with_stored_params(store.database, request, models)
    day = to_jsonable_python(request.market and request.market.valuation_date)
    job = NewJob(
        kind,
        request_document(request, quotes),
        underlying=request.underlying,
        seed=request.seed,
        quote_set=quote_set,
        notices=notices + (reading.notices if reading else []),
        labels=Labels(
            filename or None,
            day,
            request.method,
            request.objective,
            request.term_structure,
            getattr(request, "marks", None) or None,
        ),
    )
    return job, request


def _ready_to_check(database: Database, job: NewJob, request: F) -> F:
    if has_previous_prior(request):
        raise InputError(
            f"regularization.prior is {PREVIOUS!r}, which needs a batch: use 'latest'",
            field="regularization.prior",
        )
    if job.quote_set and job.request and job.request.quotes:
        return request.model_copy(update={"quotes": read_quotes(database, job.request.quotes)})
    return request


def _about_date(request: CalibrationRequest) -> list[Notice]:
    given = request.market and request.market.valuation_date
    if request.underlying and given and instant(given) > datetime.now(UTC) + timedelta(days=1):
        message = (
            f"market.valuation_date {given} is in the future: once published, this fit stays the "
            f"latest of {request.underlying} until it is withdrawn, or one is dated that day or "
            "later"
        )
        return [notice("dated_in_future", message, field="market.valuation_date")]
    return []


def _with_stored_params(
    database: Database, request: F, models: Sequence[str]
) -> tuple[F, list[Notice]]:
    """The request with parameters in place of 'latest' and of job ids.

    In a comparison, 'latest' is that of any of its models. Paces are never taken over.
    """
    notices: list[Notice] = []
    used: dict[str, Fitted] = {}

    def params(source: str, field: str) -> dict[str, float]:
        if source != "latest":
            fit = fit_of_job(database, source)
            withdrawal = about_withdrawal(fit.withdrawn_at, f"the fit in {field}")
            notices.extend(each.model_copy(update={"field": field}) for each in withdrawal)
        elif request.underlying:
            fit = latest_fit(database, Series(request.underlying, models, request.term_structure))
        else:
            detail = f"{field} is 'latest', but of what? Give underlying"
            raise InputError(detail, field=field, code="missing_field")
        used[field] = fit
        # By meaning and not by name: the rho of BNS is not the rho of Heston.
        known = {parameter for model in models for parameter in find_model(model).parameters}
        own = find_model(fit.model).parameters
        shared = {each.name: fit.params[each.name] for each in own if each in known}
        if not shared:
            raise InputError(
                f"{field} is a fit of {fit.model}, which shares no parameter with "
                f"{', '.join(models)}: use another",
                field=field,
            )
        return shared

    changes: dict[str, object] = {}
    if isinstance(request.initial, str):
        initial = params(request.initial, "initial")
        for name in initial.keys() & request.bounds.keys():
            low, high = request.bounds[name]
            initial[name] = min(max(initial[name], low), high)
        changes["initial"] = initial
    pull = request.regularization
    if pull and isinstance(pull.prior, str) and pull.prior != PREVIOUS:
        prior = params(pull.prior, "regularization.prior")
        changes["regularization"] = pull.model_copy(update={"prior": prior})
    if "initial" in used and isinstance(request, CalibrationRequest):
        request = request.remarking(used["initial"].marks)
    return request.model_copy(update=changes), notices
