"""Raw options in the making, beside the cells that they are read from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.dates import DateReader, contract_month
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import Series, Symbols, option_sign
from smilefit.quotes.chain.rates import GivenCarry
from smilefit.quotes.chain.raw_options import Objects, RawOptions, Source
from smilefit.quotes.contracts import SIGNS
from smilefit.quotes.files.sheet import Cell, sample
from smilefit.quotes.layouts.columns import Column, Columns, Context, carried_down
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.profiles import Profile
from smilefit.quotes.profiles.venues import NOWHERE, Venue
from smilefit.quotes.profiles.words import MEANINGS
from smilefit.quotes.request import QuoteFileOptions

_DATE_ROLES = ("expiry", "valuation_date", "last_trade")


@dataclass(kw_only=True)
class Draft(RawOptions):
    """The steps of this stage fill in and correct its arrays."""

    columns: Columns
    request: QuoteFileOptions
    numbers: NumberReader
    trail: AuditTrail
    dates: DateReader
    symbols: Symbols
    profile: Profile
    venue: Venue  # That of the profile or the symbols, and later that of the roots.
    has_months: bool  # Whether the expiries are only months, with no rule for their day.
    clock_lead: timedelta | None = None  # Of times without a zone over the market's, if known.
    strikes_follow_spot: bool = False
    # What the date rests on: a count of days alone, a clock in an unknown zone (for coins, taken as
    # UTC), one statement, or two that agree.
    date_is: Literal["counted", "clocked", "taken_as_utc", "stated", "confirmed"] = "stated"
    _parsed: dict[int, tuple[Column, Floats]] = field(default_factory=dict)

    @classmethod
    def parse(cls, columns: Columns, context: Context) -> Self:
        request, numbers, trail, profile = context
        size = len(columns.lines)
        spelled = set().union(*(columns.cells(role) for role in _DATE_ROLES))
        if not any(role in columns.by_role for role in _DATE_ROLES[1:]):
            spelled.update(cell for column in columns.spare for cell in sample(column.cells))
        dates = DateReader(spelled, request.date_order, trail)
        symbols = Symbols.parse(columns.cells("symbol"), profile)
        bid, ask = (numbers.column(columns.cells(role)) for role in ("bid", "ask"))
        expiry, has_months = _expiries(columns, symbols, dates, context)
        venue = symbols.venue if profile.venue == NOWHERE else profile.venue
        return cls(
            columns=columns,
            **context._asdict(),
            dates=dates,
            symbols=symbols,
            sign=_signs(columns, symbols),
            strike=np.full(size, np.nan),
            maturity=np.full(size, np.nan),
            expiry=expiry,
            root=_roots(columns, symbols, expiry),
            exercise=distinct(columns.cells("exercise")).map(lambda cell: _text(cell)[:1]),
            bid=bid,
            ask=ask,
            venue=venue,
            listed_as=venue.exercise,
            has_months=has_months,
            source=Source("file", "line", "file", "columns" if columns.layout == "table" else None),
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
    def given_carry(self) -> GivenCarry:
        return GivenCarry(self.request.rate, self.request.dividend_yield, self.request.dividends)

    @property
    def expiry_days(self) -> set[date]:
        return {day_of(expiry) for expiry in set(self.expiry[self.live]) if expiry}

    def contracts(self) -> list[tuple[object, ...]]:
        """What tells each option from the others of its day."""
        strikes = next(filter(self.has, ("strike", "moneyness", "level")), "delta")
        expiries = self.expiry if any(self.expiry) else self.columns.cells("maturity")
        is_named = strikes == "delta" and self.symbols
        levels = np.nan_to_num(self.symbols.strike) if is_named else self.columns.cells(strikes)
        owners = (self.root, self.columns.cells("underlying"))
        return list(zip(expiries, levels, self.sign.tolist(), *owners, strict=True))

    @property
    def has_strikes(self) -> bool:
        return self.has("strike") or self.has("moneyness") or bool(self.symbols)

    def texts(self, role: str) -> Objects:
        return distinct(self.columns.cells(role)).map(_text)


def filled_down(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column that gives each value once, at the top of its rows, with the gaps filled in."""
    cells = list(cells)
    return cells if 2 * cells.count("") < len(cells) else carried_down(cells)


def _text(cell: Cell) -> str:
    return str(cell).upper().removesuffix(".0")


def _roots(columns: Columns, symbols: Symbols, expiry: Objects) -> Objects:
    if "root" in columns.by_role:
        roots = distinct(columns.cells("root")).map(_text)
    else:
        roots = symbols.series.map(lambda series: series.root if series else "")
    if any(roots) and not all(roots):
        # The root gives the hour of expiry, which a call shares with the put beside it.
        pairs = list(zip(columns.lines, columns.cells("strike"), expiry, strict=True))
        named = {pair: root for pair, root in zip(pairs, roots, strict=True) if root}
        roots[:] = [root or named.get(pair, "") for pair, root in zip(pairs, roots, strict=True)]
    return roots


def _signs(columns: Columns, symbols: Symbols) -> Floats:
    if "call_flag" in columns.by_role:
        flags = distinct(columns.cells("call_flag"))
        stated = flags.map(lambda cell: SIGNS.get(MEANINGS["call_flags"](_text(cell)), 0), float)
    else:
        stated = distinct(columns.cells("type")).map(option_sign, float)
    own = symbols.series.map(lambda series: series.sign if series else 0, float)
    column = columns.by_role.get("type")
    # A symbol knows its own type better than a title does.
    is_title = bool(column and column.origin)
    return np.where((own != 0) & (is_title | (stated == 0)), own, stated)


def _expiries(
    columns: Columns, symbols: Symbols, dates: DateReader, context: Context
) -> tuple[Objects, bool]:
    cells = filled_down(columns.cells("expiry"))
    column = columns.by_role.get("expiry")
    is_title = bool(column and column.origin)
    parsed: dict[Cell, date | None] = {}
    months, rule = set(), context.request.expiry_rule
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = dates.one(cell)
        except InputError:
            if not symbols:  # Symbols settle what 01/02/2024 leaves open.
                raise
            parsed[cell] = None
        if parsed[cell] is None and (month := contract_month(cell, rule, context.profile.venue)):
            parsed[cell] = month
            months.add(cell)

    def expiry_of(cell: Cell, symbol: Series | None) -> date | None:
        stated = parsed[cell]
        if not symbol or not stated:
            return stated or (symbol.expiry if symbol else None)
        # Written in another zone, an American expiry can fall on the day before or after.
        gap = (day_of(stated) - symbol.expiry).days if symbol.venue.has_session else 0
        has_slipped = gap == 1 or (gap == -1 and ":" in str(cell))
        return symbol.expiry if is_title or cell in months or has_slipped else stated

    expiries = distinct(zip(cells, symbols.each(), strict=True)).map(lambda pair: expiry_of(*pair))
    return expiries, bool(months and not symbols and not rule)
