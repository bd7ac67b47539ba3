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
