"""Raw quotes: a path, bytes, an open file or a table. And a profile's file."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

from smilefit.base.errors import InputError
from smilefit.library.inputs.surfaces import DataFrame

QuoteSource: TypeAlias = (
    str | PathLike[str] | bytes | IO[Any] | DataFrame | Mapping[str, Any] | Sequence[Any]
)
# A shipped one's name, a file's path, TOML, or the fields by name.
ProfileLike: TypeAlias = str | PathLike[str] | Mapping[str, Any]


def with_profile(fields: dict[str, Any]) -> dict[str, Any]:
    """With a profile's path replaced by what the file holds. A service opens no path."""
    given = fields.get("profile")
    is_text = isinstance(given, str) and not re.search(r"^\{|\n| = ", given)
    if not (isinstance(given, PathLike) or (is_text and re.search(r"[./\\]", str(given)))):
        return fields
    path = Path(fields["profile"])
    try:
        text = path.read_text("utf-8-sig")
        document = json.loads(text) if text.startswith("{") else tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the profile {path}: {error}", field="profile") from None
    return fields | {"profile": {"name": path.stem} | document}


def is_table(source: QuoteSource) -> bool:
    return hasattr(source, "columns") or isinstance(source, Mapping | list | tuple)


def content_and_name(source: QuoteSource) -> tuple[bytes, str]:
    if isinstance(source, str | PathLike):
        return Path(source).read_bytes(), Path(source).name
    data = source.read() if hasattr(source, "read") else source
    if not isinstance(data, str | bytes | bytearray | memoryview):
        raise InputError(
            f"path is of type {type(source).__name__}: give a path, bytes, an open file, a data "
            "frame or a list of records",
            field="path",
        )
    content = data.encode(errors="surrogateescape") if isinstance(data, str) else bytes(data)
    return content, Path(str(getattr(source, "name", ""))).name
