"""From the cells of a row to a position."""

import re
from collections.abc import Mapping
from functools import cache
from math import isclose, isnan
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.market import day_of
from smilefit.market.dates import tenor_years
from smilefit.pricing.books.request import Position
from smilefit.quotes.cells.dates import DateReader, contract_month
from smilefit.quotes.cells.headers import squashed
from smilefit.quotes.cells.numbers import NumberReader, is_percentage
from smilefit.quotes.cells.symbols import Symbol, parse_symbol
from smilefit.quotes.contracts import CALL, INDEX_OF_ROOT
from smilefit.quotes.files.sheet import Cell, is_summary
from smilefit.quotes.messages import AuditTrail, MissingFieldError, bad_table, listed, shown
from smilefit.quotes.positions.columns import Columns, side_of, type_of

# By role; a role whose cell is empty is absent.
Cells = Mapping[str, Cell]
Fields = dict[str, Any]

_TICKER = re.compile(r"[$^.]?[A-Za-z][A-Za-z./*-]{0,9}")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")
_YEARS_IN = {"day|dte|dtm|tage": 1 / 365, "week": 7 / 365, "month": 1 / 12, "year|yr|yt[em]": 1.0}
# Under a name that gives no unit, more is likelier to be days.
_MOST_BARE_YEARS = 6.0
_EXERCISE = {"a": "american", "am": "american", "e": "european", "eu": "european"}
_EXERCISE |= {"amer": "american", "euro": "european"}


