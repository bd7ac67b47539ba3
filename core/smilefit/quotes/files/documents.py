"""JSON and XML, as nested dicts and lists."""

import json
import re
from typing import Any, NoReturn
from xml.parsers import expat

from smilefit.quotes.files.sheet import MAX_CELLS, check_count, check_size, unreadable

_TRAILING_COMMA = re.compile(r",(?=\s{0,200}[\]}])")
_MAX_XML_DEPTH = 100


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
    """An element with attributes or children is a record, in a list with its like."""
    check_count(text.count("<") + text.count("="), MAX_CELLS // 3)  # Each takes more memory.
    opened: list[tuple[dict[str, Any], list[str]]] = [({}, [])]

    def start(_: str, attributes: dict[str, str]) -> None:
        opened.append((attributes, []))
        if len(opened) > _MAX_XML_DEPTH:
            raise unreadable("XML that is nested too deeply")

    def end(tag: str) -> None:
        (record, texts), parent, tag = opened.pop(), opened[-1][0], tag.rpartition(":")[2]
        if not record:
            parent[tag] = "".join(texts)
        elif isinstance(records := parent.get(tag), list):
            records.append(record)
            check_size(len(records), len(record))
        else:
            parent[tag] = [record]

    def refuse(*_: object) -> NoReturn:  # Without a DTD, no entity can be declared.
        raise unreadable("XML with a DTD")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda part: opened[-1][1].append(part)
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise unreadable(f"not valid XML ({error})") from None
    return opened[0][0]
