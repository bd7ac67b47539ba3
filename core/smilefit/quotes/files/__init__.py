"""From bytes to grids of cells. The content decides the format, never the file's name."""

import re

from smilefit.errors import InputError
from smilefit.quotes.files import archives, delimited, json_records, workbook
from smilefit.quotes.files.encoding import decode
from smilefit.quotes.grid import MAX_FILE_BYTES, Grid
from smilefit.quotes.notes import Notes, listed, shown

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or a password-protected workbook",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
# A code fence or comment lines, as text copied from elsewhere has.
_WRAPPING = re.compile(r"\A(?:[ \n]{0,99}(?:```|//)[^\n]*\n){1,20}|\n```\s{0,99}\Z")
_JSON_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|-?\d))')


def read_grids(data: bytes, sheet: str | None, notes: Notes) -> list[Grid]:
    """One grid for a text file, and one for each sheet or JSON collection. Never empty."""
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is too large: {len(data):,} bytes, and the limit is "
            f"{MAX_FILE_BYTES // 2**20} MiB. Send one underlying on one date",
            field="file",
        )
    grids = [grid for grid in _grids(data, notes) if grid.rows]
    if not grids:
        raise InputError("the file is empty: it has no rows", field="file")
    if sheet is None:
        return grids
    named = [grid for grid in grids if (grid.sheet or "").lower() == sheet.strip().lower()]
    if not named:
        sheets = [grid.sheet for grid in grids if grid.sheet]
        remedy = f"use one of {listed(sheets)}" if sheets else "the file is not a workbook"
        raise InputError(f"sheet {shown(sheet)} is missing or empty: {remedy}", field="sheet")
    return named


def _grids(data: bytes, notes: Notes) -> list[Grid]:
    if data.startswith(b"PK\x03\x04"):
        members = archives.unzip(data)
        if any(name.lower() == "xl/workbook.xml" for name in members):
            return workbook.read(members)
        data = archives.only_member(members)
    elif data.startswith(b"\x1f\x8b"):
        data = archives.gunzip(data)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}: save it as CSV, xlsx or JSON", field="file")
    text = _WRAPPING.sub("", decode(data, notes))
    if _JSON_START.match(text):
        return json_records.read(text)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text, re.IGNORECASE):
        raise InputError("the file is a web page or XML: save it as CSV or xlsx", field="file")
    return [delimited.read(text)]
