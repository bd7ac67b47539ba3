"""Uploads: a file, and beside it fields that are all text."""

from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile

from smilefit.base.errors import InputError
from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.http.bodies import read_json, validate
from smilefit_service.http.openapi import json_fields
from smilefit_service.http.problems import Problem

M = TypeVar("M", bound=BaseModel)


class Upload(NamedTuple):
    data: bytes
    filename: str


async def read_form(request: Request, schema: type[M]) -> tuple[Upload, M]:
    async with request.form(max_files=1, max_fields=50) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            detail = "file is missing: send multipart/form-data, as with curl -F file=@FILE"
            raise InputError(detail, field="file", code="missing_field")
        if (file.size or 0) > MAX_FILE_BYTES:
            detail = f"file is over the limit of {MAX_FILE_BYTES >> 20} MiB: split it"
            raise Problem(413, "limit_exceeded", detail)
        # A browser sends the fields that were left blank, too.
        texts = {name: text.strip() for name, text in form.items() if isinstance(text, str)}
        fields = {name: _value(schema, name, text) for name, text in texts.items() if text}
        filename = "".join(filter(str.isprintable, file.filename or ""))[-200:]
        return Upload(await file.read(), filename), validate(schema, fields)


def _value(schema: type[BaseModel], name: str, text: str) -> Any:
    if name not in json_fields(schema):
        return text
    with suppress(ValueError):
        return float(text)
    try:
        return read_json(text.encode(errors="replace"))
    except Problem:
        detail = f"{name} is {text[:80]!r}: write it as JSON, and a number as 0.03 or 2304.92"
        raise InputError(detail, field=name) from None
