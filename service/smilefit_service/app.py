"""The FastAPI application."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware import Middleware
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from smilefit import __version__
from smilefit_service.backend import Backend
from smilefit_service.http import openapi
from smilefit_service.http.access import DOCS_ASSETS
from smilefit_service.http.compression import Compression
from smilefit_service.http.gate import Gate
from smilefit_service.http.problems import to_problem
from smilefit_service.routes import (
    books,
    catalogue,
    history,
    jobs,
    operations,
    prices,
    quote_sets,
    submissions,
)
from smilefit_service.routes.page import add_pages

_DESCRIPTION = """
Prices options under stochastic-volatility and jump models, and calibrates the models to
market quotes. Numbers are decimals (0.2 is 20%), times are years, rates compound continuously.
"""


def create_app(backend: Backend) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="smilefit",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        static_url=DOCS_ASSETS,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        middleware=[Middleware(Gate, backend.store.settings), Middleware(Compression)],
        exception_handlers={HTTPException: _refuse, RequestValidationError: _refuse},
    )
    app.state.backend = backend
    for module in (prices, books, submissions, jobs, history, quote_sets, catalogue, operations):
        app.include_router(module.router)
    add_pages(app)
    openapi.complete(app.openapi())
    return app


async def _refuse(_: Request, error: Exception) -> Response:
    return to_problem(error).response()
