"""Parquet, old workbooks, data frames and records."""

import io
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
import xlwt
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

import smilefit
from tests.notices import refused
from tests.quotes.chains import SPOT, as_csv, assert_is_the_chain, plain_rows, read

HEADER, *BODY = plain_rows()
COLUMNS = {name: list(cells) for name, *cells in zip(HEADER, *BODY, strict=True)}


@pytest.mark.parametrize("compression", ["snappy", "zstd(3)", "gzip(6)"])
def test_parquet(compression):
    def days(name):
        counts = [(day - date(1970, 1, 1)).days for day in COLUMNS[name]]
        return Array(counts, DataType.int32()).cast(DataType.date32())

    stamp = int(datetime(2024, 1, 17, 15, tzinfo=UTC).timestamp() * 1e9)
    category = DataType.dictionary(DataType.int8(), DataType.string())
    arrays = {name: Array(np.array(COLUMNS[name])) for name in ("spot", "strike", "bid", "ask")}
    arrays["expiry"] = days("expiry")
    arrays["time"] = Array([stamp] * 48, DataType.int64()).cast(DataType.timestamp("ns", tz="UTC"))
    arrays["type"] = Array(COLUMNS["type"], DataType.string()).cast(category)
    arrays["volume"] = Array([None] * 48, DataType.int64())
    data = io.BytesIO()
    write_parquet(Table.from_pydict(arrays), data, compression=compression)
    assert_is_the_chain(read(data.getvalue()))


def test_xls():
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Chain"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for line, row in enumerate([["Index options"], HEADER, *BODY]):
        for index, cell in enumerate(row):
            sheet.write(line, index, cell, *([dated] if isinstance(cell, date) else []))
    book.save(data)
    assert_is_the_chain(read(data.getvalue()))


def frame():
    table = pd.DataFrame(COLUMNS).astype({"type": "category", "expiry": "datetime64[ns]"})
    return table.assign(volume=pd.array([pd.NA, 3] * 24, "Int64"), last_trade_date=pd.NaT)


SOURCES = {
    "frame": frame,
    "indexed": lambda: frame().set_index(["expiry", "strike"]),
    "shuffled": lambda: frame().sample(frac=1, random_state=0),
    "records": lambda: frame().to_dict("records"),
    "columns": lambda: {name: np.array(cells) for name, cells in COLUMNS.items()},
    "bytes": lambda: as_csv(plain_rows()),
    "binary_file": lambda: io.BytesIO(as_csv(plain_rows())),
    "text_file": lambda: io.StringIO(as_csv(plain_rows()).decode()),
}


@pytest.mark.parametrize("name", SOURCES)
def test_what_read_quotes_takes(name):
    assert_is_the_chain(smilefit.read_quotes(SOURCES[name]()))


def test_a_frame_that_is_a_matrix():
    vols = pd.DataFrame([[0.22, 0.2], [0.23, 0.21]], index=["3M", "1Y"], columns=[4500, 5000])
    found = smilefit.read_quotes(vols, spot=SPOT)
    assert [(q.maturity, q.strike, q.implied_vol) for q in found.quotes][1:3] == [
        (0.25, 5000, 0.2),
        (1.0, 4500, 0.23),
    ]


def test_anything_else_is_refused():
    with refused("invalid_value"):
        smilefit.read_quotes(3.5)
