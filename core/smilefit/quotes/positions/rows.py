"""From the cells of a row to a position."""

import re
from functools import cache, partial
from math import isclose, isnan
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.schema import Result
from smilefit.base.validation import validated
from smilefit.market import day_of
from smilefit.market.dates import tenor_years
from smilefit.pricing.books.request import Position
from smilefit.quotes.cells.dates import DateReader, contract_month
from smilefit.quotes.cells.headers import squashed
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.cells.symbols import Symbol, parse_symbol
from smilefit.quotes.contracts import CALL, SHARE_PRICE
from smilefit.quotes.files.sheet import Cell, as_text
from smilefit.quotes.layouts.columns import Columns, FileContext
from smilefit.quotes.meaning.timing.spans import PER_YEAR
from smilefit.quotes.messages import MissingFieldError, bad_table, listed, shown
from smilefit.quotes.positions.columns import asset_of, side_of, type_of
from smilefit.quotes.profiles import US
from smilefit.quotes.profiles.words import LISTS, MEANINGS, PATTERNS
from smilefit.quotes.request import PositionFileOptions

# By role; a role whose cell is empty is absent.
Cells = dict[str, Cell]
Fields = dict[str, Any]

_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")
# Under a name that gives no unit, more is likelier to be days.
_MOST_BARE_YEARS = 6.0


class SkippedRow(Result):
    line: int
    reason: str


class _OtherAssetError(InputError):
    """The row is no stock or option, as far as the file shows."""


