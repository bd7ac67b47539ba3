"""Books, answered at once."""

from anyio import to_thread
from fastapi import Request, Response

from smilefit.pricing.books.explanation import ExplainRequest, Explanation
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.quotes.positions import PositionFile, PositionFileOptions, read_positions
from smilefit_service.backend import Store, Uses
from smilefit_service.http.bodies import json_response, parse
from smilefit_service.http.forms import read_form
from smilefit_service.http.offload import compute, in_process, is_large, while_caller_waits
from smilefit_service.http.openapi import form_body, json_body
from smilefit_service.routes.common import api_router
from smilefit_service.stored_fits import BookFits, ExplainingFits, fits_of_book, fits_to_explain

router = api_router("Pricing")


@router.post("/books", response_model=BookResult, openapi_extra=json_body(BookRequest))
async def price_positions(request: Request, backend: Uses) -> Response:
    """Price positions over many underlyings from their latest fits, with totals and scenarios."""
    store, body = backend.store, await request.body()
    with while_caller_waits(request):
        if is_large(len(body)):
            return json_response(await in_process(_parse_and_price, store, body))
        asked = parse(BookRequest, body)
        fits = await to_thread.run_sync(fits_of_book, store.database, asked)
        return json_response(await compute(_price, store, asked, fits))


@router.post("/books/explain", response_model=Explanation, openapi_extra=json_body(ExplainRequest))
async def explain_positions(request: Request, backend: Uses) -> Response:
    """Profit and loss between two dates, by delta, gamma, vega, theta and carry."""
    store, body = backend.store, await request.body()
    with while_caller_waits(request):
        if is_large(len(body)):
            return json_response(await in_process(_parse_and_explain, store, body))
        fits = await to_thread.run_sync(
            fits_to_explain, store.database, parse(ExplainRequest, body)
        )
        return json_response(await compute(_explain, store, fits))


@router.post(
    "/books/positions", response_model=PositionFile, openapi_extra=form_body(PositionFileOptions)
)
async def read_position_file(request: Request, backend: Uses) -> Response:
    """Read a file of positions into those that POST /v1/books takes. Nothing is stored."""
    file, options = await read_form(request, PositionFileOptions)
    # Whatever its size: a small workbook can unpack to a large one.
    with while_caller_waits(request):
        return json_response(await in_process(_read, backend.store, file.data, options))


def _parse_and_price(store: Store, body: bytes) -> bytes:
    asked = parse(BookRequest, body)
    return _price(store, asked, fits_of_book(store.database, asked))


def _price(store: Store, asked: BookRequest, fits: BookFits) -> bytes:
    return fits.price(asked, store.settings.max_request_seconds).model_dump_json().encode()


def _parse_and_explain(store: Store, body: bytes) -> bytes:
    return _explain(store, fits_to_explain(store.database, parse(ExplainRequest, body)))


def _explain(store: Store, fits: ExplainingFits) -> bytes:
    return fits.explain(store.settings.max_request_seconds).model_dump_json().encode()


def _read(_: Store, data: bytes, options: PositionFileOptions) -> bytes:
    return read_positions(data, options).model_dump_json(exclude_unset=True).encode()
