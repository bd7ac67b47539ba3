"""The first stage: formats, archives and encodings.

In: the bytes of a file. The content decides the format, never the file's name.
Out: `Sheet`s, which are rows of cells whose meaning is not yet known.
"""

import re
from collections.abc import Callable

from smilefit.base.errors import InputError
from smilefit.quotes.files import archives, delimited, documents, json_records, packed
from smilefit.quotes.files.encoding import decode
from smilefit.quotes.files.sheet import MAX_FILE_BYTES, Sheet, too_large, unreadable
from smilefit.quotes.messages import AuditTrail, bad_table, listed, shown
from smilefit.quotes.profiles.words import MEANINGS

# A code fence or comment lines, as text copied from elsewhere has.
_OPENING = re.compile(r"(?:[ \n]{0,99}(?:```|//)[^\n]*\n){1,20}")
_CLOSING = re.compile(r"\n```\s{0,99}\Z")
_JSON_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|-?\d))')


def read_sheets(
    data: bytes | Sheet,
    name: str | list[str] | None,
    is_known: Callable[[str], object],
    trail: AuditTrail,
) -> list[Sheet]:
    """One sheet for a text file, and one for each worksheet or JSON or XML collection. Never empty.

    `is_known` tells a name that means something. That shows the code page of a text, and which keys
    around the records of a JSON document are worth a column.
    """
    if isinstance(data, bytes) and len(data) > MAX_FILE_BYTES:
        raise too_large(f"{len(data):,} bytes, and the limit is {MAX_FILE_BYTES // 2**20} MiB")
    sheets = _sheets(data, is_known, trail) if isinstance(data, bytes) else [data]
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise bad_table("the file is empty: it has no rows")
    for wanted in [name] if isinstance(name, str) else name or []:
        if not any(sheet.is_called(wanted) for sheet in sheets):
            known = [called for sheet in sheets if (called := sheet.name or sheet.path)]
            remedy = (
                f"use one of {listed(known)}" if known else "the file has none, so leave it out"
            )
            message = f"sheet {shown(wanted)} is missing or empty: {remedy}"
            raise InputError(message, field="sheet", code="unknown_name")
    return [sheet for sheet in sheets if not name or sheet.is_called(name)]


def _sheets(data: bytes, is_known: Callable[[str], object], trail: AuditTrail) -> list[Sheet]:
    sent = len(data)
    if data.startswith((archives.ZIP, archives.GZIP)):
        if (content := archives.unpacked(data)) is None:
            return packed.read(data, "workbook", sent)
        data = content
    if data.startswith(b"\xd0\xcf\x11\xe0"):  # An xls workbook, or an xlsx one with a password.
        return packed.read(data, "workbook", sent)
    if data.startswith(b"PAR1"):
        return packed.read(data, "Parquet file", sent)
    if kind := MEANINGS["other_formats"](data[:8].hex()):
        raise unreadable(kind)
    text = decode(data, is_known, trail)
    opening = _OPENING.match(text)
    text = _CLOSING.sub("", text[opening.end() :] if opening else text)
    if _JSON_START.match(text):
        return json_records.tables(documents.from_json(text), is_known)
    if re.match(r"\s*<(!doctype html|html|table)", text, re.IGNORECASE):
        raise unreadable("a web page")
    if re.match(r"\s*<(\?xml|!|[\w:.-]+(\s|>\s*<))", text):
        return json_records.tables(documents.from_xml(text), is_known)
    return [delimited.read(text)]
