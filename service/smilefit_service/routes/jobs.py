"""Following jobs, and cancelling them."""

import re
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Annotated, Literal

from anyio import to_thread
from fastapi import Depends, Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import create_model

from smilefit.base.schema import Moment, Name, Result
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.calibration.result.curves import FitCurves
from smilefit.estimation import EstimationResult
from smilefit.pricing.exotics.request import ExoticsResult
from smilefit.pricing.vol_table import Axis, VolTable, VolTableRequest
from smilefit_service.backend import Backend, Uses
from smilefit_service.http.bodies import json_response
from smilefit_service.http.offload import by_size, compute, while_caller_waits
from smilefit_service.routes.common import (
    PAGE_SIZE,
    Cursor,
    Id,
    Limit,
    Page,
    api_router,
    as_download,
    listed,
)
from smilefit_service.routes.documents import (
    curves_of,
    fit_of,
    has_result,
    request_of,
    result_of,
    table_of,
)
from smilefit_worker.logs import log
from smilefit_worker.results import BatchResult
from smilefit_worker.store import jobs, states
from smilefit_worker.store.bulk.documents import with_field
from smilefit_worker.store.fits import fit_of_job
from smilefit_worker.store.jobs import JobFilter, JobSummary, Kind, Status

router = api_router("Jobs")

MAX_WAIT_SECONDS = 600
VARY = {"Vary": "Prefer"}
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?(\d+(?:\.\d+)?)', re.IGNORECASE | re.ASCII)

if TYPE_CHECKING:
    ResultWithoutQuotes = Result
else:
    ResultWithoutQuotes = create_model(
        "ResultWithoutQuotes",
        __base__=Result,
        __doc__="A calibration's result, as `quotes=false` gives it.",
        **{
            name: (field.annotation, field)
            for name, field in CalibrationResult.model_fields.items()
            if name != "quotes"
        },
    )


class Job(JobSummary):
    """A job, with its result once it has succeeded. A batch has one however it ended."""

    result: (
        CalibrationResult
        | ComparisonResult
        | EstimationResult
        | BatchResult
        | ExoticsResult
        | ResultWithoutQuotes
        | None
    )


async def _seconds_to_wait(
    request: Request,
    # Declared for the API's description. It would hold only the first of several such headers.
    prefer: Annotated[
        str | None, Header(description="`wait=N`: answer when the job ends, or after N seconds")
    ] = None,
) -> float:
    asked = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), MAX_WAIT_SECONDS) if asked else 0.0


def _existing(backend: Uses, job_id: Id) -> JobSummary:
    return jobs.find_job(backend.database, job_id)


Wait = Annotated[float, Depends(_seconds_to_wait)]
Existing = Annotated[JobSummary, Depends(_existing)]
WithQuotes = Annotated[bool, Query(description="Whether a result has its table of quotes")]


@router.get("/jobs")
def list_jobs(
    backend: Uses,
    status: Status | None = None,
    kind: Kind | None = None,
    label: Annotated[Name | None, Query(description="A batch's")] = None,
    underlying: Annotated[Name | None, Query(description="Finds batches' items too")] = None,
    parent: Annotated[Name | None, Query(description="List this job's calibrations")] = None,
    start: Annotated[Moment | None, Query(alias="from", description="Submitted since")] = None,
    end: Annotated[Moment | None, Query(alias="to", description="Submitted until")] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[JobSummary]:
    """Submitted jobs without their results, newest first."""
    only = JobFilter(status, kind, label, underlying, parent, start, end)
    items, following = jobs.list_jobs(
        backend.database, only, limit, int(cursor) if cursor else None
    )
    return Page(items=items, next_cursor=str(following) if following else None)


@router.get("/jobs/{id}", response_model=Job)
async def get_job(backend: Uses, job: Existing, wait: Wait, quotes: WithQuotes = True) -> Response:
    """A job's status and progress, and in the end its result or its error."""
    latest = await backend.watcher.wait(job, wait)
    return json_response(await job_json(backend, latest, quotes), headers=VARY)


@router.post("/jobs/{id}/cancel", response_model=Job)
async def cancel_job(request: Request, backend: Uses, job_id: Id) -> Response:
    """End a queued or running job. One that has succeeded or failed answers 409."""
    job = await to_thread.run_sync(states.cancel, backend.database, job_id, request.user)
    log("job cancelled", job_id=job.id, caller=request.user)
    return json_response(await job_json(backend, job))


@router.get("/jobs/{id}/events", response_class=EventSourceResponse)
async def follow_job(
    backend: Uses, job: Existing, quotes: WithQuotes = True
) -> AsyncIterator[ServerSentEvent]:
    """The job as it is now and after each change. The stream ends when the job does."""
    yield ServerSentEvent(raw_data=(await job_json(backend, job, quotes)).decode())
    async for changed in backend.watcher.changes(job):
        yield ServerSentEvent(raw_data=(await job_json(backend, changed, quotes)).decode())


@router.get("/jobs/{id}/request")
async def get_job_request(backend: Uses, job: Existing) -> Response:
    """The request with its quote set, 'latest' and job ids filled in. Post it to replay the job."""
    return json_response(await by_size(0, request_of, backend.store, job))


@router.get("/jobs/{id}/curves", response_model=FitCurves)
async def get_job_curves(request: Request, backend: Uses, job: Existing) -> Response:
    """A calibration's smile, between and beyond its quotes, and its density at each expiry."""
    fit = await to_thread.run_sync(fit_of, backend.database, job)
    with while_caller_waits(request):
        return json_response(await compute(curves_of, backend.store, fit))


@router.get(
    "/jobs/{id}/surface", response_model=VolTable, responses={200: {"content": {"text/csv": {}}}}
)
async def get_job_surface(
    backend: Uses,
    job: Existing,
    by: Axis = "moneyness",
    tenors: Annotated[str, Query(description="Such as 1W,3M,1.5. By default the usual ones")] = "",
    levels: Annotated[str, Query(description="Strike / spot, or deltas: -0.25,0.5,0.25")] = "",
    style: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
) -> Response:
    """A calibration's marked volatilities by tenor, and by moneyness or forward delta."""
    asked = validated(
        VolTableRequest, {"by": by, "tenors": listed(tenors), "levels": listed(levels)}
    )
    fit = await to_thread.run_sync(fit_of_job, backend.database, job.id)
    table = await compute(table_of, backend.store, fit, asked)
    if style == "json":
        return json_response(table.model_dump_json().encode())
    return Response(table.to_csv(), media_type="text/csv", headers=as_download("surface.csv"))


async def job_json(backend: Backend, job: JobSummary, with_quotes: bool = True) -> bytes:
    result = b"null"
    if has_result(job):
        result = await to_thread.run_sync(result_of, backend.database, job, with_quotes)
    return with_field(dict(job), "result", result)
