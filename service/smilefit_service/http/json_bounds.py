"""Bounds on a JSON text, checked before it is parsed.

A parsed value takes some hundred bytes however short it is, and a map of millions takes seconds to
build, so the size in bytes bounds too little.
"""

import re

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_QUOTES
from smilefit_service.http.problems import Problem

# Room for the most quotes with every field, and the longest curves.
MAX_VALUES = 2_200_000
# A batch may spend those values on quotes of three fields.
MAX_LISTS_AND_OBJECTS = 700_000
_MAX_ITEMS = {"list": MAX_QUOTES, "object": 1_000}
_HARMLESS_BYTES = 8192
_IS_MARK = bytes(byte in b"[{,}]" for byte in range(256))
_LAST_KEY = re.compile(rb'"([^"]{1,80})"\s*:\s*$')


def check_bounds(text: bytes) -> None:
    if len(text) <= _HARMLESS_BYTES:
        return
    unescaped = text.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")
    letters = np.frombuffer(unescaped, np.uint8)
    is_mark = ~np.logical_xor.accumulate(letters == ord('"'))
    is_mark &= np.frombuffer(unescaped.translate(_IS_MARK), np.bool_)
    if np.count_nonzero(is_mark) > MAX_VALUES + MAX_LISTS_AND_OBJECTS:
        raise _too_many(MAX_VALUES, "JSON values")
    places = np.flatnonzero(is_mark)
    marks = letters[places]
    opens, commas = (marks == ord("[")) | (marks == ord("{")), marks == ord(",")
    if np.count_nonzero(opens | commas) > MAX_VALUES:
        raise _too_many(MAX_VALUES, "JSON values")
    if np.count_nonzero(opens) > MAX_LISTS_AND_OBJECTS:
        raise _too_many(MAX_LISTS_AND_OBJECTS, "lists and objects")

    # Sorted by depth, each opening bracket is followed by its own commas and by no others.
    depth = np.cumsum(2 * opens.astype(np.int8) + commas - 1, dtype=np.int16)
    items = np.flatnonzero(opens | commas)
    items = items[np.argsort(depth[items], kind="stable")]
    firsts = np.flatnonzero(opens[items])
    sizes, starts = np.diff(firsts, append=len(items)), places[items[firsts]]
    limits = np.where(letters[starts] == ord("["), _MAX_ITEMS["list"], _MAX_ITEMS["object"])
    if len(over := np.flatnonzero(sizes > limits)):
        raise _too_long(text, int(starts[over[0]]), int(sizes[over[0]]))


def _too_many(limit: int, what: str) -> Problem:
    return Problem(413, "limit_exceeded", f"the body has more than {limit:,} {what}: send fewer")


def _too_long(text: bytes, start: int, size: int) -> InputError:
    kind = "list" if text[start] == ord("[") else "object"
    key = _LAST_KEY.search(text[max(start - 200, 0) : start])
    name = key[1].decode(errors="replace") if key else None
    return InputError(
        f"{name or f'a JSON {kind}'} has {size:,} items, and for any {kind} the limit is "
        f"{_MAX_ITEMS[kind]:,}: send fewer",
        field=name,
        code="limit_exceeded",
    )
