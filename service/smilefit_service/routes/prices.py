"""Prices, answered at once."""

from anyio import to_thread
from fastapi import APIRouter, Request, Response

from smilefit.base.notices import Notice, with_notices
from smilefit.pricing.basis import Fitted
from smilefit.pricing.request import PriceRequest, PriceResult
from smilefit.pricing.respond import price_request
from smilefit_service.backend import Store, backend_of
from smilefit_service.http.bodies import json_response, parse
from smilefit_service.http.offload import (
    compute,
    in_process,
    is_large,
    on_the_spot,
    while_caller_waits,
)
from smilefit_service.http.openapi import json_body
from smilefit_service.routes.common import refuse_unknown_parameters
from smilefit_service.stored_fits import fit_of_request

router = APIRouter(prefix="/v1", tags=["Pricing"])

_BRIEF_NUMBERS = 300


@router.post("/prices", response_model=PriceResult, openapi_extra=json_body(PriceRequest))
async def price_options(request: Request) -> Response:
    """Price options from given parameters, or from a stored fit."""
    # Called, and not depended on: FastAPI takes a tenth of a small price to solve these two.
    await refuse_unknown_parameters(request)
    store, body = (await backend_of(request)).store, await request.body()
    if is_large(len(body)):
        with while_caller_waits(request):
            return json_response(await in_process(_parse_and_price, store, body))
    asked = parse(PriceRequest, body)
    fit, notices = store.recent_fits.at_once(asked), list[Notice]()
    if fit is None and asked.params is None:
        fit, notices = await to_thread.run_sync(store.recent_fits.find, asked)
    if _is_brief(asked) and (answer := on_the_spot(_price, store, asked, fit, notices)):
        return json_response(answer)
    with while_caller_waits(request):
        return json_response(await compute(_price, store, asked, fit, notices))


def _is_brief(asked: PriceRequest) -> bool:
    """Judged beforehand, so that work is seldom begun on the spot and thrown away."""
    options = asked.options
    is_plain = asked.method == "auto" and all(each.exercise == "european" for each in options)
    return is_plain and len(options) * (1 + len(asked.greeks)) <= _BRIEF_NUMBERS


def _parse_and_price(store: Store, body: bytes) -> bytes:
    asked = parse(PriceRequest, body)
    return _price(store, asked, *fit_of_request(store.database, asked))


def _price(_: Store, asked: PriceRequest, fit: Fitted | None, notices: list[Notice]) -> bytes:
    return with_notices(price_request(asked, fit), notices).model_dump_json().encode()
