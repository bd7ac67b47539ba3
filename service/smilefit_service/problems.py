"""Every error as an RFC 9457 problem whose detail names the field, the value and the remedy."""

import logging
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from smilefit.errors import InputError, SmilefitError
from smilefit.schema import Result
from smilefit_worker.database import Unavailable
from smilefit_worker.jobs import NotFound, QueueFull, WrongState
from smilefit_worker.logs import log
from smilefit_worker.migration import SchemaMismatch

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "5"}
_MAX_MISTAKES = 20
_STATUSES = {NotFound: 404, WrongState: 409, QueueFull: 429, SchemaMismatch: 503}


class Mistake(Result):
    field: str | None
    detail: str


class ProblemDetails(Result):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    field: str | None = Field(description="The field that is wrong, or that would settle it")
    errors: list[Mistake] = Field(description="Each mistake in the request, up to 20")


@dataclass
class Problem(Exception):
    status: int
    detail: str
    mistakes: list[Mistake] = field(default_factory=list)
    headers: Mapping[str, str] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.status, self.detail, self.mistakes, self.headers)

    def response(self) -> Response:
        details = ProblemDetails(
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            detail=self.detail,
            field=self.mistakes[0].field if self.mistakes else None,
            errors=self.mistakes,
        )
        return Response(details.model_dump_json(), self.status, self.headers, MEDIA_TYPE)


def to_problem(error: Exception) -> Problem:
    """Call it while handling the error, which is logged if it is the service's fault."""
    match error:
        case Problem():
            return error
        case RequestValidationError():
            return _listing([_mistake(str(found["loc"][1]), found) for found in error.errors()])
        case HTTPException(status_code=404 | 405):
            detail = "no route has this method and path: /docs lists them"
            return Problem(error.status_code, detail, headers=error.headers)
        case HTTPException():
            return Problem(error.status_code, error.detail, headers=error.headers)
        case InputError():
            return _listing([Mistake(field=error.field, detail=_writable(str(error)))])
        case Unavailable():
            log("database unavailable", logging.WARNING, reason=str(error))
            return Problem(503, "the database is unavailable: try again", headers=RETRY_SOON)
        case SmilefitError():
            status = _STATUSES.get(type(error), 422)
            return Problem(status, str(error), headers=RETRY_SOON if status > 422 else None)
        case MemoryError():
            detail = "the service ran out of memory: try again, or send less at a time"
            return Problem(503, detail, headers=RETRY_SOON)
    log("request raised an unexpected error", logging.ERROR, trace=True)
    return Problem(500, "internal error: the log has the details, under this X-Request-ID")


def invalid(document: object, errors: Sequence[Mapping[str, Any]]) -> Problem:
    """The problem with a document that pydantic refused."""
    return _listing([_mistake(_path(document, error), error) for error in errors[:_MAX_MISTAKES]])


def _listing(mistakes: list[Mistake]) -> Problem:
    return Problem(422, "; ".join(dict.fromkeys(found.detail for found in mistakes[:3])), mistakes)


def _path(document: Any, error: Mapping[str, Any]) -> str:
    """The error's location in the document, without pydantic's names for the sides of unions."""
    path = ""
    for depth, step in enumerate(error["loc"], start=1):
        is_absent = error["type"] == "missing" and depth == len(error["loc"])
        if isinstance(document, list) and isinstance(step, int):
            path += f"[{step}]"
            document = None if is_absent else document[step]
        elif isinstance(document, dict) and (step in document or is_absent):
            path += f".{step[:80]}"
            document = document.get(step)
    return path.removeprefix(".")


def _mistake(path: str, error: Mapping[str, Any]) -> Mistake:
    context, subject = error.get("ctx", {}), path or "the body"
    cause = context.get("error")
    if isinstance(cause, InputError):
        detail = f"{path}: {cause}" if path else str(cause)
        return Mistake(field=path or cause.field, detail=_writable(detail))
    if error["type"] == "missing":
        detail = f"{subject} is missing: add it"
    elif error["type"] == "too_long":
        detail = (
            f"{subject} has {len(error['input']):,} items, and the limit is "
            f"{context['max_length']:,}: send fewer"
        )
    else:
        rule = "it should be a JSON object" if error["type"] == "model_type" else error["msg"]
        detail = f"{subject} is {reprlib.repr(error['input'])}: {rule.replace('Input', 'it', 1)}"
    return Mistake(field=path or None, detail=_writable(detail))


def _writable(text: str) -> str:
    """Text from a file can hold lone surrogates, which JSON cannot."""
    return text.encode(errors="replace").decode()
