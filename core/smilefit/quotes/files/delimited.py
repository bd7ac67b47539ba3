"""Text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections import Counter
from itertools import compress
from typing import cast

from smilefit.quotes.files.sheet import MAX_CELL_LENGTH, Row, Sheet, check_size, tidy

_SAMPLE_LINES = 200
_MAX_LINES_IN_CELL = 5
_QUOTED = re.compile(r'"[^"]*"')
_DECLARATION = re.compile(r'"?sep=([,;\t|])', re.IGNORECASE)
_GROUPED = re.compile(r"\W*\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?\W*")
_ONE_NUMBER = re.compile(r"[\d.]+(,\d+)?")


def read(text: str) -> Sheet:
    check_size(text.count("\n"), 1)
    lines = text.split("\n")
    declared = _DECLARATION.match(lines[0])
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    records = _records(lines, delimiter)
    if delimiter == " ":
        records = [" ".join(record.split()) for record in records]
    width = max(record.count(delimiter) for record in records)
    numbers = [number for number, record in enumerate(records, 1) if record.strip(delimiter)]
    check_size(len(numbers), width)
    rows = [_cells(records[number - 1], delimiter) for number in numbers]
    is_filled = list(map(any, rows))
    return Sheet([*compress(rows, is_filled)], [*compress(numbers, is_filled)], delimiter=delimiter)


def _delimiter(lines: list[str]) -> str:
    """The separator that most lines have equally many of."""
    sample = [_QUOTED.sub("q", line) for line in lines[: 5 * _SAMPLE_LINES] if line.strip()]
    sample = sample[:_SAMPLE_LINES]
    if sample and "," not in sample[0] and all(map(_ONE_NUMBER.fullmatch, sample[1:])):
        return ";"  # One column, in which any comma is a decimal mark.

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return max(counts.values(), default=0)

    # Commas also occur inside numbers and dates, so they need a clear lead over the others.
    scores = {delimiter: 2.0 * agreement(delimiter) for delimiter in "\t;|"}
    scores = {delimiter: score for delimiter, score in scores.items() if score > 2}
    scores[","] = agreement(",")
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if best != "," and _cuts_into_cells(best, sample):
        return ","
    return best if scores[best] > min(1, len(sample) - 2) or agreement(" ") < 2 else " "


def _cuts_into_cells(delimiter: str, lines: list[str]) -> bool:
    """Whether it stands within cells, as in SPY|20210115|25.00C, and commas give the table."""
    usual = Counter(line.count(",") for line in lines).most_common(1)[0][0]
    if delimiter in next(line for line in lines if line.count(",") == usual):
        return False  # That line would be the header.
    uncut = [
        any(part.count(",") > 1 and not _GROUPED.fullmatch(part) for part in line.split(delimiter))
        for line in lines
    ]
    return 2 * sum(uncut) > len(uncut)


def _records(lines: list[str], delimiter: str) -> list[str]:
    """Each record in the place of its first line. A stray quote spoils one row, not the rest."""
    records = lines.copy()
    for index in [n for n, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        if not records[index]:  # It has closed the record before.
            continue
        following = lines[index + 1 : index + _MAX_LINES_IN_CELL]
        closing = next((n for n, line in enumerate(following, 2) if line.count('"') % 2), 1)
        joined = " ".join(lines[index : index + closing])
        # Lines that each hold a whole row are separate rows, whatever the quotes suggest.
        before = lines[index - 1] if index else "".join(lines[closing : closing + 1])
        if closing > 1 and joined.count(delimiter) < 1.5 * before.count(delimiter):
            records[index : index + closing] = [joined] + [""] * (closing - 1)
        else:
            records[index] = lines[index].replace('"', "")
    return records


def _cells(record: str, delimiter: str) -> Row:
    if '"' in record:
        try:
            cells = next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # A cell beyond the csv module's size limit.
            cells = record.split(delimiter)
    else:
        cells = record.split(delimiter)
    is_plain = record.isascii() and len(record) <= MAX_CELL_LENGTH
    if is_plain and " " not in record and record.isprintable():  # Nothing to strip.
        return cast("Row", cells)
    return list(map(str.strip if is_plain else tidy, cells))
