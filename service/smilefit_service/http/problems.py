"""Every error as an RFC 9457 problem whose detail names the field, the value and the remedy."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.schema import Result
from smilefit.base.validation import explained, path_of
from smilefit.quotes.reader import QuoteFileError
from smilefit.quotes.results import ColumnReading
from smilefit_worker.logs import log
from smilefit_worker.store.errors import (
    DiskFull,
    NotFound,
    Pruned,
    QueueFull,
    ReadOnly,
    SchemaMismatch,
    Unavailable,
    WrongState,
)

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "5"}
_MAX_MISTAKES = 20
_STATUSES = {NotFound: 404, WrongState: 409, Pruned: 410, QueueFull: 429, SchemaMismatch: 503}
_DATABASE_FAULTS: dict[type, str] = {
    ReadOnly: "is read-only",
    DiskFull: "has no room left on its disk",
}


class Mistake(Result):
    code: str = InputError.code
    field: str | None
    detail: str


class ProblemDetails(Result):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(SmilefitError.code, description="One of GET /v1/notices")
    detail: str
    field: str | None = Field(description="The field that is wrong, or that would settle it")
    errors: list[Mistake] = Field(description="Each mistake in the request, up to 20")
    columns: list[ColumnReading] | None = Field(
        None,
        description="For a quote file: how each column was understood",
    )


@dataclass
class Problem(Exception):
    status: int
    code: str
    detail: str
    mistakes: list[Mistake] = field(default_factory=list)
    headers: Mapping[str, str] | None = None
    columns: list[ColumnReading] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, each.name) for each in fields(self))

    def response(self) -> Response:
        details = ProblemDetails(
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=self.detail,
            field=self.mistakes[0].field if self.mistakes else None,
            errors=self.mistakes,
            columns=self.columns,
        )
        body = details.model_dump_json(exclude=None if self.columns else {"columns"})
        return Response(body, self.status, self.headers, MEDIA_TYPE)


def to_problem(error: Exception) -> Problem:
    """Call it while handling the error, which is logged if it is the service's fault."""
    match error:
        case Problem():
            return error
        case RequestValidationError():
            return _listing(
                [_mistake(explained(str(found["loc"][1]), found)) for found in error.errors()]
            )
        case HTTPException(status_code=404 | 405):
            detail = "no route has this method and path: /docs lists them"
            return Problem(error.status_code, "no_such_route", detail, headers=error.headers)
        case HTTPException():
            return Problem(error.status_code, "malformed_body", error.detail, headers=error.headers)
        case QuoteFileError():
            return replace(_listing([_mistake(error)]), columns=error.columns)
        case InputError():
            return _listing([_mistake(error)])
        case Unavailable():
            log("database unavailable", logging.WARNING, reason=str(error))
            fault = _DATABASE_FAULTS.get(type(error), "is unavailable")
            return Problem(503, error.code, f"the database {fault}: try again", headers=RETRY_SOON)
        case SmilefitError():
            status = _STATUSES.get(type(error), 422)
            headers = RETRY_SOON if status > 422 else None
            return Problem(status, error.code, str(error), headers=headers)
        case MemoryError():
            detail = "the service ran out of memory: try again, or send less at a time"
            return Problem(503, "out_of_memory", detail, headers=RETRY_SOON)
    log("request raised an unexpected error", logging.ERROR, trace=True)
    detail = "internal error: the log has the details, under this X-Request-ID"
    return Problem(500, "internal_error", detail)


def invalid(document: object, errors: Sequence[Mapping[str, Any]]) -> Problem:
    """The problem with a document that pydantic refused."""
    return _listing(
        [_mistake(explained(path_of(document, error), error)) for error in errors[:_MAX_MISTAKES]]
    )


def _listing(mistakes: list[Mistake]) -> Problem:
    detail = "; ".join(dict.fromkeys(found.detail for found in mistakes[:3]))
    return Problem(422, mistakes[0].code, detail, mistakes)


def _mistake(error: InputError) -> Mistake:
    return Mistake(code=error.code, field=error.field, detail=_writable(str(error)))


def _writable(text: str) -> str:
    """Text from a file can hold lone surrogates, which JSON cannot."""
    return text.encode(errors="replace").decode()
