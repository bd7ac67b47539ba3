"""Submitting jobs. One is accepted even if its caller leaves, so that a retry finds it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Request, Response
from pydantic import BaseModel

from smilefit_service.backend import Uses
from smilefit_service.http.bodies import json_response
from smilefit_service.http.forms import read_form
from smilefit_service.http.offload import by_size, check_database, in_process, is_large
from smilefit_service.http.openapi import form_body, json_body
from smilefit_service.http.prefix import location
from smilefit_service.routes.common import PRINTABLE, api_router
from smilefit_service.routes.jobs import VARY, Job, Wait, WithQuotes, job_json
from smilefit_service.submission import KINDS, accept
from smilefit_service.submission.estimations import FileEstimation
from smilefit_service.submission.files import FileBatch, accept_file, accept_price_file
from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.jobs import JobSummary, Kind

router = api_router("Jobs")

_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')
# For a job with parts. The sweeper rings for any workers beyond.
_RINGS_FOR_PARTS = 32


@dataclass
class _Submission:
    request: Request
    backend: Uses
    wait: Wait
    quotes: WithQuotes = True
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,255}$", description="Repeats with this key make no second job"),
    ] = None
    filename: Annotated[
        str | None,
        Query(max_length=200, pattern=PRINTABLE, description="The data's file, as a label"),
    ] = None

    @property
    def sender(self) -> tuple[str, str | None]:
        return self.request.user, self.idempotency_key and _unquoted(self.idempotency_key)

    async def of(self, kind: Kind) -> Response:
        store, body = self.backend.store, await self.request.body()
        # Quotes are checked as columns, at a fraction of the cost of other JSON. A process for an
        # index's surface would take longer to start than its fit does.
        size = len(body) // (4 if kind in ("calibration", "comparison") else 1)
        if is_large(size):
            await check_database(store)
        job = await by_size(size, accept, store, kind, body, *self.sender, self.filename)
        return await self.answer(job)

    async def of_file(
        self, schema: type[BaseModel], accept_it: Callable[..., JobSummary]
    ) -> Response:
        store, (file, asked) = self.backend.store, await read_form(self.request, schema)
        name = self.filename or file.filename
        await check_database(store)
        job = await in_process(accept_it, store, file.data, name, asked, *self.sender)
        return await self.answer(job)

    async def answer(self, job: JobSummary) -> Response:
        backend = self.backend
        backend.dispatcher.ring(_RINGS_FOR_PARTS if job.kind in ("comparison", "batch") else 1)
        headers = location(self.request.scope, f"/v1/jobs/{job.id}") | VARY
        latest = await backend.watcher.wait(job, self.wait)
        try:
            document = await job_json(backend, latest, self.quotes)
        except Unavailable:
            if job.has_ended:
                raise
            # The job is accepted whatever has become of the database since.
            return json_response(await job_json(backend, job), 202, headers)
        return json_response(document, 200 if self.wait and latest.has_ended else 202, headers)


Submission = Annotated[_Submission, Depends()]


def _unquoted(key: str) -> str:
    """The header's standard form is a quoted string, and many clients send it bare."""
    quoted = _QUOTED.fullmatch(key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


def _submits(path: str, body: dict[str, Any]) -> Callable[[Callable[..., Any]], Any]:
    return router.post(
        path,
        status_code=202,
        response_model=Job,
        response_description="The job is stored and will run",
        responses={200: {"model": Job, "description": "It ended within `Prefer: wait`"}},
        openapi_extra=body,
    )


@_submits("/calibrations", json_body(KINDS["calibration"].schema))
async def calibrate(submission: Submission) -> Response:
    """Fit one model to quotes."""
    return await submission.of("calibration")


@_submits("/comparisons", json_body(KINDS["comparison"].schema))
async def compare(submission: Submission) -> Response:
    """Fit several models to one surface, and rank them. Nothing is published."""
    return await submission.of("comparison")


@_submits("/estimations", json_body(KINDS["estimation"].schema))
async def estimate(submission: Submission) -> Response:
    """Estimate a model from prices or returns, by maximum likelihood."""
    return await submission.of("estimation")


@_submits("/exotics", json_body(KINDS["exotics"].schema))
async def price_exotics(submission: Submission) -> Response:
    """Price exotics from parameters, a stored fit, or all the fits of a comparison."""
    return await submission.of("exotics")


@_submits("/batches", json_body(KINDS["batch"].schema))
async def submit_batch(submission: Submission) -> Response:
    """Run many calibrations as one job. Other jobs go ahead of them."""
    return await submission.of("batch")


@_submits("/batches/from-file", form_body(FileBatch))
async def submit_file_as_batch(submission: Submission) -> Response:
    """Fit each underlying and date of a quote file, oldest first, and file them in histories."""
    return await submission.of_file(FileBatch, accept_file)


@_submits("/estimations/from-file", form_body(FileEstimation))
async def estimate_from_file(submission: Submission) -> Response:
    """Estimate a model from a file of prices. A notice says how the file was read."""
    return await submission.of_file(FileEstimation, accept_price_file)
