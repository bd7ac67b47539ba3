"""Reading the files that the commands are given."""

import json
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.quotes import MAX_FILE_BYTES
from smilefit.quotes.messages import reworded
from smilefit.quotes.reader import QuoteFileError
from smilefit.quotes.results import ColumnReading
from smilefit_service.cli.flags import Body, flag_for
from smilefit_service.cli.output import screen

_REQUEST_LIKE = re.compile(rb'\W{0,9}\{.*"(models?|market)"\s*:', re.DOTALL)
_MAPPING = re.compile(r'\{"\w+": [1-9]\d*(?:, "\w+": [1-9]\d*)*\}')
_MAX_UNUSED = 20
# A saved comparison holds the quotes once for each model.
_MAX_SAVED_BYTES = 2**30
STANDARD_INPUT = Path("-")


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
        if _REQUEST_LIKE.match(data) and "Extra data" not in str(error):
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


def is_saved_fit(body: Body) -> bool:
    """Whether this is what `calibrate --json` or `estimate --json` printed."""
    return isinstance(body.get("params"), dict) and "model" in body and "uncertainty" in body


def refuse_reading_flags(path: Path, fields: Collection[str]) -> None:
    if fields:
        flags = " and ".join(map(flag_for, sorted(fields)))
        raise InputError(
            f"{described(path)} is a request, which is used as it is: leave out {flags}"
        )


def in_flags(message: str, fields: Collection[str]) -> str:
    """A reader's message, with the flag of each field that it names."""
    message = reworded(message, {field: flag_for(field) for field in fields})
    return _MAPPING.sub(_as_column_flags, message)


def _as_column_flags(match: re.Match[str]) -> str:
    return " ".join(f"--column {role}={at}" for role, at in json.loads(match[0]).items())


def columns_understood(columns: Sequence[ColumnReading]) -> str:
    def name(column: ColumnReading) -> str:
        return f"{column.position} {column.header!r}" if column.header else str(column.position)

    used = ", ".join(f"{name(column)} as {column.meaning}" for column in columns if column.meaning)
    unused = [name(column) for column in columns if not column.meaning]
    more = f" and {len(unused) - _MAX_UNUSED} more" if len(unused) > _MAX_UNUSED else ""
    rest = f"; not used: {', '.join(unused[:_MAX_UNUSED])}{more}" if unused else ""
    return f"Columns: {used or 'none was understood'}{rest}"


@contextmanager
def naming_flags(fields: Collection[str]) -> Iterator[None]:
    """Let a reader's error name the flag that settles it, and show the columns before it."""
    try:
        yield
    except InputError as error:
        if isinstance(error, QuoteFileError) and error.columns:
            screen.remark([columns_understood(error.columns)])
        message = in_flags(str(error), fields)
        field = (error.field or "").partition(".")[0]
        if field in fields and flag_for(field) not in message:
            message += f" (flag: {flag_for(field)})"
        raise InputError(message) from None
