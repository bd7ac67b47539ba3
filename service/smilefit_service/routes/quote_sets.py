"""Quote files: read one, then see what was kept and what was dropped."""

import json
import re
from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response

from smilefit.base.errors import InputError, suggestion
from smilefit.calibration.request import Quote
from smilefit.quotes import DroppedQuote, QuoteFileOptions, read_quote_file
from smilefit.quotes.reader import QuoteFile
from smilefit.quotes.request import QuoteRecords
from smilefit_service.backend import Store, Uses
from smilefit_service.http.bodies import json_response, parse
from smilefit_service.http.forms import Upload, read_form
from smilefit_service.http.offload import check_database, in_process, while_caller_waits
from smilefit_service.http.openapi import quotes_body
from smilefit_service.http.prefix import location
from smilefit_service.routes.common import PAGE_SIZE, Cursor, Id, Limit, Page, api_router
from smilefit_worker.store.bulk.quote_lists import KEPT, quote_page
from smilefit_worker.store.quote_sets import (
    NewQuoteSet,
    QuoteSetSummary,
    find_quote_set,
    store_quote_set,
)

router = api_router("Quote sets")

_HAS_RECORDS = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{.*?"quotes"', re.DOTALL)


@router.post("/quote-sets", status_code=201, openapi_extra=quotes_body())
async def upload_quotes(request: Request, response: Response, backend: Uses) -> QuoteSetSummary:
    """Read and clean a file of quotes, or JSON records. The other fields override what they say."""
    work: tuple[Any, ...]
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        work = _read, backend.store, *await read_form(request, QuoteFileOptions)
    else:
        work = _read_records, backend.store, await _records(request)
    await check_database(backend.store)
    # Whatever its size: a small workbook can unpack to a large one.
    with while_caller_waits(request):
        summary: QuoteSetSummary = await in_process(*work, request.user)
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
        detail = "kept quotes have no reason: leave status out"
        raise InputError(detail, field="status", code="conflicting_fields")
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


async def _records(request: Request) -> bytes:
    body = await request.body()
    # Whatever the Content-Type says: `curl -d` labels JSON as a form.
    if not _HAS_RECORDS.match(body):
        raise InputError(
            "file is missing: send multipart/form-data, as with curl -F file=@quotes.csv, or JSON "
            'with records, as {"quotes": [{"strike": 100, …}]}',
            field="file",
            code="missing_field",
        )
    return body


def _read(store: Store, file: Upload, options: QuoteFileOptions, caller: str) -> QuoteSetSummary:
    found = read_quote_file(*file, options)
    return store_quote_set(store.database, NewQuoteSet.of(found, file.filename, caller))


def _read_records(store: Store, body: bytes, caller: str) -> QuoteSetSummary:
    request = parse(QuoteRecords, body)
    try:
        found = QuoteFile.of_table(request.quotes, request).read()
    except InputError as error:
        error.field = "quotes" if error.field == "file" else error.field
        raise
    return store_quote_set(store.database, NewQuoteSet.of(found, "", caller))
