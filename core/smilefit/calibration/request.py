"""What a caller asks a calibration or a comparison for."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator
from pydantic.json_schema import SkipJsonSchema

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_FITTED_MATURITIES, MAX_QUOTES
from smilefit.base.schema import Moment, Name, NonNegative, Number, Positive, Request
from smilefit.base.table_field import AsTable, rows_on_demand
from smilefit.market import Dated, Market
from smilefit.market.dates import tenor_years
from smilefit.marks.record import Marks
from smilefit.models import MODELS, ModelName, Params
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.request import CallOrPut

Method = Literal["auto", "local", "three_phase", "annealing", "pso", "genetic"]
Objective = Literal[
    "implied_vol", "price", "relative_price", "absolute_relative_price", "alternating", "bid_ask"
]
Weighting = Literal["equal", "vega", "spread"]

MODEL_UNDER_MARKS = "bates"

V = TypeVar("V")
W = TypeVar("W")


def _word_or_value(value: Any) -> str:
    return "word" if isinstance(value, str) else "value"


# A union whose side follows from the input, or one mistake would be reported once for each side.
_ValueOrWord = Annotated[
    Annotated[V, Tag("value")] | Annotated[W, Tag("word")], Discriminator(_word_or_value)
]
_OR_TENOR = BeforeValidator(lambda given: tenor_years(given) or given)

_ORIGINAL = "As quoted, where an American option was converted. It only sets the fit's exercise"


class Quote(Dated):
    """One market quote: an `implied_vol`, a `price`, or a `bid` and an `ask`.

    Where several are given the first of these is fitted, and bid and ask are its spread.
    """

    type: CallOrPut | None = Field(None, description="Needed with prices")
    strike: Positive
    implied_vol: Number | None = None
    price: Number | None = None
    bid: Number | None = None
    ask: Number | None = None
    american_price: Number | None = Field(None, description=_ORIGINAL)
    american_bid: Number | None = Field(None, description=_ORIGINAL)
    american_ask: Number | None = Field(None, description=_ORIGINAL)
    weight: NonNegative = Field(1.0, description="Multiplies this quote's term in the objective")

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if (self.bid is None) != (self.ask is None):
            message = "bid and ask go together: give both, or a price or an implied_vol"
            raise InputError(message, code="missing_field")
        has_prices = self.price is not None or self.bid is not None
        if not has_prices and self.implied_vol is None:
            message = "a quote needs an implied_vol, a price, or a bid and an ask"
            raise InputError(message, code="missing_field")
        if has_prices and self.type is None:
            message = "a quote with prices needs a type: 'call' or 'put'"
            raise InputError(message, field="type", code="missing_field")
        return self


Quotes = Annotated[
    list[Quote], Field(min_length=1, max_length=MAX_QUOTES, fail_fast=True), AsTable(Quote)
]


class Regularization(Request):
    """A penalty on the scaled distance to a prior."""

    prior: _ValueOrWord[Params, Name] = Field(
        description='Some or all parameters, `"latest"`, or the id of a calibration or an '
        "estimation"
    )
    strength: _ValueOrWord[NonNegative, Literal["morozov"]] = Field(
        "morozov",
        description="A number, or `morozov` for the largest that keeps the error within the noise",
    )
    error_multiple: float = Field(
        1.05,
        strict=True,
        gt=1,
        le=10,
        description="Where the spreads allow less, that noise is this multiple of the "
        "unregularised error",
    )


class PublishIf(Request):
    """A worse fit is stored, but is never the latest. These test the marks, if there are any."""

    max_iv_rmse: NonNegative | SkipJsonSchema[None] = None
    min_inside_spread: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _has_a_test(self) -> Self:
        if self.max_iv_rmse is None and self.min_inside_spread is None:
            message = "give max_iv_rmse, min_inside_spread or both"
            raise InputError(message, field="max_iv_rmse", code="missing_field")
        return self


@rows_on_demand("quotes")
class FitRequest(Request):
    """The quotes and the controls that calibrations and comparisons share."""

    underlying: Name | None = Field(None, description="Files the fit in this underlying's history")
    market: Market | None = None
    quotes: Quotes | None = None
    quote_set: Name | None = Field(
        None, description="The id of a quote set, in place of `market` and `quotes`"
    )
    method: Method = "auto"
    method_options: dict[str, Any] = Field({}, max_length=20)
    objective: Objective = "implied_vol"
    weighting: Weighting = "equal"
    term_structure: TermStructure = Field(
        "none", description="Also fit paces: one for each expiry, or one for each part and expiry"
    )
    seed: int = Field(0, strict=True, ge=0, lt=2**63)
    initial: _ValueOrWord[Params, Literal["latest"]] | None = Field(
        None,
        description='Some or all parameters, or `"latest"`. Global methods add it to their starts',
    )
    fixed: Params = Field({}, description="Values that are not searched")
    bounds: dict[str, tuple[Number, Number]] = Field(
        {},
        max_length=50,
        description="`[low, high]` by parameter, in place of its search range and its tolls. "
        "Otherwise a range widens to hold `initial`, the prior and the surface's "
        "level",
    )
    feller: bool = Field(
        False, strict=True, description="Keeps 2·kappa·theta ≥ sigma², for each factor"
    )
    holdout_maturities: list[Annotated[_ValueOrWord[Positive, Moment], _OR_TENOR]] = Field(
        [],
        max_length=MAX_FITTED_MATURITIES,
        description="Years, tenors or dates, each within a day and a half of an expiry. Those are "
        "left out of `fit`, and reported as `out_of_sample`",
    )
    regularization: Regularization | None = None
    publish_if: PublishIf | None = Field(
        None,
        description="`max_iv_rmse`, `min_inside_spread` or both. A worse fit is stored, but is "
        "never the latest. They test the marks, if there are any",
    )
    time_limit: Positive | None = Field(
        None,
        description="Seconds of search, and then the best fit so far. The final pricing comes on "
        "top",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        has_quotes = vars(self)["quotes"] is not None
        if self.quote_set is None and (self.market is None or not has_quotes):
            missing = "market" if self.market is None else "quotes"
            message = f"{missing} is missing: give market and quotes, or a quote_set"
            raise InputError(message, field=missing, code="missing_field")
        if self.quote_set is not None and (self.market is not None or has_quotes):
            message = "quote_set replaces market and quotes: give one or the other"
            raise InputError(message, field="quote_set", code="conflicting_fields")
        return self


class CalibrationRequest(FitRequest):
    """Fit one model.

    The core stores nothing, so its caller first replaces `quote_set`, 'latest' and job ids by
    what they stand for.
    """

    model_config = ConfigDict(json_schema_extra=lambda schema: schema.pop("required"))

    model: ModelName = Field(
        description=f"With marks it may be left out, and is {MODEL_UNDER_MARKS}"
    )
    marks: bool = Field(
        False, strict=True, description="Also fit the marks, which vanillas are then priced from"
    )
    initial_marks: Marks | None = Field(
        None,
        description='Earlier marks to start from, with their events. `"initial": "latest"` fills '
        "them in",
    )

    @model_validator(mode="before")
    @classmethod
    def _default_model(cls, data: Any) -> Any:
        is_left_out = isinstance(data, dict) and data.get("marks") and data.get("model") is None
        return data | {"model": MODEL_UNDER_MARKS} if is_left_out else data

    @model_validator(mode="after")
    def _marks_to_start(self) -> Self:
        if self.initial_marks and not self.marks:
            message = "initial_marks is a start for the marks: give marks, or leave it out"
            raise InputError(message, field="initial_marks", code="conflicting_fields")
        return self

    def remarking(self, earlier: Marks | None) -> Self:
        """For when `initial` is an earlier fit's: with its marks, one descent is search enough."""
        if not (self.marks and earlier):
            return self
        method = self.method if "method" in self.model_fields_set else "local"
        return self.model_copy(update={"initial_marks": earlier, "method": method})


class ComparisonRequest(FitRequest):
    """Fit several models to one surface and rank them."""

    models: _ValueOrWord[
        Annotated[list[ModelName], Field(min_length=1, max_length=2 * len(MODELS))], Literal["all"]
    ] = Field(description='A list of names, or `"all"`')
    rank_by: Literal["error", "aic", "bic", "out_of_sample"] = "error"
