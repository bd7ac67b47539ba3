"""JSON and XML, as nested dicts and lists."""

import json
import re
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

from smilefit.quotes.files.sheet import MAX_CELLS, check_count, unreadable

_TRAILING_COMMA = re.compile(r",(?=\s{0,200}[\]}])")


def from_json(text: str) -> Any:
    # Every value is followed by one of these, so this bounds the memory that parsing takes.
    check_count(text.count(",") + text.count("[") + text.count("{"))
    decoder = json.JSONDecoder(parse_int=float, strict=False)
    text = _TRAILING_COMMA.sub("", text)
    documents, end = [], 0
    try:
        # JSON Lines is one document after another.
        while start := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise unreadable(f"not valid JSON ({error.msg} at {place})") from None
    except RecursionError:
        raise unreadable("JSON that is nested too deeply") from None
    return documents[0] if len(documents) == 1 else documents


def from_xml(text: str) -> Any:
    check_count(text.count("<") + text.count("="), MAX_CELLS // 3)  # Each takes more memory.
    if "<!DOCTYPE" in text:  # Without one, no entity can be declared.
        raise unreadable("XML with a DTD")
    try:
        return _record(ElementTree.fromstring(text.lstrip()))
    except (ElementTree.ParseError, RecursionError) as error:
        raise unreadable(f"not valid XML, or nested too deeply ({error})") from None


def _record(element: ElementTree.Element) -> dict[str, Any]:
    """A child with attributes or children is a record too, in a list with its like."""
    records = defaultdict(list)
    values: dict[str, Any] = dict(element.attrib)
    for child in element:
        if len(child) or child.attrib:
            records[child.tag.rpartition("}")[2]].append(_record(child))
        else:
            values[child.tag.rpartition("}")[2]] = child.text
    return values | records
