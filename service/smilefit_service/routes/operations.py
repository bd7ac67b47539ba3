"""Health and metrics, for whatever keeps the service running."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field

from smilefit.schema import Result
from smilefit_service.backend import Uses
from smilefit_service.http.metrics import render_metrics
from smilefit_worker.settings import VERSION
from smilefit_worker.store.migration import check_schema

router = APIRouter(tags=["Operations"])


class Health(Result):
    status: Literal["ok"] = "ok"
    version: str = VERSION


class Readiness(Health):
    warnings: list[str] = Field(description="Why accepted jobs may have to wait")


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz")
def readiness(backend: Uses) -> Readiness:
    """Jobs can be accepted: the database answers and has the current schema."""
    check_schema(backend.database)
    trouble = backend.runner.trouble()
    return Readiness(warnings=[trouble] if trouble else [])


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(backend: Uses) -> Response:
    """Prometheus metrics."""
    return Response(render_metrics(backend.database), media_type=CONTENT_TYPE_LATEST)
