"""What a caller asks the pricer for, and what comes back."""

from typing import Annotated, Any, ClassVar, Literal, NotRequired, Self, get_args

from pydantic import BeforeValidator, Field, model_validator
from typing_extensions import TypedDict

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_OPTIONS
from smilefit.base.notices import Notice, WithNotices
from smilefit.base.schema import Moment, Name, NonNegative, Positive, Request
from smilefit.market import Dated, PartialMarket
from smilefit.models import ModelName, Params
from smilefit.pricing.paces import Paces, TermStructure

OptionType = Literal["call", "put", "digital_call", "digital_put"]
_SHORT_TYPES = {"c": "call", "calls": "call", "p": "put", "puts": "put"}
_TYPES = {name: name for name in (*get_args(OptionType), "stock")} | _SHORT_TYPES


def spelled_type(given: Any) -> Any:
    """`C`, `Put` and the like as results spell them. Anything else stays, to be refused."""
    return _TYPES.get(given.strip().lower(), given) if isinstance(given, str) else given


class AnySpelling(BeforeValidator):
    """Annotates a choice of types, which then takes `C` and `P` too, and any letter case."""

    def __init__(self) -> None:
        super().__init__(spelled_type)

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        schema: dict[str, Any] = handler(core)
        # Generators of clients refuse two choices that differ only in their case.
        return schema | {"enum": [*schema["enum"], "C", "P"]}


CallOrPut = Annotated[Literal["call", "put"], AnySpelling()]
Exercise = Literal["european", "american"]
Greek = Literal[
    "delta",
    "gamma",
    "vega",
    "theta",
    "rho",
    "parameters",
    "black_delta",
    "black_gamma",
    "black_vega",
    "min_variance_delta",
]
Formula = Literal["auto", "lewis", "bakshi_madan", "attari", "carr_madan"]
SourceName = Literal["marks", "model"]
UseMarks = Annotated[
    bool | None,
    Field(
        strict=True,
        description="By default a fit's marks are used. `false` takes its model; `true` insists",
    ),
]


class Option(Dated):
    type: Annotated[OptionType, AnySpelling()] = Field(
        description="`C` and `P` serve too, in any case. A digital pays 1"
    )
    strike: Positive
    exercise: Exercise = Field("european", description="A digital is European only")


class PricedFrom(Request):
    """What prices come from: `model`, `params` and `market`, or a stored fit."""

    sources: ClassVar[tuple[str, ...]] = ("params", "calibration", "underlying")

    model: ModelName | None = None
    params: Params | None = Field(None, description="The model's parameters, by name")
    paces: Paces | None = Field(None, description="A fit that has paces needs them beside `params`")
    market: PartialMarket | None = Field(
        None, description="With a stored fit, only the fields to change"
    )
    calibration: Name | None = Field(
        None,
        description="The id of a calibration, published or not, or of an estimation, which needs "
        "a `market`",
    )
    underlying: Name | None = Field(
        None, description="Use its latest published fit, of `model` if that is given"
    )
    term_structure: TermStructure = Field("none", description="Of the fit that `underlying` picks")
    as_of: Moment | None = Field(None, description="Use the fit that was the latest at this time")
    marks: UseMarks = None
    max_age_days: NonNegative | None = Field(
        None,
        description="Refuse a fit dated more days than this, either way, from "
        "`market.valuation_date`, or else `as_of`, or else now. Days are whole if "
        "either date is bare",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [name for name in self.sources if getattr(self, name) is not None]
        if len(sources) != 1:
            raise InputError(
                f"give exactly one of {', '.join(self.sources[:-1])} and {self.sources[-1]}; "
                f"the request has {' and '.join(sources) or 'none'}",
                code="conflicting_fields" if sources else "missing_field",
            )
        if self.model is None and self.params is not None:
            raise InputError("model is required with params", field="model", code="missing_field")
        if self.as_of is not None and self.underlying is None:
            message = "as_of picks a fit of an underlying: give underlying"
            raise InputError(message, field="as_of", code="conflicting_fields")
        if self.term_structure != "none" and self.underlying is None:
            raise InputError(
                "term_structure picks a fit of an underlying: give underlying, or else leave it "
                "out, and give paces beside params",
                field="term_structure",
                code="conflicting_fields",
            )
        return self


class PriceRequest(PricedFrom):
    """Options to price, from `model`, `params` and `market` or from a stored fit."""

    options: list[Option] = Field(min_length=1, max_length=MAX_OPTIONS, fail_fast=True)
    # By a factory, since a default list is copied deeply for each request.
    greeks: list[Greek] = Field(
        default_factory=lambda: list[Greek](["delta"]),
        max_length=20,
        json_schema_extra={"default": ["delta"]},
    )
    method: Formula = "auto"


class Greeks(TypedDict):
    """Those asked for. One with no finite value is null."""

    delta: NotRequired[float | None]
    gamma: NotRequired[float | None]
    vega: NotRequired[float | None]
    theta: NotRequired[float | None]
    rho: NotRequired[float | None]
    parameters: NotRequired[dict[str, float | None]]
    black_delta: NotRequired[float | None]
    black_gamma: NotRequired[float | None]
    black_vega: NotRequired[float | None]
    min_variance_delta: NotRequired[float | None]


class OptionPrice(Greeks):
    """One option's value and the Greeks asked for. A Greek with no finite value is null."""

    price: float
    implied_vol: float | None
    implied_vol_reason: NotRequired[str]
    error_estimate: NotRequired[float]
    warnings: NotRequired[list[str]]
    notices: NotRequired[list[Notice]]


class PriceResult(WithNotices):
    model: str
    calibration: str | None = Field(None, description="The stored fit that was used")
    valuation_date: Moment | None = Field(
        None, description="The stored fit's own, whatever the request's; with params, the market's"
    )
    priced_from: SourceName = "model"
    results: list[OptionPrice] = Field(description="In the order asked")
