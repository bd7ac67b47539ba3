"""Option symbols, and the words for calls and puts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.dates import full_year, month_number, third_friday
from smilefit.quotes.cells.distinct import Distinct, distinct
from smilefit.quotes.cells.languages import CALL_WORDS, PUT_WORDS
from smilefit.quotes.contracts import CALL, PUT, Venue
from smilefit.quotes.files.sheet import Cell

_TYPE_WORDS = {
    **dict.fromkeys(("c", "call", "calls", "ce", "ca", "kauf", "achat"), CALL),
    **dict.fromkeys(("p", "put", "puts", "pe", "pa", "verkauf", "vente"), PUT),
    **dict.fromkeys(("cal", "compra", "购", *CALL_WORDS.split("|")), CALL),
    **dict.fromkeys(("verkaufs", "venta", "venda", "沽", *PUT_WORDS.split("|")), PUT),
}
_BESIDE_TYPE = re.compile(r"[\W_]|equity|index|stock|european|american|options?$|期权|オプション")
_TYPED_STRIKE = re.compile(
    r"(\d[\d.,]*)[ -]?(c|p|call|put|ce|pe)|(c|p|call|put)[ -]?(\d[\d.,]*)", re.I
)


class Series(NamedTuple):
    """What a symbol shares with those of the other strikes."""

    root: str
    expiry: date
    sign: int
    venue: Venue | None


class Symbol(NamedTuple):
    root: str
    expiry: date
    sign: int
    strike: float
    venue: Venue | None

    @property
    def series(self) -> Series:
        return Series(self.root, self.expiry, self.sign, self.venue)


_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,7}?)"
_STRIKE = r"(?P<strike>\d{1,9}(?:\.\d+)?)"
_YYMMDD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_DDMONYY = r"(?P<day>\d\d?) ?(?P<month>[A-Z]{3}) ?(?P<year>\d\d)"
_SLASHED = r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4}|\d\d)"
_IN_WORDS = r"(?P<month>[A-Z]{3}) ?(?P<day>\d\d?)[ ,']+(?P<year>\d{4}|\d\d)"
_SIDE = r"(?P<side>CALL|PUT|[CP]E?)"
_COIN = r"(?P<root>[A-Z]{2,8})(?:[-_]USD[CT]?)?"
_FORMS: tuple[tuple[str, Venue | None], ...] = (
    # OCC: SPXW  270319C04750000
    (rf"(?:O:|[.^-])?{_ROOT}[ _-]*{_YYMMDD}(?P<side>[CP])(?P<thousandths>\d{{8}})", "us"),
    # Brokers and OptionMetrics: .SPXW270319C4750, SPX 270319C4750000
    (rf"[.-]?{_ROOT}[ _]?{_YYMMDD}(?P<side>[CP]){_STRIKE}", "us"),
    # Cboe until 2019, where one letter is both month and type: 11 Jan 1075.00 (SPXW1128A1075-E)
    (rf"(?:.*\()?{_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<code>[A-X]){_STRIKE}(?:-\w+)?\)?", "us"),
    # Cboe until 2010, monthly only: 09 Mar 700.00 (SPZ CT-E)
    (rf"(?P<year>\d\d) [A-Z]{{3}} {_STRIKE} \([A-Z]{{1,5}} ?(?P<code>[A-X])[A-Z](?:-\w+)?\)", "us"),
    # Deribit: BTC-5JUN20-6750-P. OKX and Binance: BTC-USD-200605-6750-P
    (rf"{_COIN}-{_DDMONYY}-(?P<strike>\d{{1,9}}(?:[D.]\d+)?)-{_SIDE}(?:-USD[CT])?", "crypto"),
    (rf"{_COIN}-{_YYMMDD}-{_STRIKE}-{_SIDE}", "crypto"),
    # Bloomberg: SPX 3/19/27 C4750, SPX US 03/19/27 C4750 Index
    (rf"{_ROOT} (?:[A-Z]{{2}} )?{_SLASHED} {_SIDE} ?{_STRIKE}(?: [A-Z]+)?", None),
    # Brokers: SPX 03/19/2027 4750.00 C, SPX 19MAR27 4750 C, NIFTY19MAR2724000CE
    (rf"{_ROOT} {_SLASHED} \$?{_STRIKE} ?{_SIDE}", None),
    (rf"{_ROOT} ?{_DDMONYY} ?{_STRIKE} ?{_SIDE}", None),
    # In words: SPX Mar 19 2027 4750 Call, SPX Mar19'27 4750 CALL
    (rf"{_ROOT} {_IN_WORDS} \$?{_STRIKE} {_SIDE}", None),
    # Barchart: SPX|20270319|4750.00C
    (rf"\$?{_ROOT}\|(?:20){_YYMMDD}\|{_STRIKE}W?{_SIDE}", "us"),
)
_PATTERNS = [(re.compile(form), venue) for form, venue in _FORMS]
_OCC, _OCC_DIGITS = _PATTERNS[0][0], 8


def option_sign(cell: Cell) -> int:
    """CALL, PUT, or 0 for any other word."""
    return _TYPE_WORDS.get(_BESIDE_TYPE.sub("", str(cell).lower()), 0)


def typed_strike(cell: Cell) -> tuple[str, str] | None:
    """The strike and the type in the likes of 65.00C."""
    match = _TYPED_STRIKE.fullmatch(str(cell))
    return (match[1] or match[4], match[2] or match[3]) if match else None


def parse_symbol(cell: Cell) -> Symbol | None:
    if isinstance(cell, float) or not 8 < len(cell) < 80:
        return None
    text = " ".join(cell.upper().split())
    for pattern, venue in _PATTERNS:
        if match := pattern.fullmatch(text):
            return _symbol(match.groupdict(), venue)
    return None


@dataclass(frozen=True)
class Symbols:
    """A column of symbols. It is true if any row has one."""

    series: Distinct[Series | None]
    strike: Floats

    @classmethod
    def parse(cls, cells: Sequence[Cell]) -> Self:
        # No two OCC symbols are alike, but both their halves repeat.
        texts = list(map(str, cells))
        heads = distinct(text[:-_OCC_DIGITS] for text in texts)
        strike = distinct(text[-_OCC_DIGITS:] for text in texts).map(_occ_strike, float)
        series = list(map(_occ_series, heads.values))
        is_occ = np.array(list(map(bool, series)), bool)[heads.places] & np.isfinite(strike)

        rest = np.flatnonzero(~is_occ)
        others = distinct([cells[row] for row in rest.tolist()])
        symbols = list(map(parse_symbol, others.values))
        strike[rest] = np.array([s.strike if s else np.nan for s in symbols])[others.places]
        series += [symbol and symbol.series for symbol in symbols]
        places = heads.places.copy()
        places[rest] = len(heads.values) + others.places
        return cls(distinct(series).take(places), strike)

    def __bool__(self) -> bool:
        return any(self.series.values)

    def each(self) -> list[Series | None]:
        return [self.series.values[place] for place in self.series.places.tolist()]

    @property
    def venue(self) -> Venue | None:
        """That of most rows."""
        venues: Counter[Venue | None] = Counter()
        for series, rows in zip(self.series.values, np.bincount(self.series.places), strict=True):
            if series:
                venues[series.venue] += rows
        return venues.most_common(1)[0][0] if venues else None


def _occ_strike(thousandths: str) -> float:
    return int(thousandths) / 1000 if thousandths.isdecimal() else np.nan


def _occ_series(head: str) -> Series | None:
    """That of the OCC symbols that start so, whatever their strikes."""
    text = head + "0" * _OCC_DIGITS
    symbol = parse_symbol(text) if _OCC.fullmatch(text) else None
    return symbol.series if symbol else None


def _symbol(parts: dict[str, str], venue: Venue | None) -> Symbol | None:
    if "code" in parts:
        is_put, month_index = divmod(ord(parts["code"]) - ord("A"), 12)
        month = str(month_index + 1)
    else:
        is_put, month = parts["side"][0] == "P", parts["month"]
    expiry = _expiry(parts["year"], month, parts.get("day"))
    if "thousandths" in parts:
        strike = int(parts["thousandths"]) / 1000
    else:
        strike = float(parts["strike"].replace("D", "."))
    sign = PUT if is_put else CALL
    return Symbol(parts.get("root", ""), expiry, sign, strike, venue) if expiry else None


@lru_cache(maxsize=1024)
def _expiry(year: str, month: str, day: str | None) -> date | None:
    if not 1900 <= full_year(year) <= 2300:
        return None
    try:
        if day is None:
            return third_friday(full_year(year), month_number(month))
        return date(full_year(year), month_number(month), int(day))
    except ValueError:
        return None
