"""The first stage: formats, archives and encodings.

In: the bytes of a file. The content decides the format, never the file's name.
Out: `Sheet`s, which are rows of cells whose meaning is not yet known.
"""

import re
from collections.abc import Callable

from smilefit.base.errors import InputError
from smilefit.quotes.files import archives, delimited, frames, json_records, workbook
from smilefit.quotes.files.encoding import decode
from smilefit.quotes.files.sheet import MAX_FILE_BYTES, Sheet
from smilefit.quotes.messages import AuditTrail, listed, shown

_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
# A code fence or comment lines, as text copied from elsewhere has.
_OPENING = re.compile(r"(?:[ \n]{0,99}(?:```|//)[^\n]*\n){1,20}")
_CLOSING = re.compile(r"\n```\s{0,99}\Z")
_JSON_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|-?\d))')


def read_sheets(
    data: bytes | Sheet, name: str | None, is_known: Callable[[str], object], trail: AuditTrail
) -> list[Sheet]:
    """One sheet for a text file, and one for each worksheet or JSON collection. Never empty.

    `is_known` tells a name that means something. That shows the code page of a text, and which keys
    around the records of a JSON document are worth a column.
    """
    if isinstance(data, bytes) and len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is too large: {len(data):,} bytes, and the limit is "
            f"{MAX_FILE_BYTES // 2**20} MiB. Send one underlying on one date",
            field="file",
        )
    sheets = _sheets(data, is_known, trail) if isinstance(data, bytes) else [data]
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise InputError("the file is empty: it has no rows", field="file")
    if name is None:
        return sheets
    named = [sheet for sheet in sheets if (sheet.name or "").lower() == name.strip().lower()]
    if not named:
        names = [sheet.name for sheet in sheets if sheet.name]
        remedy = f"use one of {listed(names)}" if names else "the file has none, so leave sheet out"
        raise InputError(f"sheet {shown(name)} is missing or empty: {remedy}", field="sheet")
    return named


def _sheets(data: bytes, is_known: Callable[[str], object], trail: AuditTrail) -> list[Sheet]:
    if data.startswith(b"PK\x03\x04"):
        members = archives.unzip(data)
        if any(name.lower() == "xl/workbook.xml" for name in members):
            return workbook.read(members)
        data = archives.only_member(members)
    elif data.startswith(b"\x1f\x8b"):
        data = archives.gunzip(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook.read_xls(data)
    if data.startswith(b"PAR1"):
        return [frames.read_parquet(data)]
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}: save it as CSV, xlsx or JSON", field="file")
    text = decode(data, is_known, trail)
    opening = _OPENING.match(text)
    text = _CLOSING.sub("", text[opening.end() :] if opening else text)
    if _JSON_START.match(text):
        return json_records.read(text, is_known)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text, re.IGNORECASE):
        raise InputError("the file is a web page or XML: save it as CSV or xlsx", field="file")
    return [delimited.read(text)]
