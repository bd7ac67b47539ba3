"""Prices, answered at once."""

from anyio import to_thread
from fastapi import Request, Response

from smilefit.base.notices import Notice, with_notices
from smilefit.pricing.basis import Fitted
from smilefit.pricing.request import PriceRequest, PriceResult
from smilefit.pricing.respond import price_request
from smilefit_service.backend import Store, Uses
from smilefit_service.http.bodies import json_response, parse
from smilefit_service.http.offload import (
    compute,
    compute_by_size,
    in_process,
    is_large,
    while_caller_waits,
)
from smilefit_service.http.openapi import json_body
from smilefit_service.routes.common import api_router
from smilefit_service.stored_fits import fit_of_request

router = api_router("Pricing")


@router.post("/prices", response_model=PriceResult, openapi_extra=json_body(PriceRequest))
async def price_options(request: Request, backend: Uses) -> Response:
    """Price options from given parameters, or from a stored fit."""
    store, body = backend.store, await request.body()
    with while_caller_waits(request):
        if is_large(len(body)):
            return json_response(await in_process(_parse_and_price, store, body))
        asked = parse(PriceRequest, body)
        found: tuple[Fitted | None, list[Notice]] = None, []
        if asked.params is None:
            found = await to_thread.run_sync(fit_of_request, store.database, asked)
        if asked.method != "auto":  # One step of an FFT can be too long for the event loop.
            return json_response(await compute(_price, store, asked, *found))
        return json_response(await compute_by_size(len(body), _price, store, asked, *found))


def _parse_and_price(store: Store, body: bytes) -> bytes:
    asked = parse(PriceRequest, body)
    return _price(store, asked, *fit_of_request(store.database, asked))


def _price(_: Store, asked: PriceRequest, fit: Fitted | None, notices: list[Notice]) -> bytes:
    return with_notices(price_request(asked, fit), notices).model_dump_json().encode()
