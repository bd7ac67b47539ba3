"""Books, answered at once."""

from contextlib import suppress

from anyio import to_thread
from fastapi import Request, Response
from starlette.datastructures import FormData, UploadFile

from smilefit.base.errors import InputError
from smilefit.pricing.books.fits import Found, Wanted
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.pricing.books.respond import price_book
from smilefit.quotes.positions import PositionFile, PositionFileOptions, read_positions
from smilefit_service.backend import Store, Uses
from smilefit_service.books import with_stored_fits
from smilefit_service.http.bodies import json_response, parse, validate
from smilefit_service.http.offload import compute, in_process, is_large
from smilefit_service.http.openapi import form_body, json_body
from smilefit_service.routes.common import api_router

router = api_router("Pricing")


@router.post("/books", response_model=BookResult, openapi_extra=json_body(BookRequest))
async def price_positions(request: Request, backend: Uses) -> Response:
    """Price positions over many underlyings from their latest fits, with totals and scenarios."""
    store, body = backend.store, await request.body()
    if is_large(len(body)):
        return json_response(await in_process(_parse_and_price, store, body))
    found = await to_thread.run_sync(with_stored_fits, store.database, parse(BookRequest, body))
    return json_response(await compute(_price, store, *found))


@router.post(
    "/books/positions", response_model=PositionFile, openapi_extra=form_body(PositionFileOptions)
)
async def read_position_file(request: Request, backend: Uses) -> Response:
    """Read a file of positions into those that POST /v1/books takes. Nothing is stored."""
    async with request.form(max_files=1, max_fields=50) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            raise InputError(
                "file is missing: send multipart/form-data, as with curl -F file=@positions.csv",
                field="file",
            )
        options, data = _options(form), await file.read()
    # Whatever its size: a small workbook can unpack to a large one.
    return json_response(await in_process(_read, backend.store, data, options))


def _options(form: FormData) -> PositionFileOptions:
    """A blank field is one that was not given."""
    texts = {name: text.strip() for name, text in form.items() if isinstance(text, str)}
    given: dict[str, object] = {name: text for name, text in texts.items() if text}
    with suppress(KeyError, ValueError):
        given["multiplier"] = float(texts["multiplier"])
    return validate(PositionFileOptions, given)


def _parse_and_price(store: Store, body: bytes) -> bytes:
    return _price(store, *with_stored_fits(store.database, parse(BookRequest, body)))


def _price(_: Store, asked: BookRequest, fits: dict[Wanted, Found | str]) -> bytes:
    return price_book(asked, fits).model_dump_json().encode()


def _read(_: Store, data: bytes, options: PositionFileOptions) -> bytes:
    return read_positions(data, options).model_dump_json(exclude_unset=True).encode()
