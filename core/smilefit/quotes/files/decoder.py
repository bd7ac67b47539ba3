"""A program that decodes a workbook or a Parquet file, within limits on memory and time.

A few bytes of these formats can stand for gigabytes, the sizes that they declare can be false, and
their parsers end the whole process when memory runs out. So `packed.py` runs them here. The size is
counted first, and only a file within the limits becomes Python values.

In: a pickle of the format, the file and the `Limits`. Out: a pickle of the tables, or of a fault.
It imports nothing of smilefit, so that it starts at once.
"""

import io
import pickle
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

TOO_LARGE = 3  # The exit status.
_MAX_SHEETS = 200
# Not a blank, which would be filled from the row above.
_OUT_OF_RANGE = "out of range"

# A sheet's name, and its rows by their numbers.
Table: TypeAlias = tuple[str | None, dict[int, list[Any]]]


class Limits(NamedTuple):
    rows: int
    columns: int
    cells: int
    cell_length: int
    unpacked_bytes: int
    memory: int
    seconds: float  # Of the processor, so that a busy machine refuses no more than an idle one.

    def check(self, rows: int, columns: int, cells: int, size: int = 0) -> None:
        is_too_wide = columns > self.columns or cells > self.cells
        if rows > self.rows or is_too_wide or size > self.unpacked_bytes:
            sys.exit(TOO_LARGE)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        if sys.platform == "win32":  # It has no such limits, so only the count guards it.
            yield
            return
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        before = resource.getrlimit(resource.RLIMIT_DATA)
        with suppress(ValueError):  # The system's own limit is lower, or it takes none.
            resource.setrlimit(resource.RLIMIT_DATA, (self.memory, before[1]))
        signal.setitimer(signal.ITIMER_PROF, self.seconds)
        yield
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_DATA, before)

    def cut(self, values: Iterable[Any]) -> list[Any]:
        """Texts are interned, so that a repeated one is sent and held once."""
        length, text = self.cell_length, (str, bytes)
        return [sys.intern(str(v).strip()[:length]) if isinstance(v, text) else v for v in values]


def _workbook(data: bytes, limits: Limits) -> Iterator[Table]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets, cells = [], 0
    with limits.enforced():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for entry in book.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible:
                sheets.append(sheet := book.get_sheet_by_name(entry.name))
                rows, columns = (last + 1 for last in sheet.end or (-1, -1))
                cells += rows * columns
                limits.check(rows, columns, cells)
            if len(sheets) > _MAX_SHEETS:
                sys.exit(TOO_LARGE)
    for sheet in sheets:
        if sheet.start:
            margin = [""] * sheet.start[1]
            filled = (each for each in enumerate(sheet.iter_rows(), 1) if set(each[1]) != {""})
            yield sheet.name, {line: margin + limits.cut(row) for line, row in filled}


def _parquet(data: bytes, limits: Limits) -> Iterator[Table]:
    from arro3.io import read_parquet

    count = size = 0
    with limits.enforced():
        batches = read_parquet(io.BytesIO(data))
        names = batches.schema.names
        limits.check(0, len(names), 0)
        for batch in batches:
            count += batch.num_rows
            for array in batch.columns:
                size += _expanded(array).nbytes
                limits.check(count, len(names), count * len(names), size)
    rows = [limits.cut(names)] if names else []
    for batch in read_parquet(io.BytesIO(data)):
        columns = (limits.cut(_values(_expanded(array))) for array in batch.columns)
        rows += map(list, zip(*columns, strict=True))
    yield None, dict(enumerate(rows))


def _expanded(array: Any) -> Any:
    """With each value in full. Categories and views only point to theirs."""
    from arro3.core import DataType

    if DataType.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if DataType.is_string_view(array.type):
        return array.cast(DataType.string())
    return array.cast(DataType.binary()) if DataType.is_binary_view(array.type) else array


def _values(array: Any) -> Any:
    from arro3.core import DataType

    if DataType.is_nested(array.type):
        return [None] * len(array)
    with suppress(BaseException):
        return array.to_pylist()
    return map(_moment, array)


def _moment(scalar: Any) -> Any:
    """Parquet has dates, times and durations that Python has not."""
    with suppress(BaseException):
        return scalar.as_py()
    return _OUT_OF_RANGE


def _main() -> None:
    kind, data, limits = pickle.load(sys.stdin.buffer)
    decode = _parquet if kind == "Parquet file" else _workbook
    answer: list[Table] | str
    try:
        answer = list(decode(data, Limits(*limits)))
    except (SystemExit, MemoryError):
        sys.exit(TOO_LARGE)
    except ImportError:
        raise
    except BaseException as error:  # A panic in a Rust parser is not an Exception.
        answer = str(error)[:100]
        if answer.startswith("Cell limit exceeded"):  # calamine has no class for this error.
            sys.exit(TOO_LARGE)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
