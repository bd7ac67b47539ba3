"""pydantic's errors in plain words, which name the field, the value and the remedy."""

import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from smilefit.base.errors import InputError

M = TypeVar("M", bound=BaseModel)

_CODES = {"missing": "missing_field", "too_long": "limit_exceeded"}


def validated(schema: type[M], document: object, within: str = "") -> M:
    """The document as a request, or an InputError for its first mistake."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        path = ".".join(filter(None, (within, path_of(document, first))))
        raise explained(path, first) from None


def path_of(document: Any, error: Mapping[str, Any]) -> str:
    """The error's location in the document, without pydantic's tags for the sides of unions.

    A tag may also be a field's name, as `barrier` is. So each step is read both ways, and the
    last reading wins that ends at an object if, and only if, the error is about one.
    """
    steps = list(error["loc"])
    absent = _written(steps.pop()) if error["type"] == "missing" and steps else ""
    readings = [("", document)]
    for step in steps:
        readings += [(path + _written(step), at[step]) for path, at in readings if _has(at, step)]
    is_object = isinstance(error.get("input"), dict)
    fitting = [each for each in readings if isinstance(each[1], dict) == is_object]
    return ((fitting or readings)[-1][0] + absent).removeprefix(".")


def _has(place: object, step: int | str) -> bool:
    if isinstance(place, list):
        return isinstance(step, int) and step < len(place)
    return isinstance(place, dict) and step in place


def _written(step: int | str) -> str:
    return f"[{step}]" if isinstance(step, int) else f".{step[:80]}"


def explained(path: str, error: Mapping[str, Any]) -> InputError:
    context, subject = error.get("ctx", {}), path or "the body"
    cause = context.get("error")
    if isinstance(cause, InputError):
        detail = f"{path}: {cause}" if path else str(cause)
        return InputError(detail, field=path or cause.field, code=cause.code)
    if error["type"] == "missing":
        detail = f"{subject} is missing: add it"
    elif error["type"] == "too_short":
        detail = f"{subject} has {len(error['input'])} items: give at least {context['min_length']}"
    elif error["type"] == "too_long":
        detail = (
            f"{subject} has {len(error['input']):,} items, and the limit is "
            f"{context['max_length']:,}: send fewer"
        )
    else:
        rule = "it should be a JSON object" if error["type"] == "model_type" else error["msg"]
        detail = f"{subject} is {reprlib.repr(error['input'])}: {rule.replace('Input', 'it', 1)}"
    return InputError(detail, field=path or None, code=_CODES.get(error["type"]))
