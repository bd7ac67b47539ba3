"""Submitting jobs, following them and cancelling them."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent

from smilefit.base.schema import Name
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.estimation import EstimationResult
from smilefit.models import MODELS
from smilefit_service.backend import Backend, Store, Uses
from smilefit_service.http.bodies import json_response
from smilefit_service.http.offload import by_size, check_database, is_large, make_room
from smilefit_service.http.openapi import json_body
from smilefit_service.http.prefix import location
from smilefit_service.routes.common import PAGE_SIZE, Cursor, Id, Limit, Page, api_router
from smilefit_service.submission import SCHEMAS, accept, as_stored
from smilefit_worker.logs import log
from smilefit_worker.store import jobs, states
from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.jobs import JobSummary, Kind, Status
from smilefit_worker.work import calibration_request

router = api_router("Jobs")

MAX_WAIT_SECONDS = 600
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?(\d+(?:\.\d+)?)', re.IGNORECASE | re.ASCII)
_VARY = {"Vary": "Prefer"}
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


class Job(JobSummary):
    """A job, with its result once it has succeeded."""

    result: CalibrationResult | ComparisonResult | EstimationResult | None


async def _seconds_to_wait(
    request: Request,
    # Declared for the API's description. It would hold only the first of several such headers.
    prefer: Annotated[
        str | None, Header(description="`wait=N`: answer when the job ends, or after N seconds")
    ] = None,
) -> float:
    asked = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), MAX_WAIT_SECONDS) if asked else 0.0


def _unquoted(key: str) -> str:
    """The header's standard form is a quoted string, and many clients send it bare."""
    quoted = _QUOTED.fullmatch(key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


def _existing(backend: Uses, job_id: Id) -> JobSummary:
    return jobs.find_job(backend.database, job_id)


Wait = Annotated[float, Depends(_seconds_to_wait)]
Existing = Annotated[JobSummary, Depends(_existing)]


@dataclass
class _Submission:
    request: Request
    backend: Uses
    wait: Wait
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,255}$", description="Repeats with this key make no second job"),
    ] = None

    async def answer(self, kind: Kind) -> Response:
        backend, body = self.backend, await self.request.body()
        if is_large(len(body)):
            await check_database(backend.store)
        key = self.idempotency_key and _unquoted(self.idempotency_key)
        job = await by_size(len(body), accept, backend.store, kind, body, self.request.user, key)
        backend.runner.ring(len(MODELS) if kind == "comparison" else 1)
        headers = location(self.request.scope, f"/v1/jobs/{job.id}") | _VARY
        latest = await backend.watcher.wait(job, self.wait)
        try:
            document = await _document(backend, latest)
        except Unavailable:
            if job.has_ended:
                raise
            # The job is accepted whatever has become of the database since.
            return json_response(await _document(backend, job), 202, headers)
        return json_response(document, 200 if self.wait and latest.has_ended else 202, headers)


Submission = Annotated[_Submission, Depends()]


def _submits(kind: Kind) -> dict[str, Any]:
    return {
        "status_code": 202,
        "response_model": Job,
        "response_description": "The job is stored and will run",
        "responses": {200: {"model": Job, "description": "It ended within `Prefer: wait`"}},
        "openapi_extra": json_body(SCHEMAS[kind]),
    }


@router.post("/calibrations", **_submits("calibration"))
async def calibrate(submission: Submission) -> Response:
    """Fit one model to quotes."""
    return await submission.answer("calibration")


@router.post("/comparisons", **_submits("comparison"))
async def compare(submission: Submission) -> Response:
    """Fit several models to one surface, and rank them. Nothing is published."""
    return await submission.answer("comparison")


@router.post("/estimations", **_submits("estimation"))
async def estimate(submission: Submission) -> Response:
    """Estimate a model from prices or returns, by maximum likelihood."""
    return await submission.answer("estimation")


@router.get("/jobs")
def list_jobs(
    backend: Uses,
    status: Status | None = None,
    underlying: Name | None = None,
    parent: Annotated[Name | None, Query(description="List this comparison's calibrations")] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[JobSummary]:
    """Submitted jobs without their results, newest first."""
    before = int(cursor) if cursor else None
    items, following = jobs.list_jobs(
        backend.database, limit, before, parent, status=status, underlying=underlying
    )
    return Page(items=items, next_cursor=str(following) if following else None)


@router.get("/jobs/{id}", response_model=Job)
async def get_job(backend: Uses, job: Existing, wait: Wait) -> Response:
    """A job's status and progress, and in the end its result or its error."""
    latest = await backend.watcher.wait(job, wait)
    return json_response(await _document(backend, latest), headers=_VARY)


@router.post("/jobs/{id}/cancel", response_model=Job)
async def cancel_job(request: Request, backend: Uses, job_id: Id) -> Response:
    """End a queued or running job. One that has succeeded or failed answers 409."""
    job = await to_thread.run_sync(states.cancel, backend.database, job_id)
    log("job cancelled", job_id=job.id, caller=request.user)
    return json_response(await _document(backend, job))


@router.get("/jobs/{id}/events", response_class=EventSourceResponse)
async def follow_job(backend: Uses, job: Existing) -> AsyncIterator[ServerSentEvent]:
    """The job as it is now and after each change. The stream ends when the job does."""
    yield ServerSentEvent(raw_data=await _document(backend, job))
    async for changed in backend.watcher.changes(job):
        yield ServerSentEvent(raw_data=await _document(backend, changed))


@router.get("/jobs/{id}/request")
async def get_job_request(backend: Uses, job: Existing) -> Response:
    """The request with its quote set, 'latest' and job ids filled in. Post it to replay the job."""
    return json_response(await by_size(0, _request, backend.store, job))


def _request(store: Store, job: JobSummary) -> str:
    body, _ = jobs.stored_request(store.database, job)
    if job.parent is None:
        return body
    make_room(len(body))
    return as_stored(calibration_request(job, body))


async def _document(backend: Backend, job: JobSummary) -> str:
    """The job's JSON, with the result passed on as it was stored."""
    result = "null"
    if job.status == "succeeded":
        result = await to_thread.run_sync(jobs.stored_result, backend.database, job.id)
    return f'{job.model_dump_json()[:-1]},"result":{result}}}'
