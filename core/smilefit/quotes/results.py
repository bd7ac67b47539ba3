"""What the readers return."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from smilefit.base.notices import WithNotices
from smilefit.base.schema import Moment, Result
from smilefit.base.table_field import AsTable, rows_on_demand
from smilefit.calibration.request import Quote
from smilefit.market import Market
from smilefit.pricing.request import Exercise


class DroppedQuote(Result):
    row: int = Field(
        description="Line of the file or row of the sheet, from 1; in JSON, the record"
    )
    type: Literal["call", "put"] | None
    strike: float | None
    expiry: Moment | None
    maturity: float | None
    reason: str


class ColumnReading(Result):
    position: int = Field(description="From 1")
    header: str
    meaning: str | None = Field(description="As in a request's columns; null if it was not used")
    cells: list[str] = Field(description="The first few")


class Reading(WithNotices):
    """What was read from a file. `read` = `kept` + the excluded counts."""

    underlying: str | None
    market: Market
    exercise: Exercise = Field(
        "european",
        description="Of the options in the file. The quotes are European equivalents either way",
    )
    read: int = Field(description="Options in the file: a row with a call and a put is two")
    kept: int
    excluded: dict[str, int] = Field(description="How many were dropped, by reason")
    assumptions: list[str] = Field(description="What was inferred")
    columns: list[ColumnReading] = Field([], description="How each column was understood")


@rows_on_demand("quotes", "dropped")
class QuoteSet(Reading):
    """A reading, with the usable quotes and the dropped ones."""

    quotes: Annotated[list[Quote], AsTable(Quote)]
    dropped: Annotated[list[DroppedQuote], AsTable()]


class PriceHistory(WithNotices):
    prices: list[float] = Field(description="Oldest first")
    dates: list[date] | None = Field(description="One for each price; null if the file has none")
    assumptions: list[str] = Field(description="What was inferred")
