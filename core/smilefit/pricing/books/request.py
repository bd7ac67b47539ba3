"""What a desk asks of its book, and what comes back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.base.notices import Notice, WithNotices
from smilefit.base.schema import Moment, Name, NonNegative, Number, Positive, Request, Result
from smilefit.display.frames import by_column, flattened, frame
from smilefit.display.result import Printable
from smilefit.display.summary import Outline
from smilefit.market import Dated, PartialMarket
from smilefit.pricing.books.outline import book_outline
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.request import (
    AnySpelling,
    Exercise,
    Greek,
    Greeks,
    OptionType,
    SourceName,
    UseMarks,
)

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_POSITIONS = 100_000
MAX_UNDERLYINGS = 1_000
MAX_FITS = 5_000
MAX_SCENARIOS = 1_000
# Positions times scenarios. An American price costs as much as dozens of European ones.
MAX_REVALUATIONS, MAX_AMERICAN_REVALUATIONS = 5_000_000, 250_000

SmileRule = Literal["moves", "sticky_strike"]


class Position(Dated):
    id: Name | Annotated[int, Field(strict=True)] | None = Field(
        None, description="A text or a whole number, which comes back"
    )
    underlying: Name
    quantity: Number = Field(
        description="Of options on one unit, so three contracts on 100 are 300. Negative if short"
    )
    type: Annotated[Literal[OptionType, "stock"], AnySpelling()] = Field(
        description="A stock has no strike and no expiry"
    )
    strike: Positive | None = None
    exercise: Exercise = "european"
    model: Name | None = Field(None, description="By default the latest fit of any model is used")
    term_structure: TermStructure = Field(
        "none",
        description="Of that fit. By default one with paces is used only if there is no other",
    )
    calibration: Name | None = Field(None, description="This fit, in place of the latest")

    def wanted(self) -> tuple[str, str | None, TermStructure | None, str | None]:
        """The fields that pick its fit."""
        term_structure = self.term_structure if "term_structure" in self.model_fields_set else None
        return self.underlying, self.model, term_structure, self.calibration


class Scenario(Request):
    spot_shift: float = Field(0.0, strict=True, gt=-1, le=100, description="A share of the spot")
    vol_shift: float = Field(
        0.0,
        strict=True,
        ge=-100,
        le=100,
        description="Added to each option's implied volatility, which stops at zero",
    )
    days: float = Field(
        0.0, strict=True, ge=0, le=365 * MAX_MATURITY, description="Calendar days that pass"
    )
    smile: SmileRule = Field(
        "moves", description="It moves with the spot, or each strike keeps its volatility"
    )


class BookRequest(Request):
    """Positions, each priced from its underlying's latest fit."""

    positions: list[Position] = Field(min_length=1, max_length=MAX_POSITIONS, fail_fast=True)
    markets: dict[Name, PartialMarket] = Field(
        {}, max_length=MAX_UNDERLYINGS, description="By underlying, the fields of its fit to change"
    )
    valuation_date: Moment | None = Field(
        None, description="For each market that gives none. Otherwise each fit's own, however old"
    )
    greeks: list[Greek] = Field(["delta"], max_length=20)
    scenarios: list[Scenario] = Field([], max_length=MAX_SCENARIOS, fail_fast=True)
    as_of: Moment | None = Field(None, description="Use the fits that were the latest at this time")
    marks: UseMarks = None
    max_age_days: NonNegative | None = Field(
        None, description="A position whose fit is older gets the error `fit_too_old`"
    )

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        held, scenarios = self.positions, len(self.scenarios)
        fits = {position.wanted() for position in held}
        americans = sum(position.exercise == "american" for position in held)
        for count, what, most in (
            (len({fit[0] for fit in fits}), "underlyings", MAX_UNDERLYINGS),
            (len(fits), "fits", MAX_FITS),
            (len(held) * scenarios, "positions times scenarios", MAX_REVALUATIONS),
            (
                americans * scenarios,
                "American positions times scenarios",
                MAX_AMERICAN_REVALUATIONS,
            ),
        ):
            if count > most:
                raise InputError(
                    f"the book has {count:,} {what}, and the limit is {most:,}: split it",
                    field="scenarios" if "scenarios" in what else "positions",
                    code="limit_exceeded",
                )
        return self


class PositionResult(Greeks):
    """`price` and the Greeks are for one option. One that was not priced has only its error."""

    id: str | int | None
    error: NotRequired[str]
    error_code: NotRequired[str]
    calibration: NotRequired[str | None]
    price: NotRequired[float]
    value: NotRequired[float]
    implied_vol: NotRequired[float | None]
    implied_vol_reason: NotRequired[str]
    error_estimate: NotRequired[float]
    warnings: NotRequired[list[str]]
    notices: NotRequired[list[Notice]]


class Total(Greeks):
    """Times the quantities, over the positions that were priced: all of them, if `complete`.

    Its numbers are null if none was.
    """

    value: float | None
    vega_by_tenor: NotRequired[dict[str, float | None]]
    complete: bool


class UsedFit(Result):
    calibration: str | None
    underlying: str
    model: str
    term_structure: TermStructure
    valuation_date: Moment | None = Field(description="The fit's own")
    priced_on: Moment | None = Field(description="The time that the prices are for")
    spot: float = Field(description="The one that the prices are for")
    priced_from: SourceName = "model"


class ScenarioResult(Result):
    spot_shift: float
    vol_shift: float
    days: float
    smile: SmileRule = "moves"
    pnl: dict[str, float | None] = Field(
        description="By underlying, over the positions in its total; null with a warning"
    )


class BookResult(Printable, WithNotices):
    """A book's positions, totals and scenarios."""

    positions: list[PositionResult] = Field(
        description="In the order asked: one option's `price` and Greeks, and the position's "
        "`value`. Or else an `error`"
    )
    totals: dict[str, Total] = Field(
        description="By underlying: `value`, the Greeks, and `complete`. With `black_vega`, also "
        "`vega_by_tenor`"
    )
    scenarios: list[ScenarioResult] = Field(description="Each with its `pnl` by underlying")
    fits: list[UsedFit] = Field(
        description="Those used, with the date and spot that each was priced at"
    )
    as_of: Moment | None = Field(description="Send it back to price from the same fits again")

    # As they were asked, for the summary.
    _positions: Sequence[Position] = ()

    def to_frame(self) -> "DataFrame":
        """One row for each position, in the order given."""
        return frame(by_column(map(flattened, self.positions)))

    def _outline(self, whole: bool) -> Outline:
        return book_outline(self, whole)
