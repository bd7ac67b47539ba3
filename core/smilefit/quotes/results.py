"""What the readers return."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from smilefit.base.notices import WithNotices
from smilefit.base.schema import Moment, Result
from smilefit.base.table_field import AsTable, held_table, rows_on_demand
from smilefit.calibration.request import Quote
from smilefit.display.frames import frame, read_as_records
from smilefit.display.result import Savable
from smilefit.display.summary import Block, Outline, counted, moment, notes, number, shown_rows
from smilefit.market import Market, day_of
from smilefit.pricing.request import Exercise
from smilefit.quotes.layouts.preview import ColumnReading as ColumnReading

if TYPE_CHECKING:
    from pandas import DataFrame

_MAX_UNUSED = 20


class DroppedQuote(Result):
    row: int = Field(
        description="Line of the file or row of the sheet, from 1; in JSON, the record"
    )
    type: Literal["call", "put"] | None
    strike: float | None
    expiry: Moment | None
    maturity: float | None
    reason: str


class Profiled(WithNotices):
    assumptions: list[str] = Field(description="What was inferred")
    columns: list[ColumnReading] = Field([], description="How each column was understood")
    profile: str | None = Field(None, description="The name of the profile that was used")
    saved_profile: str | None = Field(
        None, description="What was inferred and corrected, as TOML to give as the next `profile`"
    )


class Reading(Profiled):
    """What was read from a file. `read` = `kept` + the excluded counts."""

    underlying: str | None
    market: Market
    exercise: Exercise = Field(
        "european",
        description="Of the options in the file. The quotes are European equivalents either way",
    )
    read: int = Field(description="Options in the file: a row with a call and a put is two")
    kept: int
    expiry_count: int | None = Field(
        None, description="With kept quotes; null if stored without it"
    )
    excluded: dict[str, int] = Field(description="How many were dropped, by reason")


read_as_records(Quote, DroppedQuote)


@rows_on_demand("quotes", "dropped")
class QuoteSet(Savable, Reading):
    """Cleaned quotes with their market, and an account of those that were dropped."""

    quotes: Annotated[list[Quote], AsTable(Quote)]
    dropped: Annotated[list[DroppedQuote], AsTable()]

    def to_frame(self, *, dropped: bool = False) -> "DataFrame":
        """The kept quotes, as `calibrate` takes them; or the dropped, with rows and reasons."""
        if dropped:
            return frame(held_table(self, "dropped", DroppedQuote).columns)
        kept = held_table(self, "quotes", Quote)
        columns: dict[str, Any] = {
            name: kept.columns[name]
            for name in dict.fromkeys(["type", "strike", "expiry", *Quote.model_fields])
            if set(kept.cells(name)) - {Quote.model_fields[name].default}
        }
        return frame(columns | {"maturity": self._maturities()})

    def _maturities(self) -> Any:
        kept = held_table(self, "quotes", Quote)
        return self.market.years(kept.cells("maturity"), kept.cells("expiry"), "quotes")

    def _outline(self, whole: bool) -> Outline:
        kept, years = held_table(self, "quotes", Quote), self._maturities()
        ends, firsts, counts = np.unique(years, return_index=True, return_counts=True)
        days, strikes = kept.cells("expiry"), kept.numbers("strike")
        forwards = self.market.carry(ends).forward if ends.size else ends

        def row(place: int) -> list[str]:
            own, day = strikes[years == ends[place]], days[firsts[place]]
            return [
                str(day_of(day)) if day else "-",
                f"{365 * ends[place]:.1f}",
                number(forwards[place]),
                f"{counts[place]:,}",
                f"{own.min():g} to {own.max():g}",
            ]

        today = self.market.valuation_date
        title = f"Quotes on {self.underlying}" if self.underlying else "Quotes"
        lines = [
            f"Kept {len(kept):,} of {counted(self.read, 'option')}, at "
            f"{counted(ends.size, 'expiry', 'expiries')}; spot {self.market.spot:.8g}"
        ]
        if self.exercise == "american":
            lines.append("They are American, and were converted to their European equivalents")
        expiries = [["…"] * 5 if n is None else row(n) for n in shown_rows(ends.size, whole)]
        reasons = [[f"{count:,}", reason] for reason, count in self.excluded.items()]
        blocks = [
            Block(["Expiry", ">Days", ">Forward", ">Quotes", ">Strikes"], expiries),
            Block([">Dropped", "Reason"], reasons),
        ]
        title += f", {moment(today)}" if today else ""
        return Outline(
            title, lines, blocks, self.notices, notes("Assumed", self.assumptions, whole)
        )


class PriceHistory(WithNotices):
    prices: list[float] = Field(description="Oldest first")
    dates: list[date] | None = Field(description="One for each price; null if the file has none")
    assumptions: list[str] = Field(description="What was inferred")


def how_it_was_read(found: Reading) -> tuple[str, ...]:
    return (
        f"Read {found.read:,} options and kept {found.kept:,}"
        + (f", under the profile {found.profile}" if found.profile else ""),
        *([columns_understood(found.columns)] if found.columns else []),
        *(f"Dropped {count:,}: {reason}" for reason, count in found.excluded.items()),
        *(f"Assumed: {assumption}" for assumption in found.assumptions),
    )


def columns_understood(columns: Sequence[ColumnReading]) -> str:
    def name(column: ColumnReading) -> str:
        return f"{column.position} {column.header!r}" if column.header else str(column.position)

    used = ", ".join(f"{name(column)} as {column.meaning}" for column in columns if column.meaning)
    unused = [name(column) for column in columns if not column.meaning]
    more = f" and {len(unused) - _MAX_UNUSED} more" if len(unused) > _MAX_UNUSED else ""
    rest = f"; not used: {', '.join(unused[:_MAX_UNUSED])}{more}" if unused else ""
    return f"Columns: {used or 'none was understood'}{rest}"
