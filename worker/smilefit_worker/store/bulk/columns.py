"""Columns as bytes, and back to the last bit. The format knows no column by its name.

A line of JSON lists the columns. Then each follows as the first bytes of all its values, their
second bytes and so on, which puts like beside like for the compressor. A column of words or dates
is a list of the distinct ones, in that line, and each row's place in the list.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json, to_jsonable_python

Columns: TypeAlias = Mapping[str, NDArray[Any]]
# From a column's name and its distinct words, as JSON has them, to their values.
ReadWords: TypeAlias = Callable[[str, list[Any]], list[Any]]


def encode(columns: Columns) -> bytes:
    """Equal columns give equal bytes."""
    entries, planes = [], []
    for name, column in columns.items():
        words, numbers = (None, column) if column.dtype.kind in "biuf" else _coded(column)
        if numbers.dtype.kind == "f":
            # There are many NaNs, which differ in their bits.
            numbers = np.where(np.isnan(numbers), np.nan, numbers)
        entries.append([name, numbers.dtype.str, numbers.size, words])
        by_value = np.ascontiguousarray(numbers).view(np.uint8).reshape(-1, numbers.itemsize)
        planes.append(by_value.T.tobytes())
    return b"".join([to_json(entries), b"\n", *planes])


def decode(data: bytes, read_words: ReadWords = lambda _, words: words) -> Columns:
    start = data.index(b"\n") + 1
    columns = {}
    for name, kind, size, words in from_json(data[:start]):
        width = np.dtype(kind).itemsize
        planes = np.frombuffer(data, np.uint8, width * size, start).reshape(width, size)
        column = planes.T.copy().view(kind).ravel()
        if words is not None:
            column = np.array(read_words(name, words), object)[column]
        columns[name] = column
        start += width * size
    return columns


def _coded(column: NDArray[Any]) -> tuple[list[Any], NDArray[Any]]:
    cells = column.tolist()
    # By identity, since equal times may differ in their zone.
    keys = list(map(id, cells)) if column.dtype == object else cells
    distinct = dict(zip(keys, cells, strict=True))
    places: dict[Any, int] = {}
    spelled = zip(distinct, to_jsonable_python(list(distinct.values())), strict=True)
    codes = {key: places.setdefault(word, len(places)) for key, word in spelled}
    kind = np.min_scalar_type(len(places))
    return list(places), np.fromiter(map(codes.__getitem__, keys), kind, len(keys))
