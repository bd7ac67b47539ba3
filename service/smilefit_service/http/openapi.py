"""The parts of the OpenAPI document that FastAPI cannot see: routes parse their own bodies."""

from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from smilefit.quotes.request import QuoteFileOptions, QuoteRecords
from smilefit_service.examples import examples
from smilefit_service.http.access import is_open
from smilefit_service.http.problems import MEDIA_TYPE, ProblemDetails

Json = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
# Code generators go by `format`, which OpenAPI 3.1 no longer needs.
_FILE = {"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"}


def json_body(schema: type[BaseModel]) -> Json:
    given = {title: {"value": body} for title, body in examples()[schema].items()}
    return _body("application/json", {"schema": _reference(schema), "examples": given})


def quotes_body() -> Json:
    """The JSON form is only described: code generators break on a body of two media types."""
    body = form_body(QuoteFileOptions)
    body["requestBody"]["description"] = (
        "Or `application/json`, as in the schema `QuoteRecords`: "
        '`{"quotes": [{"strike": 90, "years": 0.5, "implied_vol": 0.23}], "spot": 100}`'
    )
    return body


def form_body(options: type[BaseModel]) -> Json:
    return _body("multipart/form-data", {"schema": _form(options)})


def _form(options: type[BaseModel]) -> Json:
    """The fields that hold more than text are sent as JSON."""
    fields: Json = {"file": _FILE}
    for name, schema in options.model_json_schema()["properties"].items():
        words = [choice for side in _sides(schema) for choice in side.get("enum", [])]
        notes = [schema.get("description"), "As JSON" * (name in json_fields(options))]
        fields[name] = {"type": "string", "description": ". ".join(filter(None, notes))}
        fields[name] |= {"enum": words} if words else {}
    return {"type": "object", "properties": fields, "required": ["file"]}


@cache
def json_fields(options: type[BaseModel]) -> set[str]:
    """Those that cannot be text."""
    properties = options.model_json_schema()["properties"].items()
    return {
        name
        for name, schema in properties
        if all(side.get("type") != "string" for side in _sides(schema))
    }


def complete(document: Json) -> None:
    """Add the requests' schemas, the errors and the API key."""
    schemas = [*examples(), QuoteRecords, ProblemDetails]
    _, found = models_json_schema([(s, "validation") for s in schemas], ref_template=_REFERENCE)
    components = document["components"]
    components["schemas"] = dict(sorted((components["schemas"] | found["$defs"]).items()))
    for stock in ("HTTPValidationError", "ValidationError"):
        del components["schemas"][stock]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    problem = {"content": {MEDIA_TYPE: {"schema": _reference(ProblemDetails)}}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"] |= {
                "4XX": problem | {"description": "Refused; `detail` says why, and what to do"},
                "503": problem | {"description": "Try again after `Retry-After` seconds"},
            }
            if not is_open(path):
                operation["security"] = [{"key": []}, {}]


def _sides(schema: Json) -> list[Json]:
    return [inner for side in schema.get("anyOf", []) for inner in _sides(side)] or [schema]


def _reference(schema: type[BaseModel]) -> Json:
    return {"$ref": _REFERENCE.format(model=schema.__name__)}


def _body(media_type: str, content: Json) -> Json:
    return {"requestBody": {"required": True, "content": {media_type: content}}}
