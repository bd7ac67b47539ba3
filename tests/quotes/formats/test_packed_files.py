"""A few bytes can stand for gigabytes. Each such file is read in a process of bounded memory."""

import gzip
import io
import json
import multiprocessing
import resource
import zipfile
from functools import partial
from itertools import product

import numpy as np
import openpyxl
import pytest
import xlwt
from arro3.core import Array, DataType, RecordBatch, Table, fixed_size_list_array
from arro3.io import write_ipc, write_parquet

from smilefit import InputError
from smilefit.quotes import read_price_history, read_quote_file
from smilefit.quotes.positions import PositionFileOptions, read_positions
from tests.quotes.chains import as_xlsx, assert_is_the_chain, plain_rows, read

LONG = "x" * 50_000
CATEGORY = DataType.dictionary(DataType.int32(), DataType.string())


def saved(write):
    data = io.BytesIO()
    write(data)
    return data.getvalue()


def parquet(batches=1, **arrays):
    table = Table.from_batches([RecordBatch.from_pydict(arrays)] * batches)
    return saved(lambda data: write_parquet(table, data, compression="zstd(3)"))


def texts(text, count, kind=CATEGORY):
    return Array([text], DataType.string()).cast(kind).take(Array(np.zeros(count, np.int32)))


def zipped(members):
    def write(data):
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def xlsx(cells, shared=""):
    """With these rows of XML, and one shared text."""
    with zipfile.ZipFile(io.BytesIO(as_xlsx(Chain=[]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    members["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    members["xl/sharedStrings.xml"] = f"<sst><si><t>{shared}</t></si></sst>"
    return zipped(members)


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Chain")
    for (row, column), value in cells.items():
        sheet.write(row, column, value)
    return saved(book.save)


def wide_json():
    outer = {f"k{n}": n for n in range(150)}
    return json.dumps(outer | {"rows": [{"a": [1]}] * 200_000}).encode()


TOO_LARGE = {
    "parquet_category": lambda: parquet(note=texts(LONG, 100_000)),
    "parquet_long_texts": lambda: parquet(600, note=texts(LONG, 100, DataType.string())),
    "parquet_huge_texts": lambda: parquet(30, note=texts(LONG * 200, 1, DataType.string())),
    "parquet_text_views": lambda: parquet(note=texts(LONG, 20_000, DataType.string_view())),
    "parquet_lists": lambda: parquet(40, x=fixed_size_list_array(Array(np.zeros(10**6)), 10**6)),
    "parquet_rows": lambda: parquet(10, strike=Array(np.zeros(10**6))),
    "parquet_cells": lambda: parquet(**{f"c{n}": Array(np.zeros(400_000)) for n in range(25)}),
    "gzip_of_parquet": lambda: gzip.compress(parquet(note=texts(LONG, 100_000))),
    "xlsx_shared_text": lambda: xlsx('<row><c t="s"><v>0</v></c></row>' * 50_000, LONG),
    "xlsx_far_cell": lambda: xlsx('<row><c><v>1</v></c><c r="XFD99999"><v>1</v></c></row>'),
    "xlsx_padding": lambda: xlsx(" " * 30_000_000),
    "xls_shared_text": lambda: xls(dict.fromkeys(product(range(500), range(100)), LONG[:30_000])),
    "xls_far_cell": lambda: xls({(0, 0): 1, (65_535, 255): 1}),
    "zip": lambda: zipped({"chain.csv": b"1," * 20_000_000}),
    "zip_of_many": lambda: zipped({str(n): "1" for n in range(3000)}),
    "gzip": lambda: gzip.compress(b"1," * 20_000_000),
    "json_shared_values": wide_json,
}
NOT_READ = {
    "ods": lambda: zipped({"mimetype": "spreadsheet", "content.xml": "<office:document-content/>"}),
    "feather": lambda: saved(
        lambda data: write_ipc(Table.from_pydict({"note": texts(LONG, 100_000)}), data)
    ),
}


@pytest.fixture(scope="module")
def bounded():
    """A process of 1 GiB. The files share it, since its imports take longer than most refusals."""
    limit = resource.RLIMIT_DATA, (2**30, 2**30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        with multiprocessing.get_context("spawn").Pool(1, resource.setrlimit, limit) as pool:
            yield pool


def refusals(data):
    found, positions = [], partial(read_positions, options=PositionFileOptions())
    for reader in read_quote_file, read_price_history, positions:
        try:
            reader(data)
        except InputError as error:
            found.append((error.code, error.field))
    return found


@pytest.mark.parametrize("name", TOO_LARGE | NOT_READ)
def test_each_reader_refuses_within_its_memory(bounded, name):
    found = bounded.apply_async(refusals, [(TOO_LARGE | NOT_READ)[name]()]).get(timeout=120)
    code = "limit_exceeded" if name in TOO_LARGE else "unreadable_file"
    assert found == [(code, "file")] * 3


def chain_columns():
    columns = {name: cells for name, *cells in zip(*plain_rows(), strict=True)}
    return {name: Array([*map(str, cells)], DataType.string()) for name, cells in columns.items()}


@pytest.mark.parametrize(
    "far",
    [
        Array([3_000_000] * 48, DataType.int32()).cast(DataType.date32()),
        Array([2**31 - 1] * 48, DataType.int32()).cast(DataType.date32()),
        Array([10**15] * 48, DataType.int64()).cast(DataType.timestamp("ms")),
        Array([2**63 - 1] * 48, DataType.int64()).cast(DataType.timestamp("us", tz="UTC")),
        Array([-(10**15)] * 48, DataType.int64()).cast(DataType.timestamp("ms")),
    ],
)
def test_a_parquet_date_beyond_the_calendar_spoils_no_other_column(far):
    assert_is_the_chain(read(parquet(**chain_columns(), valid_until=far)))


def test_an_expiry_beyond_the_calendar_drops_only_its_own_row():
    days = [int(np.datetime64(row[2]).astype(int)) for row in plain_rows()[1:]]
    expiry = Array([3_000_000, *days[1:]], DataType.int32()).cast(DataType.date32())
    found = read(parquet(**chain_columns() | {"expiry": expiry}))
    assert [each.row for each in found.dropped if each.reason == "unreadable"] == [1]


def test_a_long_text_within_the_limits_is_read():
    assert_is_the_chain(read(parquet(**chain_columns(), note=texts(LONG, 48))))


def test_a_table_away_from_the_corner_keeps_its_rows_and_positions():
    book = openpyxl.Workbook()
    for line, row in enumerate(plain_rows(), 4):
        for position, cell in enumerate(row, 3):
            book.active.cell(line, position, cell)
    found = read(saved(book.save))
    assert_is_the_chain(found)
    assert (found.columns[0].position, found.dropped[0].row) == (3, 5)
