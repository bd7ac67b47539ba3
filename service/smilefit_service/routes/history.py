"""Each underlying's fitted parameters through time, as JSON or CSV."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from smilefit.base import schema
from smilefit.base.schema import Moment, Name
from smilefit.calibration.result import Fit
from smilefit.models import MODELS, ModelName, find_model
from smilefit.pricing.paces import TermStructure
from smilefit_service.backend import Uses
from smilefit_service.http.bodies import read_json, validate
from smilefit_service.routes.common import (
    MAX_PAGE_SIZE,
    PAGE_SIZE,
    PRINTABLE,
    Limit,
    Page,
    api_router,
    as_download,
)
from smilefit_worker.logs import log
from smilefit_worker.store.database import Database
from smilefit_worker.store.fits import (
    HistoryEntry,
    HistoryFilter,
    Position,
    Series,
    Underlying,
    latest_entry,
    list_history,
    list_underlyings,
    withdraw,
)
from smilefit_worker.store.history_clock import settled

router = api_router("History")

_ORIGIN = datetime(1700, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)
_LABELS = ("calibration", "underlying", "model", "valuation_date", "created_at", "published")
_WITHDRAWAL = ("withdrawn_at", "withdrawn_by")
_PACES = ("term_structure", "paces")
_OF_MARKS = {f"marks_{name}": name for name in ("inside_spread", "iv_rmse")}
_FREE_TEXTS = ("underlying", "withdrawn_by", "withdrawal_reason")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")

OfHistory = Annotated[TermStructure, Query(description="Each has a history of its own")]


@router.get("/underlyings")
def get_underlyings(
    backend: Uses,
    limit: Limit = PAGE_SIZE,
    cursor: Annotated[str | None, Query(pattern=r"^([0-9a-f]{2}){1,400}$")] = None,
) -> Page[Underlying]:
    """Each underlying that has a history, by name, with its latest fits."""
    after = cursor and bytes.fromhex(cursor).replace(b"\0", b"").decode(errors="replace")
    items, following = list_underlyings(backend.database, limit, after)
    return Page(items=items, next_cursor=following and following.encode().hex())


@router.get(
    "/parameters", response_model=Page[HistoryEntry], responses={200: {"content": {"text/csv": {}}}}
)
def list_parameters(
    backend: Uses,
    underlying: Name | None = None,
    model: ModelName | None = None,
    term_structure: OfHistory = "none",
    start: Annotated[Moment | None, Query(alias="from", description="First valuation date")] = None,
    end: Annotated[Moment | None, Query(alias="to", description="Last valuation date")] = None,
    style: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
    smiles: Annotated[bool, Query(description="If false, marks have only their figures")] = True,
    limit: Annotated[
        int | None, Query(ge=1, le=MAX_PAGE_SIZE, description="By default 100, or all in CSV")
    ] = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,17}_[0-9]{1,18}$")] = None,
) -> Page[HistoryEntry] | Response:
    """Stored fits, published or not, latest valuation date first."""
    only = HistoryFilter(underlying, model, start, end, term_structure)
    entries, following = list_history(
        backend.database, only, limit or PAGE_SIZE, _position(cursor), smiles and style == "json"
    )
    if style == "json":
        return Page(items=entries, next_cursor=_cursor(following))
    pages = _pages(backend.database, only, entries, None if limit else following)
    return StreamingResponse(
        _csv(pages, model),
        media_type="text/csv",
        headers=as_download("parameters.csv"),
    )


@router.get("/parameters/latest")
def get_latest_parameters(
    backend: Uses,
    underlying: Name,
    model: Annotated[ModelName | None, Query(description="By default, any")] = None,
    term_structure: OfHistory = "none",
    as_of: Annotated[Moment | None, Query(description="What the answer was then")] = None,
) -> HistoryEntry:
    """The published fit with the latest valuation date; of equals, the later submission."""
    then, notices = settled(backend.database, as_of) if as_of else (None, [])
    entry = latest_entry(backend.database, Series.of(underlying, model, term_structure), then)
    return entry.model_copy(update={"notices": notices})


class Withdrawal(schema.Request):
    reason: str | None = Field(None, max_length=1000, pattern=PRINTABLE, description="It is kept")


@router.post(
    "/parameters/{calibration}/withdraw",
    openapi_extra={
        "requestBody": {"content": {"application/json": {"schema": Withdrawal.model_json_schema()}}}
    },
)
async def withdraw_parameters(
    request: Request,
    backend: Uses,
    calibration: Annotated[str, Path(max_length=100, pattern=PRINTABLE)],
) -> HistoryEntry:
    """Take a fit back. It stays in the history, and `as_of` still finds it while it was served."""
    body = (await request.body()).strip()
    reason = validate(Withdrawal, (body and read_json(body)) or {}).reason
    entry = await to_thread.run_sync(withdraw, backend.database, calibration, request.user, reason)
    log("fit withdrawn", job_id=calibration, caller=request.user)
    return entry


def _cursor(position: Position | None) -> str | None:
    return position and f"{(position[0] - _ORIGIN) // _TICK}_{position[1]}"


def _position(cursor: str | None) -> Position | None:
    if cursor is None:
        return None
    ticks, number = map(int, cursor.split("_"))
    return _ORIGIN + ticks * _TICK, number


def _pages(
    database: Database, only: HistoryFilter, first: list[HistoryEntry], following: Position | None
) -> Iterator[list[HistoryEntry]]:
    yield first
    while following:
        entries, following = list_history(database, only, MAX_PAGE_SIZE, following)
        yield entries


def _csv(pages: Iterable[list[HistoryEntry]], model: str | None) -> Iterator[str]:
    models = [find_model(model)] if model else MODELS
    parameters = dict.fromkeys(name for each in models for name in each.names)
    text = io.StringIO()
    columns = [*_LABELS, *parameters, *Fit.model_fields, *_WITHDRAWAL, *_PACES, "withdrawal_reason"]
    columns += _OF_MARKS
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    for page in pages:
        writer.writerows(map(_row, page))
        yield text.getvalue()
        text.seek(0)
        text.truncate()


def _row(entry: HistoryEntry) -> dict[str, Any]:
    labels = entry.model_dump(mode="json", include={*_LABELS, *_WITHDRAWAL, *_PACES})
    labels["paces"] = labels["paces"] and json.dumps(labels["paces"], separators=(",", ":"))
    texts = {name: _as_text(getattr(entry, name) or "") for name in _FREE_TEXTS}
    marks = {column: getattr(entry.marks, name, None) for column, name in _OF_MARKS.items()}
    return labels | entry.params | dict(entry.fit) | texts | marks


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, and some split at semicolons."""
    return ";".join(
        f"'{cell}" if cell.lstrip(' "').startswith(_FORMULA_STARTS) else cell
        for cell in name.split(";")
    )
