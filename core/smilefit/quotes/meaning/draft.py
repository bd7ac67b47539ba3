"""The options as arrays, each with the reason for which it was dropped, if it was."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from smilefit.arrays import Floats, Indices, Mask
from smilefit.errors import InputError
from smilefit.quotes.cells.dates import DateReader, contract_month
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import CALL, PUT, Symbol, Venue, option_sign, parse_symbol
from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.layouts.columns import Columns
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions

Objects: TypeAlias = NDArray[Any]

_FLAGS = {"1": CALL, "true": CALL, "yes": CALL, "0": PUT, "-1": PUT, "false": PUT, "no": PUT}
_DATE_ROLES = ("expiry", "valuation_date", "last_trade")


@dataclass
class Chain:
    """Unknown numbers are NaN. The later steps fill in and correct the arrays."""

    columns: Columns
    numbers: NumberReader
    dates: DateReader
    symbols: list[Symbol | None]
    sign: Floats  # CALL, PUT or 0
    strike: Floats
    expiry: Objects
    maturity: Floats
    bid: Floats
    ask: Floats
    price: Floats  # The mid, where there is a bid and an ask.
    vol: Floats
    reason: Objects
    live: Mask
    # Whether the volatilities are what is quoted. Any prices then serve only to find forwards.
    quotes_vols: bool = False
    strikes_follow_spot: bool = False

    @classmethod
    def parse(
        cls, columns: Columns, numbers: NumberReader, request: QuoteFileOptions, trail: AuditTrail
    ) -> Self:
        size = len(columns.lines)
        spelled = {cell for role in _DATE_ROLES for cell in columns.cells(role)}
        dates = DateReader(spelled, request.date_order, trail)
        symbols = [parse_symbol(cell) for cell in columns.cells("symbol")]
        bid, ask = (numbers.column(columns.cells(role)) for role in ("bid", "ask"))
        return cls(
            *(columns, numbers, dates, symbols),
            sign=_signs(columns, symbols),
            strike=np.full(size, np.nan),
            expiry=_expiries(columns, symbols, dates, trail),
            maturity=np.full(size, np.nan),
            bid=bid,
            ask=ask,
            price=(bid + ask) / 2,
            vol=np.full(size, np.nan),
            reason=np.full(size, "", dtype=object),
            live=np.ones(size, dtype=bool),
        )

    @cached_property
    def venue(self) -> Venue | None:
        """Where the options trade, if their symbols tell."""
        venues = Counter(symbol.venue for symbol in self.symbols if symbol)
        return venues.most_common(1)[0][0] if venues else None

    def has(self, role: str) -> bool:
        return role in self.columns.by_role

    def values(self, role: str) -> Floats:
        if not self.has(role):
            return np.full(self.live.size, np.nan)
        return self.numbers.column(self.columns.cells(role))

    def texts(self, role: str) -> Objects:
        cells = self.columns.cells(role)
        upper = {cell: str(cell).upper().removesuffix(".0") for cell in set(cells)}
        return np.array([upper[cell] for cell in cells], dtype=object)

    def drop(self, which: Mask | Indices, reason: str) -> None:
        """An option is counted under the first reason that it meets."""
        hit = np.zeros_like(self.live)
        hit[which] = True
        self.reason[hit & self.live] = reason
        self.live &= ~hit
        if not self.live.any():
            raise self._nothing_left(reason)

    def excluded(self) -> dict[str, int]:
        reasons = self.reason[~self.live].tolist()
        counts = {reason: reasons.count(reason) for reason in sorted(set(reasons))}
        return dict(sorted(counts.items(), key=lambda item: -item[1]))

    def by_expiry(self) -> Iterator[Indices]:
        """The live options of each expiry, by strike; the nearest expiry first."""
        rows = np.flatnonzero(self.live)
        rows = rows[np.lexsort((self.sign[rows], self.strike[rows], self.maturity[rows]))]
        yield from np.split(rows, np.flatnonzero(np.diff(self.maturity[rows])) + 1)

    def twins(self, rows: Indices) -> tuple[Indices, Indices]:
        """The calls and puts that share a strike, among the sorted rows of one expiry."""
        first = np.flatnonzero((np.diff(self.strike[rows]) == 0) & (np.diff(self.sign[rows]) == 2))
        return rows[first + 1], rows[first]

    def _nothing_left(self, reason: str) -> InputError:
        counts = ", ".join(f"{count} {name}" for name, count in self.excluded().items())
        field = _FIELD_BEHIND.get(reason, "file")
        if reason == "unreadable":
            counts += f": no strike, expiry or type, as on line {self.columns.lines[-1]}"
        return InputError(
            f"none of the {self.live.size} options is usable ({counts}): check "
            + ("the file" if field == "file" else field),
            field=field,
        )


# What to look at when a reason takes the last of the options.
_FIELD_BEHIND = {
    "expired": "valuation_date",
    "too_short": "filters.min_days",
    "too_long": "filters.max_days",
    "low_volume": "filters.min_volume",
    "low_open_interest": "filters.min_open_interest",
    "wide_spread": "filters.max_relative_spread",
    "outside_moneyness": "filters.min_moneyness",
    "few_strikes": "filters.min_strikes",
    "few_traded_strikes": "filters.min_traded_strikes",
    "stale": "filters.drop_stale",
    "below_intrinsic": "spot",
    "above_maximum": "spot",
    "implausible_vol": "volatility_unit",
    "unreadable": "columns",
}


def filled_down(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column that gives each value once, at the top of its rows, with the gaps filled in."""
    if 2 * cells.count("") < len(cells):
        return cells
    filled: list[Cell] = []
    for cell in cells:
        filled.append(filled[-1] if cell == "" and filled else cell)
    return filled


def _signs(columns: Columns, symbols: list[Symbol | None]) -> Floats:
    if "call_flag" in columns.by_role:
        cells = columns.cells("call_flag")
        signs = {cell: _FLAGS.get(str(cell).lower().removesuffix(".0"), 0) for cell in set(cells)}
    else:
        cells = columns.cells("type")
        signs = {cell: option_sign(cell) for cell in set(cells)}
    column = columns.by_role.get("type")
    # A symbol knows its own type better than a title does.
    is_title = bool(column and column.origin)
    return np.array(
        [
            symbol.sign if symbol and (is_title or not signs[cell]) else signs[cell]
            for cell, symbol in zip(cells, symbols, strict=True)
        ],
        dtype=float,
    )


def _expiries(
    columns: Columns, symbols: list[Symbol | None], dates: DateReader, trail: AuditTrail
) -> Objects:
    cells = filled_down(columns.cells("expiry"))
    column = columns.by_role.get("expiry")
    is_title = bool(column and column.origin)
    parsed: dict[Cell, date | None] = {}
    months = set()
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = dates.one(cell)
        except InputError:
            if not any(symbols):  # Symbols settle what 01/02/2024 leaves open.
                raise
            parsed[cell] = None
        if parsed[cell] is None and (month := contract_month(cell)):
            parsed[cell] = month
            months.add(cell)
    if months and not any(symbols):
        trail.warn("Expiries are given only as months, and were taken as the third Friday of each")
    return np.array(
        [
            symbol.expiry
            if symbol and (is_title or cell in months or not parsed[cell])
            else parsed[cell]
            for cell, symbol in zip(cells, symbols, strict=True)
        ],
        dtype=object,
    )
