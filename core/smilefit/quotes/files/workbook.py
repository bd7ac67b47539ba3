"""The visible sheets of an xlsx or xls workbook."""

import io
import re
import zipfile
from datetime import date

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Cell,
    Sheet,
    check_size,
    tidy,
)

_MAX_SHEETS = 200
_ROW = re.compile(rb"<(?:\w{1,20}:)?row\b")
# The attributes of each cell that has content: `<c .../>` holds only a format.
_FILLED_CELL = re.compile(rb"<(?:\w{1,20}:)?c(\s[^<>]*)?(?<!/)>")
_ANY_CELL = re.compile(rb"<(?:\w{1,20}:)?c[\s/>]")
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d*)""")
_SHARED_TEXT = re.compile(rb"<(?:\w{1,20}:)?si[\s>]")
_DECLARED_COUNT = re.compile(rb"""\s(?:uniqueCount|count)\s*=\s*["']\d{6,}["']""")


def read(members: dict[str, bytes]) -> list[Sheet]:
    _check_extent(members)
    # Repacked, so that the parser sees exactly the bytes that were measured.
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), _DECLARED_COUNT.sub(b"", content))
    package.seek(0)
    return _parsed(package, "damaged")


def read_xls(data: bytes) -> list[Sheet]:
    """An xlsx workbook with a password comes in the same container."""
    return _parsed(io.BytesIO(data), "damaged, or an .xls or xlsx file with a password")


def _parsed(package: io.BytesIO, fault: str) -> list[Sheet]:
    try:
        return _sheets(CalamineWorkbook.from_filelike(package))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        raise InputError(
            f"the file's workbook is {fault} ({str(error)[:100]}): save it again, as xlsx or CSV",
            field="file",
        ) from None


def _sheets(book: CalamineWorkbook) -> list[Sheet]:
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    sheets, cells = [], 0
    for name in names:
        worksheet = book.get_sheet_by_name(name)
        cells += worksheet.height * worksheet.width
        if cells > MAX_CELLS or len(names) > _MAX_SHEETS:
            raise _too_large()
        values = worksheet.to_python(skip_empty_area=False)
        rows = [[_cell(value) for value in row] for row in values]
        lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
        sheets.append(Sheet([rows[line - 1] for line in lines], lines, name=tidy(name)))
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, date) else tidy(str(value))


def _check_extent(members: dict[str, bytes]) -> None:
    """Refuse what would exhaust memory in the parser, where it cannot be caught.

    The parser allocates the whole rectangle up to the furthest cell, and copies a shared text
    into every cell that uses it.
    """
    cells = longest_text = 0
    for content in members.values():
        if b"sheetData" in content:
            rows, columns = _extent(content)
            check_size(rows, columns)
            cells += rows * columns
        if _SHARED_TEXT.search(content):
            longest_text = max(longest_text, *map(len, _SHARED_TEXT.split(content)[1:]))
    if cells > MAX_CELLS or cells * longest_text > 10 * MAX_UNPACKED_BYTES:
        raise _too_large()


def _extent(sheet: bytes) -> tuple[int, int]:
    """Upper bounds on the last row and column in use."""
    filled = _FILLED_CELL.findall(sheet)
    addresses = _ADDRESS.findall(b"".join(filled))
    implicit_rows = implicit_columns = 0
    if len(addresses) != len(filled) or not all(map(_ADDRESS.search, filled)):
        # A cell without an address follows the one before it, which may be an empty one.
        addresses = _ADDRESS.findall(sheet)
        rows = _ROW.split(sheet, MAX_ROWS + 1)
        implicit_rows = len(rows)
        implicit_columns = max(len(_ANY_CELL.findall(row)) for row in rows)
    last_row = max((int(digits.lstrip(b"0")[:9] or 0) for _, digits in addresses), default=0)
    last_column = max(map(_column_number, {letters for letters, _ in addresses}), default=0)
    return last_row + implicit_rows, last_column + implicit_columns


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters[:5].upper()[::-1]))


def _too_large() -> InputError:
    return InputError(
        "the workbook is too large once unpacked: send only the table, as CSV", field="file"
    )
