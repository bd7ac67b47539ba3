"""From a request's body to a stored job: validate it, fill in what it refers to, check it.

Each kind of job has a line in KINDS: its request, and the function that makes a job of that.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from smilefit.base.schema import Request
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.estimation import EstimationRequest
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit_service.backend import Store
from smilefit_service.http.bodies import parse
from smilefit_service.submission.batches import BatchRequest, new_batch
from smilefit_service.submission.estimations import new_estimation
from smilefit_service.submission.exotics import new_exotics
from smilefit_service.submission.fits import new_calibration, new_comparison
from smilefit_worker.logs import log
from smilefit_worker.store.jobs import JobSummary, Kind
from smilefit_worker.store.submitting import NewJob, Sender, find_repeat, submit


class JobKind(NamedTuple):
    schema: type[Request]
    new_job: Callable[[Store, Any], NewJob]


KINDS: dict[Kind, JobKind] = {
    "calibration": JobKind(CalibrationRequest, new_calibration),
    "comparison": JobKind(ComparisonRequest, new_comparison),
    "estimation": JobKind(EstimationRequest, new_estimation),
    "batch": JobKind(BatchRequest, new_batch),
    "exotics": JobKind(ExoticsRequest, new_exotics),
}


def accept(
    store: Store, kind: Kind, body: bytes, caller: str, key: str | None, filename: str | None = None
) -> JobSummary:
    schema, new_job = KINDS[kind]
    request = parse(schema, body)
    sender = Sender(caller, key, key and digest(kind, request))
    return accept_once(store, sender, lambda: _from_file(new_job(store, request), filename))


def _from_file(job: NewJob, filename: str | None) -> NewJob:
    """A quote set knows its own file."""
    if filename is None:
        return job
    labels = replace(job.labels, filename=job.labels.filename or filename)
    return replace(job, labels=labels, parts=[_from_file(part, filename) for part in job.parts])


def accept_once(store: Store, sender: Sender, new_job: Callable[[], NewJob]) -> JobSummary:
    # Before anything is filled in: by now, 'latest' may be this very job's fit.
    if earlier := find_repeat(store.database, sender):
        return earlier
    job = submit(store.database, new_job(), sender, store.settings.max_queued_jobs)
    log("job accepted", job_id=job.id, kind=job.kind, caller=sender.name)
    return job


def digest(subject: str, request: Request) -> str:
    """The same for bodies that differ only in spacing, key order or the request's own defaults."""
    meaning = [subject, request.model_dump(mode="json", exclude_defaults=True, warnings=False)]
    return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()
