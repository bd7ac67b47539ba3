"""Raw options in the making, beside the cells that they are read from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.dates import DateReader, contract_month
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import Symbol, option_sign, parse_symbol
from smilefit.quotes.chain.raw_options import Objects, RawOptions, Source
from smilefit.quotes.contracts import CALL, PUT, Venue
from smilefit.quotes.files.sheet import Cell, sample
from smilefit.quotes.layouts.columns import Column, Columns
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions

_FLAGS = {"1": CALL, "true": CALL, "yes": CALL, "0": PUT, "-1": PUT, "false": PUT, "no": PUT}
_DATE_ROLES = ("expiry", "valuation_date", "last_trade")


@dataclass(kw_only=True)
class Draft(RawOptions):
    """The steps of this stage fill in and correct its arrays."""

    columns: Columns
    numbers: NumberReader
    dates: DateReader
    symbols: list[Symbol | None]
    hours: Venue | None = None  # Whose hours and holidays apply.
    clock_lead: timedelta | None = None  # Of times without a zone over the market's, if known.
    strikes_follow_spot: bool = False
    # What the date rests on: a count of days alone, a clock in an unknown zone (for coins, taken as
    # UTC), one statement, or two that agree.
    date_is: Literal["counted", "clocked", "taken_as_utc", "stated", "confirmed"] = "stated"
    _parsed: dict[int, tuple[Column, Floats]] = field(default_factory=dict)

    @classmethod
    def parse(
        cls, columns: Columns, numbers: NumberReader, request: QuoteFileOptions, trail: AuditTrail
    ) -> Self:
        size = len(columns.lines)
        spelled = set().union(*(columns.cells(role) for role in _DATE_ROLES))
        if not any(role in columns.by_role for role in _DATE_ROLES[1:]):
            spelled.update(cell for column in columns.spare for cell in sample(column.cells))
        dates = DateReader(spelled, request.date_order, trail)
        parsed = {cell: parse_symbol(cell) for cell in dict.fromkeys(columns.cells("symbol"))}
        symbols = list(map(parsed.__getitem__, columns.cells("symbol")))
        bid, ask = (numbers.column(columns.cells(role)) for role in ("bid", "ask"))
        venues = Counter(symbol.venue for symbol in symbols if symbol)
        return cls(
            columns=columns,
            numbers=numbers,
            dates=dates,
            symbols=symbols,
            sign=_signs(columns, symbols),
            strike=np.full(size, np.nan),
            maturity=np.full(size, np.nan),
            expiry=_expiries(columns, symbols, dates, trail),
            root=_roots(columns, symbols),
            exercise=_texts(columns.cells("exercise")).astype("U1"),
            bid=bid,
            ask=ask,
            venue=venues.most_common(1)[0][0] if venues else None,
            source=Source(name="file", row="line", field="file", columns="columns"),
            row=np.array(columns.lines),
        )

    def has(self, role: str) -> bool:
        return role in self.columns.by_role

    def values(self, role: str) -> Floats:
        if not self.has(role):
            return np.full(self.live.size, np.nan)
        column = self.columns.by_role[role]
        if id(column) not in self._parsed:
            self._parsed[id(column)] = column, self.numbers.column(column.cells)
        return self._parsed[id(column)][1].copy()

    @property
    def expiry_days(self) -> set[date]:
        return {day_of(expiry) for expiry in set(self.expiry[self.live]) if expiry}

    def contracts(self) -> list[tuple[object, ...]]:
        """What tells each option from the others of its day."""
        strikes = next(filter(self.has, ("strike", "moneyness", "level")), "delta")
        expiries = self.expiry if any(self.expiry) else self.columns.cells("maturity")
        levels = (
            self.symbols
            if strikes == "delta" and any(self.symbols)
            else self.columns.cells(strikes)
        )
        owners = (self.root, self.columns.cells("underlying"))
        return list(zip(expiries, levels, self.sign.tolist(), *owners, strict=True))

    def texts(self, role: str) -> Objects:
        return _texts(self.columns.cells(role))


def filled_down(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column that gives each value once, at the top of its rows, with the gaps filled in."""
    if 2 * cells.count("") < len(cells):
        return cells
    filled: list[Cell] = []
    for cell in cells:
        filled.append(filled[-1] if cell == "" and filled else cell)
    return filled


def _texts(cells: Sequence[Cell]) -> Objects:
    upper = {cell: str(cell).upper().removesuffix(".0") for cell in set(cells)}
    return np.array(list(map(upper.__getitem__, cells)), dtype=object)


def _roots(columns: Columns, symbols: list[Symbol | None]) -> Objects:
    if "root" in columns.by_role:
        return _texts(columns.cells("root"))
    return np.array([symbol.root if symbol else "" for symbol in symbols], dtype=object)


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

    def expiry_of(cell: Cell, symbol: Symbol | None) -> date | None:
        stated = parsed[cell]
        if not symbol or not stated:
            return stated or (symbol.expiry if symbol else None)
        # Written in another zone, an American expiry can fall on the day before or after.
        gap = (day_of(stated) - symbol.expiry).days if symbol.venue == "us" else 0
        has_slipped = gap == 1 or (gap == -1 and ":" in str(cell))
        return symbol.expiry if is_title or cell in months or has_slipped else stated

    # One symbol speaks for all that have its expiry and its venue.
    keys = [(cell, s and (s.expiry, s.venue)) for cell, s in zip(cells, symbols, strict=True)]
    found = {key: expiry_of(key[0], s) for key, s in dict(zip(keys, symbols, strict=True)).items()}
    return np.fromiter(map(found.__getitem__, keys), object, len(keys))
