"""A quote set."""

from typing import TYPE_CHECKING, Any

import numpy as np

from smilefit.base.table_field import held_table, rows_on_demand
from smilefit.calibration.request import Quote
from smilefit.library.display.frames import frame, read_as_records
from smilefit.library.display.long_lists import LongList
from smilefit.library.display.summary import (
    Block,
    Summary,
    counted,
    moment,
    notes,
    number,
    shown_rows,
)
from smilefit.library.results.base import Savable
from smilefit.market import day_of
from smilefit.quotes import DroppedQuote, results

if TYPE_CHECKING:
    from pandas import DataFrame

read_as_records(Quote, DroppedQuote)


@rows_on_demand("quotes", "dropped", kind=LongList)
class QuoteSet(Savable, results.QuoteSet):
    """Cleaned quotes with their market, and an account of those that were dropped."""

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

    def _summary(self, whole: bool) -> Summary:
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
        remarks = notes("Warning", self.warnings, whole) + notes("Assumed", self.assumptions, whole)
        return Summary.of(title + (f", {moment(today)}" if today else ""), lines, blocks, remarks)


def how_it_was_read(found: results.Reading) -> list[str]:
    return [
        f"Read {found.read:,} options and kept {found.kept:,}",
        *(f"Dropped {count:,}: {reason}" for reason, count in found.excluded.items()),
        *(f"Assumed: {assumption}" for assumption in found.assumptions),
    ]
