"""Option symbols, and the words for calls and puts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.dates import full_year, month_number
from smilefit.quotes.cells.distinct import Distinct, distinct
from smilefit.quotes.contracts import CALL, PUT, SIGNS
from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.profiles import PROFILES, Profile
from smilefit.quotes.profiles.templates import compiled
from smilefit.quotes.profiles.venues import NOWHERE, Venue
from smilefit.quotes.profiles.words import MEANINGS, PATTERNS


class Series(NamedTuple):
    """What a symbol shares with those of the other strikes."""

    root: str
    expiry: date
    sign: int
    venue: Venue


class Symbol(NamedTuple):
    series: Series
    strike: float
    multiplier: float | None


# A profile that no header can match is a convention, which any file may follow.
_USUAL = [profile for profile in PROFILES.values() if not profile.match]
_OCC, _OCC_DIGITS = compiled(PROFILES["us"].symbols[0]), 8


@lru_cache(maxsize=1024)
def option_sign(cell: Cell) -> int:
    """CALL, PUT, or 0 for any other word."""
    return SIGNS.get(MEANINGS["types"](PATTERNS["beside_type"].sub("", str(cell))), 0)


def typed_strike(cell: Cell) -> tuple[str, str] | None:
    """The strike and the type in the likes of 65.00C."""
    match = PATTERNS["typed_strike"].fullmatch(str(cell))
    return (match["strike"], match["before"] or match["after"]) if match else None


def parse_symbol(cell: Cell, own: Profile | None = None) -> Symbol | None:
    """The patterns of the file's `own` profile come before the usual ones."""
    if isinstance(cell, float) or not 8 < len(cell) < 120:
        return None
    text = " ".join(cell.upper().split())
    for profile in (own, *_USUAL) if own else _USUAL:
        for template in profile.symbols:
            if match := compiled(template).fullmatch(text):
                return _symbol(match.groupdict(), profile)
    return None


@dataclass(frozen=True)
class Symbols:
    """A column of symbols. It is true if any row has one."""

    series: Distinct[Series | None]
    strike: Floats

    @classmethod
    def parse(cls, cells: Sequence[Cell], own: Profile | None = None) -> Self:
        # No two OCC symbols are alike, but both their halves repeat.
        texts = list(map(str, cells))
        heads = distinct(text[:-_OCC_DIGITS] for text in texts)
        strike = distinct(text[-_OCC_DIGITS:] for text in texts).map(_occ_strike, float)
        series = [None if own and own.symbols else _occ_series(head) for head in heads.values]
        is_occ = np.array(list(map(bool, series)), bool)[heads.places] & np.isfinite(strike)

        rest = np.flatnonzero(~is_occ)
        others = distinct([cells[row] for row in rest.tolist()])
        symbols = [parse_symbol(cell, own) for cell in others.values]
        strike[rest] = np.array([s.strike if s else np.nan for s in symbols])[others.places]
        series += [symbol and symbol.series for symbol in symbols]
        places = heads.places.copy()
        places[rest] = len(heads.values) + others.places
        return cls(Distinct(series, places), strike)

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.strike).any())

    def each(self) -> list[Series | None]:
        return [self.series.values[place] for place in self.series.places.tolist()]

    @property
    def venue(self) -> Venue:
        """That of most rows."""
        venues = Counter(series.venue for series in self.each() if series)
        return venues.most_common(1)[0][0] if venues else NOWHERE


def _occ_strike(thousandths: str) -> float:
    return int(thousandths) / 1000 if thousandths.isdecimal() else np.nan


def _occ_series(head: str) -> Series | None:
    """That of the OCC symbols that start so, whatever their strikes."""
    match = _OCC.fullmatch(" ".join(head.split()) + "0" * _OCC_DIGITS)
    symbol = match and _symbol(match.groupdict(), PROFILES["us"])
    return symbol.series if symbol else None


def _symbol(parts: dict[str, str], form: Profile) -> Symbol | None:
    if code := parts.get("code"):
        is_put, month = divmod(ord(code) - ord("A"), 12)
        month += 1
    else:
        is_put, month = parts["type"][0] == "P", month_number(parts["month"])
    year, day, venue = full_year(parts["year"]), parts.get("day"), form.venue
    if not 1900 <= year <= 2300:
        return None
    try:
        due = date(year, month, int(day)) if day else venue.expiry_in(year, month, form.expiry_rule)
    except ValueError:
        return None
    written = parts.get("strike") or parts["thousandths"] + "e-3"
    strike = float(written.replace("D", ".").replace(",", ""))
    series = Series(parts.get("root") or "", due, PUT if is_put else CALL, venue)
    return Symbol(series, strike, float(size) if (size := parts.get("multiplier")) else None)
