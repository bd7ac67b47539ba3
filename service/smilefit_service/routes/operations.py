"""Health and metrics, for whatever keeps the service running."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field

from smilefit import __version__
from smilefit.base.notices import WithNotices, noticed
from smilefit.base.schema import Result
from smilefit_service.backend import Uses
from smilefit_service.http.metrics import render_metrics
from smilefit_worker.store.history_clock import about_clock

router = APIRouter(tags=["Operations"])


class Health(Result):
    status: Literal["ok"] = "ok"
    version: str = __version__


class Readiness(WithNotices, Health):
    workers: int = Field(0, description="Processes that are alive to run jobs")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def readiness(backend: Uses) -> Readiness:
    """Jobs can be accepted: the database has the current schema, takes writes and has room."""
    backend.check_ready()
    workers = backend.dispatcher.workers()
    notices = backend.dispatcher.notices(workers) + about_clock(backend.database)
    return Readiness(workers=workers, **noticed(notices))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(backend: Uses) -> Response:
    """Prometheus metrics."""
    return Response(render_metrics(backend), media_type=CONTENT_TYPE_LATEST)
