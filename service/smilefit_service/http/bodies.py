"""Request and response bodies as bytes, so that large ones can be worked on in another process."""

from collections.abc import Mapping
from typing import Any, TypeVar

from fastapi import Response
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from smilefit_service.http.json_bounds import check_bounds
from smilefit_service.http.problems import Problem, invalid

M = TypeVar("M", bound=BaseModel)


def parse(schema: type[M], body: bytes) -> M:
    """Whatever the Content-Type says: `curl -d` labels JSON as a form."""
    return validate(schema, read_json(body))


def read_json(body: bytes) -> Any:
    check_bounds(body)
    try:
        # NaN gets past the parser so that validation can name the field that holds it.
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True)
    except ValueError as error:
        raise Problem(400, "malformed_body", f"the body is not valid JSON: {error}") from None


def validate(schema: type[M], document: object) -> M:
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise invalid(document, error.errors(include_url=False)) from None


def json_response(
    body: str | bytes, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(body, status, headers, "application/json")
