"""Quote files: read one, then see what was kept and what was dropped."""

import json
import re
from contextlib import suppress
from typing import Annotated, Any, Literal, NoReturn

from fastapi import Query, Request, Response
from starlette.datastructures import FormData, UploadFile

from smilefit.base.errors import InputError, suggestion
from smilefit.calibration.request import Quote
from smilefit.quotes import MAX_FILE_BYTES, DroppedQuote, QuoteFileOptions, read_quote_file
from smilefit.quotes.reader import QuoteFile
from smilefit.quotes.request import QuoteRecords
from smilefit_service.backend import Store, Uses
from smilefit_service.http.bodies import json_response, parse, read_json, validate
from smilefit_service.http.offload import check_database, in_process
from smilefit_service.http.openapi import quotes_body, takes_text
from smilefit_service.http.prefix import location
from smilefit_service.http.problems import Problem
from smilefit_service.routes.common import PAGE_SIZE, Cursor, Id, Limit, Page, api_router
from smilefit_worker.store.bulk.quote_lists import KEPT, quote_page
from smilefit_worker.store.quote_sets import (
    QuoteSetSummary,
    find_quote_set,
    store_quote_set,
)

router = api_router("Quote sets")

_HAS_RECORDS = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{.*?"quotes"', re.DOTALL)
_JSON_FIELDS = {
    name
    for name, schema in QuoteFileOptions.model_json_schema()["properties"].items()
    if not takes_text(schema)
}


@router.post("/quote-sets", status_code=201, openapi_extra=quotes_body())
async def upload_quotes(request: Request, response: Response, backend: Uses) -> QuoteSetSummary:
    """Read and clean a file of quotes, or JSON records. The other fields override what they say."""
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/")
    work, *arguments = await _upload(request) if is_form else await _records(request)
    await check_database(backend.store)
    # Whatever its size: a small workbook can unpack to a large one.
    summary: QuoteSetSummary = await in_process(work, backend.store, *arguments, request.user)
    response.headers.update(location(request.scope, f"/v1/quote-sets/{summary.id}"))
    return summary


@router.get("/quote-sets/{id}")
def get_quote_set(backend: Uses, quote_set: Id) -> QuoteSetSummary:
    """What was read, assumed and dropped."""
    return find_quote_set(backend.database, quote_set)


@router.get("/quote-sets/{id}/quotes", response_model=Page[Quote] | Page[DroppedQuote])
def list_quotes(
    backend: Uses,
    quote_set: Id,
    status: Literal["kept", "dropped"] | None = None,
    reason: Annotated[str | None, Query(description="Those dropped for this reason")] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Response:
    """The quotes that were kept, in the order that results index them, or else those dropped."""
    reasons = list(find_quote_set(backend.database, quote_set).excluded)
    if reason is None:
        reasons = reasons if status == "dropped" else [KEPT]
    elif status == "kept":
        raise InputError("kept quotes have no reason: leave status out", field="status")
    elif reason in reasons:
        reasons = [reason]
    else:
        remedy = suggestion(reason, reasons) if reasons else "every quote was kept"
        raise InputError(f"no quote has the reason {reason[:80]!r}: {remedy}", field="reason")
    start = int(cursor or 0)
    end = start + limit
    lines, total = quote_page(backend.database, quote_set, reasons, start, end)
    following = json.dumps(str(end) if end < total else None)
    return json_response(f'{{"items":[{",".join(lines)}],"next_cursor":{following}}}')


async def _upload(request: Request) -> tuple[Any, ...]:
    """The work to do, and its arguments."""
    async with request.form(max_files=1, max_fields=50) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            _refuse_no_quotes()
        if (file.size or 0) > MAX_FILE_BYTES:
            raise Problem(413, f"file is over the limit of {MAX_FILE_BYTES >> 20} MiB: send less")
        options, data = reading_fields(form), await file.read()
    return _read, data, "".join(filter(str.isprintable, file.filename or ""))[-200:], options


async def _records(request: Request) -> tuple[Any, ...]:
    body = await request.body()
    # Whatever the Content-Type says: `curl -d` labels JSON as a form.
    if not _HAS_RECORDS.match(body):
        _refuse_no_quotes()
    return _read_records, body


def _refuse_no_quotes() -> NoReturn:
    raise InputError(
        "file is missing: send multipart/form-data, as with curl -F file=@quotes.csv, or JSON with "
        'records, as {"quotes": [{"strike": 100, …}]}',
        field="file",
    )


def reading_fields(form: FormData) -> QuoteFileOptions:
    """A browser sends the fields that were left blank, too."""
    given = {name: text.strip() for name, text in form.items() if isinstance(text, str)}
    return validate(
        QuoteFileOptions, {name: _value(name, text) for name, text in given.items() if text}
    )


def _value(name: str, text: str) -> Any:
    if name not in _JSON_FIELDS:
        return text
    with suppress(ValueError):
        return float(text)
    try:
        return read_json(text.encode(errors="replace"))
    except Problem:
        detail = f"{name} is {text[:80]!r}: write it as JSON, and a number as 0.03 or 2304.92"
        raise InputError(detail, field=name) from None


def _read(
    store: Store, data: bytes, filename: str, options: QuoteFileOptions, caller: str
) -> QuoteSetSummary:
    return store_quote_set(
        store.database, read_quote_file(data, filename, options), filename, caller
    )


def _read_records(store: Store, body: bytes, caller: str) -> QuoteSetSummary:
    request = parse(QuoteRecords, body)
    try:
        found = QuoteFile.of_table(request.quotes, request).read()
    except InputError as error:
        error.field = "quotes" if error.field == "file" else error.field
        raise
    return store_quote_set(store.database, found, "", caller)