class RowReader:
    """`given` has the caller's fields, which stand in for what a row lacks."""

    def __init__(self, columns: Columns, given: Fields, trail: AuditTrail) -> None:
        self._columns, self._given, self._trail = columns, given, trail
        self._numbers = NumberReader([columns.sheet], given["decimal_mark"], trail)
        dates = {cell for role in ("expiry", "maturity") for cell in columns.cells.get(role, ())}
        self._date = cache(DateReader(dates, given["date_order"], trail).one)

    def positions(self) -> list[Position]:
        columns, left_out = self._columns, []
        found: list[Position] = []
        whole = dict(zip(columns.sheet.lines, columns.sheet.rows, strict=True))
        for line, *row in zip(columns.lines, *columns.cells.values(), strict=True):
            cells = {r: cell for r, cell in zip(columns.cells, row, strict=True) if cell != ""}
            is_named = type_of(cells.get("type", "")) or parse_symbol(cells.get("option", ""))
            is_empty = not cells.keys() & {"quantity", "strike"}
            if not is_named and (is_empty or is_summary(whole[line])):
                left_out.append(line)
                continue
            try:
                found.append(validated(Position, self._fields(cells, len(found) + 1)))
            except MissingFieldError as error:
                raise MissingFieldError(f"line {line}: {error}", field=error.field) from None
            except InputError as error:
                raise bad_table(f"line {line}: {error}") from None
        if all(position.type == "stock" for position in found):
            raise bad_table(
                "the file holds no options: it needs their symbols, or columns named type, strike "
                f"and expiry. The columns recognised are {listed(columns.names.values())}"
            )
        if left_out:
            lines = listed(left_out)
            self._trail.assume(f"Totals and lines without a quantity were left out: {lines}")
        return found

    def _fields(self, cells: Cells, place: int) -> Fields:
        symbol = parse_symbol(cells.get("option", ""))
        terms = self._terms(cells, symbol)
        named = {role: _text(cells[role]) for role in ("model", "calibration") if role in cells}
        if "term_structure" in cells:
            named["term_structure"] = re.sub(r"\W", "_", _text(cells["term_structure"]).lower())
        is_stock = terms["type"] == "stock"
        fields = {
            "id": _text(cells.get("id", cells["option"] if symbol else str(place))),
            "underlying": _underlying(cells, symbol),
            "quantity": self._quantity(cells)
            * (1 if is_stock else self._multiplier(cells, symbol)),
            "exercise": None if is_stock else self._exercise(cells, symbol, terms["type"]),
            **{role: self._given[role] for role in ("model", "term_structure")},
        }
        fields |= named | terms
        return {name: value for name, value in fields.items() if value is not None}

    def _terms(self, cells: Cells, symbol: Symbol | None) -> Fields:
        """The type, the strike and the expiry: from their columns, and else from the symbol."""
        terms = self._due(cells)
        if kind := type_of(cells.get("type", "")):
            terms["type"] = kind
        if "strike" in cells and (strike := self._number(cells, "strike")):
            terms["strike"] = strike
        if symbol:
            return _completed(terms, symbol, cells["option"])
        names = [_text(cells[role]) for role in ("symbol",) if role in cells]
        is_plain = not terms and "type" not in cells and all(map(_TICKER.fullmatch, names))
        if is_plain or kind == "stock":
            self._trail.assume("A row with no strike and no expiry holds the stock itself")
            return terms | {"type": "stock"}
        if names and not terms.keys() & {"strike", "expiry", "maturity"}:
            raise InputError(
                f"{shown(names[0])} is neither a ticker nor an option's symbol in a known form: "
                "give its type, strike and expiry in columns, or leave the row out"
            )
        if not kind:
            cell = shown(cells["type"]) if "type" in cells else "missing"
            raise InputError(
                f"the type is {cell}: use call, put, digital call, digital put or stock"
            )
        for what, roles in (("strike", {"strike"}), ("expiry", {"expiry", "maturity"})):
            if not terms.keys() & roles:
                raise InputError(f"the {what} is missing: give it in a column named {what}")
        return terms

    def _due(self, cells: Cells) -> Fields:
        role = next((role for role in ("expiry", "maturity") if role in cells), None)
        if role is None:
            return {}
        cell, name = cells[role], self._columns.names[role]
        if day := self._date(cell):
            return {"expiry": day}
        if (years := tenor_years(cell)) is not None:
            return {"maturity": years}
        if day := contract_month(cell):
            self._trail.assume("A month without a day means its third Friday")
            return {"expiry": day}
        if isnan(count := self._numbers.one(cell)):
            raise InputError(f"{name} is {shown(cell)}: use a date, a tenor such as 3M, or years")
        units = (years for form, years in _YEARS_IN.items() if re.search(form, squashed(name)))
        if (unit := next(units, None)) is None and count > _MOST_BARE_YEARS:
            raise InputError(f"{name} is {shown(cell)}, in no unit: name the column days or years")
        if unit is None:
            self._trail.assume(f"{shown(name)} is in years")
        return {"maturity": count * (unit or 1.0)}

    def _number(self, cells: Cells, role: str) -> float:
        cell, name = cells.get(role, ""), self._columns.names.get(role, role)
        negative = _ACCOUNTANTS_MINUS.fullmatch(cell) if isinstance(cell, str) else None
        read = self._numbers.one
        number = -read(negative[1] or negative[2]) if negative else read(cell)
        if isnan(number) or is_percentage(cell):
            raise InputError(f"{name} is {shown(cell) if cell else 'missing'}: use a plain number")
        return number

    def _quantity(self, cells: Cells) -> float:
        quantity = self._number(cells, "quantity")
        if "side" not in self._columns.names or not quantity:
            return quantity
        cell = cells.get("side", "")
        if not (side := side_of(cell)) or (side > 0 > quantity):
            raise InputError(
                f"{self._columns.names['side']} is {shown(cell)} and the quantity {quantity:g}: "
                "use long or buy with a quantity above zero, or else short or sell"
            )
        return side * abs(quantity)

    def _multiplier(self, cells: Cells, symbol: Symbol | None) -> float:
        given = self._given["multiplier"]
        size = self._number(cells, "multiplier") if "multiplier" in cells else given
        if size is None and "multiplier" not in self._columns.names:
            self._trail.assume("A quantity counts options on one unit, as no multiplier is given")
            if symbol and symbol.venue == "us":
                message = (
                    "The symbols are of listed options, whose contracts are usually on 100 units, "
                    "and each was counted as on one: give multiplier, 100 or 1"
                )
                self._trail.notice("multiplier_assumed", message, field="multiplier")
            return 1.0
        if size is None:
            raise MissingFieldError("the multiplier is empty: give multiplier", field="multiplier")
        if size <= 0:
            raise InputError(f"the multiplier is {size:g}: use one above zero")
        self._trail.assume("Each option's quantity is multiplied by its multiplier")
        return float(size)

    def _exercise(self, cells: Cells, symbol: Symbol | None, kind: str) -> str | None:
        if word := squashed(cells.get("exercise", "")):
            return _EXERCISE.get(word, word)
        if kind.startswith("digital"):
            return "european"
        if self._given["exercise"]:
            return str(self._given["exercise"])
        if symbol and symbol.venue == "us" and symbol.root not in INDEX_OF_ROOT:
            self._trail.assume("Options listed in the US on stocks and funds are American")
            return "american"
        self._trail.assume("Options are European where nothing says otherwise")
        # Left unset, so that a fit to American quotes warns of it.
        return None


def _completed(terms: Fields, symbol: Symbol, text: Cell) -> Fields:
    kind = "call" if symbol.sign == CALL else "put"
    whole: Fields = {"type": kind, "strike": symbol.strike} | terms
    # A count of days is from the day of the export. Old symbols have the Saturday after the expiry.
    whole.pop("maturity", None)
    expiry = whole.setdefault("expiry", symbol.expiry)
    if whole["type"] == "stock":  # The class of its underlying.
        whole["type"] = kind
    is_same = whole["type"].endswith(kind) and abs((day_of(expiry) - symbol.expiry).days) <= 1
    if not (is_same and isclose(whole["strike"], symbol.strike)):
        raise InputError(
            f"{shown(text)} is the {symbol.strike:g} {kind} of {symbol.expiry}, but the columns "
            f"have the {whole['strike']:g} {whole['type']} of {expiry}: correct one of them"
        )
    return whole


def _underlying(cells: Cells, symbol: Symbol | None) -> str:
    names = [_text(cells[role]) for role in ("underlying", "root", "symbol") if role in cells]
    if symbol and symbol.root and "underlying" not in cells:
        names = [symbol.root]
    if not names:
        raise InputError("the underlying is missing: give it in a column named underlying")
    return names[0] if "underlying" in cells else INDEX_OF_ROOT.get(names[0], names[0])


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell
