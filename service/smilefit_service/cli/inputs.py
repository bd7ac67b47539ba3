"""Reading the files that the commands are given."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.cli.flags import Body, flag_for

_REQUEST_LIKE = re.compile(rb'\W{0,9}\{.*"(models?|market)"\s*:', re.DOTALL)


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is too large: the limit is {MAX_FILE_BYTES // 2**20} MiB")
    return data


def json_object(path: Path, data: bytes) -> Body:
    """The JSON object in a file, and an empty one if the file is of any other kind."""
    try:
        value = json.loads(data)
    except (ValueError, RecursionError) as error:
        # The file readers forgive a stray comma, and would then ignore a request's settings.
        if _REQUEST_LIKE.match(data) and "Extra data" not in str(error):
            raise InputError(f"{path} is not valid JSON: {error}") from None
        return {}
    return value if isinstance(value, dict) else {}


def read_json_object(path: Path) -> Body:
    try:
        value = json.loads(read_file(path))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} must hold a JSON object, in braces")
    return value


def is_saved_fit(body: Body) -> bool:
    """Whether this is what `calibrate --json` or `estimate --json` printed."""
    return isinstance(body.get("params"), dict) and "model" in body and "uncertainty" in body


def refuse_reading_flags(path: Path, fields: Collection[str]) -> None:
    if fields:
        flags = " and ".join(map(flag_for, sorted(fields)))
        raise InputError(f"{path} is a request, which is used as it is: leave out {flags}")


@contextmanager
def naming_flags(fields: Collection[str]) -> Iterator[None]:
    """Let a reader's error name the flag that settles it, where the reader names a field."""
    try:
        yield
    except InputError as error:
        if not error.field or error.field.partition(".")[0] not in fields:
            raise
        flag = flag_for(error.field)
        message, found = re.subn(rf"(?<=[Gg]ive ){re.escape(error.field)}\b", flag, str(error))
        raise InputError(message if found else f"{message} (flag: {flag})") from None
