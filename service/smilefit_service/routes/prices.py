"""Prices, answered at once."""

from dataclasses import dataclass

from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from smilefit.pricing.request import PriceRequest, PriceResult
from smilefit.pricing.respond import price_request
from smilefit_service.backend import Store, backend_of
from smilefit_service.http.bodies import json_response, parse
from smilefit_service.http.offload import by_size, if_quick
from smilefit_service.http.openapi import json_body
from smilefit_service.routes.common import api_router
from smilefit_worker.store.fits import fit_of_job, latest_fit

router = api_router("Pricing")

_SMALL_BYTES = 4096


@dataclass(frozen=True)
class Shortcut:
    """Middleware that takes a plain price request past FastAPI's routing and dependencies.

    They cost about half as much as pricing one option does.
    """

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (scope["method"], scope["path"], scope["query_string"]) == ("POST", "/v1/prices", b""):
            scope["route"] = router.routes[0]
            response = await price_options(Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self.app(scope, receive, send)


@router.post("/prices", response_model=PriceResult, openapi_extra=json_body(PriceRequest))
async def price_options(request: Request) -> Response:
    """Price options from given parameters, or from a stored fit."""
    body = await request.body()
    if len(body) <= _SMALL_BYTES:
        asked = parse(PriceRequest, body)
        if asked.params is not None and (result := if_quick(lambda: price_request(asked))):
            return json_response(result.model_dump_json())
    backend = await backend_of(request)
    return json_response(await by_size(len(body), _price, backend.store, body))


def _price(store: Store, body: bytes) -> bytes:
    asked = parse(PriceRequest, body)
    if asked.calibration:
        fit = fit_of_job(store.database, asked.calibration)
    elif asked.underlying and asked.model:
        fit = latest_fit(store.database, asked.underlying, [asked.model], asked.as_of)
    else:
        return price_request(asked).model_dump_json().encode()
    result = price_request(asked.with_fit(fit.model, fit.params, fit.market))
    return result.model_copy(update={"calibration": fit.job_id}).model_dump_json().encode()
