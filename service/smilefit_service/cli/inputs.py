"""Reading the files that the commands are given."""

import json
import re
import sys
from collections.abc import Collection
from contextlib import nullcontext
from pathlib import Path

from smilefit import CalibrationResult, ComparisonResult, EstimationResult
from smilefit.base.errors import InputError
from smilefit.library.saved import result_from
from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.cli.command import flag_for
from smilefit_service.cli.flags import STANDARD_INPUT, Body

Saved = CalibrationResult | EstimationResult | ComparisonResult

_REQUEST_LIKE = re.compile(rb'\W{0,9}\{.*"(models?|market)"\s*:', re.DOTALL)
# A saved comparison holds the quotes once for each model.
_MAX_SAVED_BYTES = 2**30


def described(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def name_of(path: Path) -> str:
    return Path(described(path)).name


def read_file(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    is_piped = path == STANDARD_INPUT
    try:
        with nullcontext(sys.stdin.buffer) if is_piped else path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {described(path)}: {error.strerror}") from None
    if is_piped and not data:
        raise InputError("standard input is empty: pipe a file in, and give - for only one file")
    if len(data) > limit:
        raise InputError(f"{described(path)} is too large: the limit is {limit // 2**20} MiB")
    return data


def json_object(path: Path, data: bytes) -> Body:
    """The JSON object in a file, and an empty one if the file is of any other kind."""
    try:
        value = json.loads(data)
    except (ValueError, RecursionError) as error:
        # The file readers forgive a stray comma, and would then ignore a request's settings.
        is_lines = isinstance(error, json.JSONDecodeError) and error.msg == "Extra data"
        if _REQUEST_LIKE.match(data) and not is_lines:
            raise InputError(f"{described(path)} is not valid JSON: {error}") from None
        return {}
    return value if isinstance(value, dict) else {}


def read_json_object(path: Path) -> Body:
    try:
        value = json.loads(read_file(path, _MAX_SAVED_BYTES))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{described(path)} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{described(path)} must hold a JSON object, in braces")
    return value


def is_result(body: Body) -> bool:
    """Whether `--json` printed it, `save` wrote it, or it is a job."""
    return (
        bool(body.keys() & {"uncertainty", "ranking", "ranks"}) or {"kind", "status"} <= body.keys()
    )


def saved_fits(path: Path, body: Body) -> Saved:
    found = result_from(body, described(path)) if is_result(body) else None
    if not isinstance(found, Saved):
        raise InputError(
            f"{described(path)} is not a fit: save one with `smilefit calibrate --json`"
        )
    return found


def refuse_reading_flags(path: Path, fields: Collection[str]) -> None:
    if fields:
        flags = " and ".join(map(flag_for, sorted(fields)))
        raise InputError(
            f"{described(path)} is a request, which is used as it is: leave out {flags}"
        )