class RowReader:
    """The request's fields stand in for what a row lacks."""

    def __init__(self, columns: Columns, context: FileContext[PositionFileOptions]) -> None:
        self._columns, (self._request, self._numbers, self._trail, self._profile) = columns, context
        dates = {cell for role in ("expiry", "maturity") for cell in self._columns.cells(role)}
        self._date = cache(DateReader(dates, self._request.date_order, self._trail).one)
        self._symbol = cache(partial(parse_symbol, own=self._profile))

    def read(self) -> tuple[list[Position], list[SkippedRow]]:
        by_role, left_out, skipped = self._columns.by_role, [], []
        found: list[Position] = []
        table = zip(*(column.cells for column in by_role.values()), strict=True)
        rows = [{r: c for r, c in zip(by_role, row, strict=True) if c != ""} for row in table]
        if self._profile.grouped:
            _ungroup(rows)
        for line, cells in zip(self._columns.lines, rows, strict=True):
            is_named = type_of(cells.get("type", "")) or self._symbol(cells.get("option", ""))
            is_empty = not cells.keys() & {"quantity", "short_quantity", "strike"}
            if not is_named and (is_empty or "total" in cells):
                left_out.append(line)
                continue
            try:
                found.append(validated(Position, self._fields(cells, len(found) + 1)))
            except _OtherAssetError as cause:
                skipped.append(SkippedRow(line=line, reason=str(cause)))
            except MissingFieldError as error:
                raise MissingFieldError(f"line {line}: {error}", field=error.field) from None
            except InputError as error:
                raise bad_table(f"line {line}: {error}") from None
        told = "".join(f"; on line {row.line}, {row.reason}" for row in skipped[:5])
        if all(each.type == "stock" for each in found) and not (found and self._profile.match):
            raise bad_table(
                "the file holds no options: it needs their symbols, or columns named type, strike "
                "and expiry. The columns recognised are "
                f"{listed(dict.fromkeys(c.header for c in by_role.values() if c.header))}{told}"
            )
        if skipped:
            message = f"Rows were skipped, {len(skipped)} in all, and no total has them{told}"
            lines = [row.line for row in skipped]
            self._trail.notice("positions_skipped", message, field="file", lines=lines)
        if left_out:
            self._trail.assume(f"Lines of totals, or with no quantity: {listed(left_out)}")
        return found, skipped

    def _fields(self, cells: Cells, place: int) -> Fields:
        symbol = self._symbol(cells.get("option", ""))
        terms = self._terms(cells, symbol)
        named: Fields = {
            role: as_text(cells[role]) for role in ("model", "calibration") if role in cells
        }
        if "term_structure" in cells:
            named["term_structure"] = re.sub(r"\W", "_", as_text(cells["term_structure"]).lower())
        is_stock = terms["type"] == "stock"
        quantity = self._quantity(cells) * (1 if is_stock else self._multiplier(cells, symbol))
        if quantity > 0 and "unused_short" in cells:
            raise MissingFieldError(
                f"{cells['unused_short']} beside a quantity above zero: give columns, with side "
                "as the column that gives the sign, or as null if none does",
                field="columns",
            )
        fields = {
            "id": as_text(cells.get("id", cells["option"] if symbol else str(place))),
            "underlying": _underlying(cells, symbol),
            "quantity": quantity,
            "exercise": None if is_stock else self._exercise(cells, symbol, terms),
            **{role: getattr(self._request, role) for role in ("model", "term_structure")},
        }
        fields |= named | terms
        return {name: value for name, value in fields.items() if value is not None}

    def _terms(self, cells: Cells, symbol: Symbol | None) -> Fields:
        """The type, the strike and the expiry: from their columns, and else from the symbol."""
        name = as_text(cells.get("symbol", cells.get("underlying", cells.get("root", ""))))
        kind, label = type_of(cells.get("type", "")), shown(name or cells.get("option", ""))
        asset = asset_of(cells.get("asset_class", "")) or asset_of(cells.get("type", ""))
        if asset == "other" or str(cells.get("underlying", name)).startswith(("/", "./")):
            held = cells.get("asset_class", cells.get("type", "future"))
            raise _OtherAssetError(f"{label} is no stock, nor an option on one, but {shown(held)}")
        terms = self._due(cells) | ({"type": kind} if kind else {})
        if "strike" in cells and (strike := self._number(cells, "strike")):
            terms["strike"] = strike
        if symbol:
            return _completed(terms, symbol, cells["option"])
        is_ticker = PATTERNS["stock"].fullmatch(name) or (name and "symbol" not in cells)
        is_plain = not terms and "type" not in cells and asset is None and is_ticker
        is_plain = is_plain and not PATTERNS["names_an_option"].search(str(cells.get("option", "")))
        if is_plain or (asset == "stock" and not kind):
            self._trail.assume("A row with no strike and no expiry holds the stock itself")
            return terms | {"type": "stock"}
        if not terms.keys() & {"strike", "expiry", "maturity"} and ("symbol" in cells or not kind):
            raise _OtherAssetError(
                f"the symbol {label} is of no stock, and of no option in a known form"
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
        cell, name = cells[role], self._columns.by_role[role].header
        if day := self._date(cell):
            return {"expiry": day}
        if (years := tenor_years(cell)) is not None:
            return {"maturity": years}
        if day := contract_month(cell, self._request.expiry_rule, self._profile.venue):
            rule = self._request.expiry_rule or "third_friday"
            self._trail.assume(f"A month without a day ends by the expiry_rule {rule}")
            return {"expiry": day}
        if isnan(count := self._numbers.one(cell)):
            raise InputError(f"{name} is {shown(cell)}: use a date, a tenor such as 3M, or years")
        if (unit := MEANINGS["time_units"](name)) is None and count > _MOST_BARE_YEARS:
            raise InputError(f"{name} is {shown(cell)}, in no unit: name the column days or years")
        if unit is None:
            self._trail.assume(f"{shown(name)} is in years")
        return {"maturity": count / PER_YEAR[unit or "years"]}

    def _number(self, cells: Cells, role: str) -> float:
        cell = cells.get(role, "")
        negative = _ACCOUNTANTS_MINUS.fullmatch(cell) if isinstance(cell, str) else None
        read = self._numbers.one
        number = -read(negative[1] or negative[2]) if negative else read(cell)
        if isnan(number) or is_percentage(cell):
            raise InputError(f"the {role} is {shown(cell) if cell else 'missing'}: use a number")
        return number

    def _quantity(self, cells: Cells) -> float:
        if "short_quantity" in cells:
            held = self._number(cells, "quantity") if "quantity" in cells else 0.0
            return held - abs(self._number(cells, "short_quantity"))
        quantity = self._number(cells, "quantity")
        if "side" not in self._columns.by_role or not quantity:
            return quantity
        cell = cells.get("side", "")
        if not (side := side_of(cell)) or (side > 0 > quantity):
            raise InputError(
                f"the side is {shown(cell)} and the quantity {quantity:g}: "
                "use long or buy with a quantity above zero, or else short or sell"
            )
        return side * abs(quantity)

    def _multiplier(self, cells: Cells, symbol: Symbol | None) -> float:
        given = (symbol and symbol.multiplier) or self._request.multiplier
        size = self._number(cells, "multiplier") if "multiplier" in cells else given
        if size is None and "multiplier" not in self._columns.by_role:
            self._trail.assume("A quantity counts options on one unit, as no multiplier is given")
            if symbol and not symbol.series.venue.never_closes:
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

    def _exercise(self, cells: Cells, symbol: Symbol | None, terms: Fields) -> str | None:
        if word := squashed(cells.get("exercise", "")):
            return MEANINGS["exercises"](word) or word
        if terms["type"].startswith("digital"):
            return "european"
        if self._request.exercise:
            return self._request.exercise
        venue, name = self._profile.venue, _underlying(cells, symbol)
        style = (symbol and symbol.series.venue.exercise) or venue.exercise
        # A broker's symbol does not tell where it is listed, so there the strike must.
        is_share = style == "american" or (symbol and not style and symbol.strike < SHARE_PRICE)
        is_index = US.index_of(name) or venue.index_of(name) or name in LISTS["low_indices"]
        if is_share and not is_index:
            self._trail.assume("Listed options on stocks and funds are American")
            return "american"
        self._trail.assume("Options are European where nothing says otherwise")
        # Left unset, so that a fit to American quotes warns of it.
        return None


def _ungroup(rows: list[Cells]) -> None:
    """A ticker heads the rows under it. It is a position itself only if it stands alone."""
    heading: Cells = {}
    for cells in rows:
        name = as_text(cells.get("symbol", ""))
        if PATTERNS["heading"].fullmatch(name):
            heading = cells
        elif heading and "quantity" in cells:
            heading.pop("quantity", None)
            cells["underlying"] = heading["symbol"]
            if not PATTERNS["names_an_option"].search(name):  # The company's name.
                cells["symbol"] = heading["symbol"]


def _completed(terms: Fields, symbol: Symbol, text: Cell) -> Fields:
    kind, due = "call" if symbol.series.sign == CALL else "put", symbol.series.expiry
    whole: Fields = {"type": kind, "strike": symbol.strike} | terms
    # A count of days is from the day of the export. Old symbols have the Saturday after the expiry.
    whole.pop("maturity", None)
    expiry = whole.setdefault("expiry", due)
    is_same = whole["type"].endswith(kind) and abs((day_of(expiry) - due).days) <= 1
    if not (is_same and isclose(whole["strike"], symbol.strike)):
        raise InputError(
            f"{shown(text)} is the {symbol.strike:g} {kind} of {due}, but the columns "
            f"have the {whole['strike']:g} {whole['type']} of {expiry}: correct one of them"
        )
    return whole


def _underlying(cells: Cells, symbol: Symbol | None) -> str:
    """Unless a column names it, an index's other roots stand for the index: SPXW is on SPX."""
    names = [as_text(cells[role]) for role in ("underlying", "root", "symbol") if role in cells]
    if symbol and symbol.series.root and "underlying" not in cells:
        names = [symbol.series.root]
    if not names:
        raise InputError("the underlying is missing: give it in a column named underlying")
    return names[0] if "underlying" in cells else US.index_of(names[0]) or names[0]
