"""Numbers as people write them: 1,234.5, 1.234,5, 1 234,5, $12, 20%."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.files.sheet import Cell, Sheet
from smilefit.quotes.messages import AuditTrail, MissingFieldError, shown
from smilefit.quotes.profiles import DecimalMark
from smilefit.quotes.profiles.words import PATTERNS

LARGEST = 1e20
_SAMPLE_CELLS = 20_000
# Digits, with at most a point that cannot be a separator of thousands.
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+(?:\.\d+)?")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?"),
}


def _readings(text: str) -> dict[DecimalMark, float]:
    """What the text is worth under each decimal mark with which it is a number."""
    match = PATTERNS["number"].fullmatch(text)
    if not match:
        return {}
    sign = -1 if "-" in match["sign"] + match["digits"] else 1
    digits = re.sub(r"[-+ '’]", "", match["digits"])
    plain = {"point": digits.replace(",", ""), "comma": digits.replace(".", "").replace(",", ".")}
    return {
        mark: sign * float(plain[mark] + (match["power"] or "")) / (100 if match["percent"] else 1)
        for mark, form in _FORMS.items()
        if form.fullmatch(digits) and digits.strip(".,")
    }


def is_number(cell: Cell) -> bool:
    if isinstance(cell, float):
        return math.isfinite(cell)
    return bool(_PLAIN.fullmatch(cell) or _readings(cell))


def rough_value(cell: Cell) -> float:
    """For a guess, which need not know the file's decimal mark: a point, if it can be one."""
    return cell if isinstance(cell, float) else next(iter(_readings(cell).values()), math.nan)


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.endswith("%")


class NumberReader:
    """Reads one file's numbers. Only the likes of 1,234 depend on the file's decimal mark."""

    def __init__(self, sheets: list[Sheet], mark: DecimalMark | None, trail: AuditTrail) -> None:
        self._delimiter = sheets[0].delimiter
        self._mark = mark or _prevailing_mark(sheets)
        if mark is None and self._mark == "comma":
            trail.assume("Numbers have a decimal comma")
            trail.settled["decimal_mark"] = "comma"

    def one(self, cell: Cell) -> float:
        """The number, with 20% as 0.2; NaN for anything else."""
        value = cell if isinstance(cell, float) else self._parse(cell)
        return value if abs(value) < LARGEST else math.nan

    def column(self, cells: Sequence[Cell]) -> Floats:
        cells = list(cells)  # A view is gathered once, for all that follows.
        if self._mark == "point":
            with suppress(TypeError, ValueError):  # Unless all are plain numbers in text.
                if "_" not in "".join(cast("Sequence[str]", cells)):
                    plain = np.fromiter(map(float, cells), float, len(cells))
                    return np.where(np.abs(plain) < LARGEST, plain, np.nan)
        return distinct(cells).map(self.one, float)

    def _parse(self, text: str) -> float:
        if self._mark == "point" and "_" not in text:
            with suppress(ValueError):
                return float(text)
        readings = _readings(text)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), math.nan)
        if self._mark:
            return readings[self._mark]
        if self._delimiter == "," or ("." in text and self._delimiter != ";"):
            return readings["point"]
        raise MissingFieldError(
            f"{shown(text)} is {readings['point']:g} or {readings['comma']:g}, and no other number "
            "in the file tells which: give decimal_mark, 'point' or 'comma'",
            field="decimal_mark",
        )


def _prevailing_mark(sheets: list[Sheet]) -> DecimalMark | None:
    votes: Counter[DecimalMark] = Counter()
    for sheet in sheets:
        step = 1 + sum(map(len, sheet.rows)) * len(sheets) // _SAMPLE_CELLS
        for cell in set().union(*sheet.rows[::step]):
            if isinstance(cell, float) or not ("." in cell or "," in cell):
                continue
            if _PLAIN.fullmatch(cell):
                votes["point"] += 1
            elif len(readings := _readings(cell)) == 1:
                votes.update(readings.keys())
    return None if votes["point"] == votes["comma"] else votes.most_common(1)[0][0]
