"""Health and metrics, for whatever keeps the service running."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field

from smilefit import __version__
from smilefit.base.schema import Result
from smilefit_service.backend import Uses
from smilefit_service.http.metrics import render_metrics
from smilefit_worker.store.migration import check_schema
from smilefit_worker.store.tables import jobs

router = APIRouter(tags=["Operations"])


class Health(Result):
    status: Literal["ok"] = "ok"
    version: str = __version__


class Readiness(Health):
    workers: int = Field(0, description="Processes that are alive to run jobs")
    warnings: list[str] = Field(description="Why accepted jobs may have to wait")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def readiness(backend: Uses) -> Readiness:
    """Jobs can be accepted: the database has the current schema and takes writes."""
    check_schema(backend.database)
    backend.database.check_writable(jobs)
    workers = backend.runner.workers()
    return Readiness(workers=workers, warnings=backend.sweeper.warnings(workers))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(backend: Uses) -> Response:
    """Prometheus metrics."""
    return Response(render_metrics(backend), media_type=CONTENT_TYPE_LATEST)
