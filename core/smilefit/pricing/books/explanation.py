"""What a desk asks about its profit and loss between two dates, and what comes back."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from smilefit.base.errors import InputError
from smilefit.base.notices import WithNotices
from smilefit.base.schema import Moment, Name, Positive, Request
from smilefit.base.validation import validated
from smilefit.display.frames import by_column, frame
from smilefit.display.result import Printable
from smilefit.display.summary import Outline
from smilefit.market import day_of
from smilefit.pricing.books.outline import explanation_outline
from smilefit.pricing.books.request import (
    MAX_POSITIONS,
    MAX_UNDERLYINGS,
    BookRequest,
    Position,
    UsedFit,
)
from smilefit.pricing.hedging.smile import BLACK_GREEKS
from smilefit.pricing.request import UseMarks

if TYPE_CHECKING:
    from pandas import DataFrame


class Explained(Request):
    """Positions that were held from one fit to another."""

    positions: list[Position] = Field(min_length=1, max_length=MAX_POSITIONS, fail_fast=True)
    marks: UseMarks = None
    settlements: dict[Name, Annotated[dict[date, Positive], Field(max_length=10_000)]] = Field(
        {},
        max_length=MAX_UNDERLYINGS,
        description='The spots that options expired at, as `{"AAPL": {"2016-01-29": 97.34}}`. By '
        "default that of a fit within an hour of the expiry, or else the last spot",
    )

    @model_validator(mode="after")
    def _names_no_fit(self) -> Self:
        for place, each in enumerate(self.positions):
            if each.calibration:
                field = f"positions[{place}].calibration"
                message = f"{field} is one fit, and an explanation needs two: leave it out"
                raise InputError(message, field=field, code="conflicting_fields")
        return self

    def as_book(self) -> BookRequest:
        """The positions on one of the two dates, within the limits of a book."""
        fields = {"positions": self.positions, "greeks": list(BLACK_GREEKS), "marks": self.marks}
        return validated(BookRequest, fields)


class ExplainRequest(Explained):
    """Positions that were held from one date to another."""

    start: Moment = Field(alias="from", description="Picks the latest fit dated on or before it")
    end: Moment = Field(alias="to", description="Picks the latest fit dated on or before it")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if day_of(self.start) > day_of(self.end):
            message = f"from is {self.start}, which is after to, {self.end}: swap them"
            raise InputError(message, field="from", code="conflicting_fields")
        return self


class ExplainedTotal(TypedDict):
    """The six parts add up to `pnl`. They are of all the positions, if `complete`."""

    pnl: float | None
    delta: float | None
    gamma: float | None
    vega: float | None
    theta: float | None
    carry: float | None
    unexplained: float | None
    complete: bool


class ExplainedPosition(TypedDict):
    """The parts are times its quantity, and the prices for one. Or else it has only its error."""

    id: str | int | None
    error: NotRequired[str]
    error_code: NotRequired[str]
    status: NotRequired[Literal["held", "expired", "exercised"]]
    price_from: NotRequired[float]
    price_to: NotRequired[float]
    cash: NotRequired[float]
    pnl: NotRequired[float]
    delta: NotRequired[float]
    gamma: NotRequired[float]
    vega: NotRequired[float]
    theta: NotRequired[float]
    carry: NotRequired[float]
    unexplained: NotRequired[float]


class ExplainingFit(UsedFit):
    side: Literal["from", "to"]


class Explanation(Printable, WithNotices):
    """A book's profit and loss between two dates, by its causes."""

    totals: dict[str, ExplainedTotal] = Field(description="By underlying")
    positions: list[ExplainedPosition] = Field(description="In the order asked")
    fits: list[ExplainingFit]

    def to_frame(self) -> "DataFrame":
        """One row for each position, in the order given."""
        return frame(by_column(self.positions))

    def _outline(self, whole: bool) -> Outline:
        return explanation_outline(self, whole)
