"""From a request's body to a stored job: validate it, fill in what it refers to, check it."""

import hashlib
import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import from_json

from smilefit.base.errors import InputError
from smilefit.base.schema import Request, instant
from smilefit.calibration.comparison import check_comparison, split_comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, FitRequest, Quotes
from smilefit.calibration.run import check_calibration
from smilefit.estimation import EstimationRequest, check_estimation
from smilefit.models import find_model
from smilefit_service.backend import Store
from smilefit_service.http.bodies import parse
from smilefit_service.http.offload import make_room
from smilefit_worker.logs import log
from smilefit_worker.store.database import Database
from smilefit_worker.store.fits import fit_of_job, latest_fit
from smilefit_worker.store.jobs import JobSummary, Kind, NewJob, Sender, find_repeat, submit
from smilefit_worker.store.quote_sets import KEPT, find_quote_set, quote_lines

F = TypeVar("F", bound=FitRequest)

SCHEMAS: dict[Kind, type[CalibrationRequest | ComparisonRequest | EstimationRequest]] = {
    "calibration": CalibrationRequest,
    "comparison": ComparisonRequest,
    "estimation": EstimationRequest,
}
_QUOTES = TypeAdapter(Quotes)
_BYTES_A_QUOTE = 100


def accept(store: Store, kind: Kind, body: bytes, caller: str, key: str | None) -> JobSummary:
    request = parse(SCHEMAS[kind], body)
    sender = Sender(caller, key, key and _digest(kind, request))
    # Before anything is filled in: by now, 'latest' may be this very job's fit.
    if earlier := find_repeat(store.database, sender):
        return earlier
    job = submit(store.database, _new_job(store, request), sender, store.settings.max_queued_jobs)
    log("job accepted", job_id=job.id, kind=kind, caller=caller)
    return job


def as_stored(request: Request) -> str:
    """With its defaults written out, so that it means the same to a release with other defaults."""
    return request.model_dump_json(exclude_none=True)


def _digest(kind: Kind, request: Request) -> str:
    """The same for bodies that differ only in spacing, key order or defaults."""
    meaning = [kind, request.model_dump(mode="json", exclude_defaults=True)]
    return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()


def _new_job(
    store: Store, request: CalibrationRequest | ComparisonRequest | EstimationRequest
) -> NewJob:
    if isinstance(request, EstimationRequest):
        check_estimation(request)
        return NewJob("estimation", as_stored(request), request.model, request.underlying)
    limit = store.settings.max_job_seconds
    if request.time_limit and request.time_limit > limit:
        raise InputError(
            f"time_limit is {request.time_limit:g}, but jobs are ended after {limit:g} seconds: "
            "use less",
            field="time_limit",
        )
    request, warnings = _with_quote_set(store.database, request)
    labels: dict[str, Any] = {"underlying": request.underlying, "seed": request.seed}
    if isinstance(request, CalibrationRequest):
        calibration = _with_stored_params(store.database, request, [request.model])
        check_calibration(calibration)
        warnings = warnings + _about_date(calibration)
        return NewJob(
            "calibration", as_stored(calibration), request.model, warnings=warnings, **labels
        )
    models = [part.model for part in split_comparison(request)]
    comparison = _with_stored_params(store.database, request, models)
    check_comparison(comparison)
    return NewJob("comparison", as_stored(comparison), warnings=warnings, parts=models, **labels)


def _about_date(request: CalibrationRequest) -> list[str]:
    given = request.market and request.market.valuation_date
    if request.underlying and given and instant(given) > datetime.now(UTC) + timedelta(days=1):
        return [
            f"market.valuation_date {given} is in the future: once published, this fit stays the "
            f"latest of {request.underlying} until it is withdrawn, or one is dated that day or "
            "later"
        ]
    return []


def _with_quote_set(database: Database, request: F) -> tuple[F, list[str]]:
    if request.quote_set is None:
        return request, []
    found = find_quote_set(database, request.quote_set)
    make_room(found.kept * _BYTES_A_QUOTE)
    lines = quote_lines(database, found.id, [KEPT])
    quotes = _QUOTES.validate_python(from_json(f"[{','.join(lines)}]"))
    inline = {"quote_set": None, "market": found.market, "quotes": quotes}
    return request.model_copy(update=inline), found.warnings


def _with_stored_params(database: Database, request: F, models: Sequence[str]) -> F:
    """The request with parameters in place of 'latest' and of job ids."""

    def params(source: str, field: str) -> dict[str, float]:
        if source != "latest":
            fit = fit_of_job(database, source)
        elif request.underlying:
            fit = latest_fit(database, request.underlying, models)
        else:
            raise InputError(f"{field} is 'latest', but of what? Give underlying", field=field)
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
    if request.regularization and isinstance(request.regularization.prior, str):
        prior = params(request.regularization.prior, "regularization.prior")
        changes["regularization"] = request.regularization.model_copy(update={"prior": prior})
    return request.model_copy(update=changes)
