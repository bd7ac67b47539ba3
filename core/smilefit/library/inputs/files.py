"""Raw quotes: a path, bytes, an open file or a table."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

from smilefit.base.errors import InputError
from smilefit.library.inputs.surfaces import DataFrame

QuoteSource: TypeAlias = (
    str | PathLike[str] | bytes | IO[Any] | DataFrame | Mapping[str, Any] | Sequence[Any]
)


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
