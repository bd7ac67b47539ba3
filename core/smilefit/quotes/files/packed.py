"""Workbooks and Parquet files, which `decoder.py` decodes in a process of its own."""

import os
import pickle
import subprocess
import sys
from typing import Literal

from smilefit.base.errors import SmilefitError
from smilefit.quotes.files import decoder, sheet
from smilefit.quotes.files.sheet import Sheet, as_cell, tidy, too_large, unreadable

# What any file may take until its size is counted, and what each of its bytes adds. A workbook's
# parser holds a whole sheet, and Parquet's only a few rows.
_MEMORY, _MEMORY_A_BYTE = 256 * 2**20, {"workbook": 40, "Parquet file": 3}
_SECONDS, _SECONDS_A_BYTE = 1.0, 2e-6
# Real Parquet files hold about one cell a byte. A workbook's blanks cost nothing to read.
_FEW_CELLS, _CELLS_A_BYTE = 200_000, 100


def read(data: bytes, kind: Literal["workbook", "Parquet file"], sent: int) -> list[Sheet]:
    """`sent` is the size of the file as it came, which may have been in an archive."""
    cells = sheet.MAX_CELLS if kind == "workbook" else max(_FEW_CELLS, _CELLS_A_BYTE * sent)
    limits = decoder.Limits(
        rows=sheet.MAX_ROWS,
        columns=sheet.MAX_COLUMNS,
        cells=min(cells, sheet.MAX_CELLS),
        cell_length=sheet.MAX_CELL_LENGTH,
        unpacked_bytes=sheet.MAX_UNPACKED_BYTES,
        memory=_MEMORY + _MEMORY_A_BYTE[kind] * sent,
        seconds=_SECONDS + _SECONDS_A_BYTE * sent,
    )
    path = os.pathsep.join(map(str, filter(None, sys.path)))
    done = subprocess.run(
        [sys.executable, "-P", decoder.__file__],
        input=pickle.dumps((kind, data, tuple(limits))),
        capture_output=True,
        # A backtrace needs memory, just when there is none.
        env=os.environ | {"PYTHONPATH": path, "RUST_BACKTRACE": "0"},
        check=False,
    )
    # The limits on memory and time end it by a signal.
    if done.returncode == decoder.TOO_LARGE or done.returncode < 0:
        raise too_large(
            f"unpacked, this {kind} has over {limits.rows:,} rows, {limits.columns:,} columns, "
            f"{limits.cells:,} cells or {limits.unpacked_bytes // 2**20} MiB, or takes far more "
            "memory or time than one of its size should"
        )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SmilefitError(f"the {kind}'s decoder ended with status {done.returncode}: {cause}")
    tables: list[decoder.Table] | str = pickle.loads(done.stdout)
    if isinstance(tables, str):
        raise unreadable(f"a damaged or encrypted {kind} ({tables})")
    for _, rows in tables:
        for row in rows.values():
            row[:] = map(as_cell, row)
    return [Sheet([*rows.values()], [*rows], name and tidy(name)) for name, rows in tables]
