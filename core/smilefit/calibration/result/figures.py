"""The figures that a fit is reported with."""

from collections.abc import Sequence
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field
from typing_extensions import TypedDict

from smilefit.base.arrays import Floats, nullable
from smilefit.base.schema import Result
from smilefit.pricing.paces import FittedPace

FittedPaces = Annotated[
    list[FittedPace] | None, Field(description="If there are any, params alone misprice the fit")
]


class Errors(Result):
    """Unweighted errors over some quotes, from the error-controlled pricer."""

    iv_rmse: float
    atm_iv_rmse: float | None = Field(
        None,
        description="Over each expiry's quote nearest to the forward; null if stored without it",
    )
    iv_max_error: float
    price_mse: float
    inside_spread: float | None = Field(description="Share priced within bid and ask, if quoted")
    quotes_used: int


class Fit(Errors):
    objective: float = Field(description="The weighted mean of the objective's terms")
    evaluations: int
    seconds: float


class ExpiryFit(Errors):
    maturity: float
    forward: float
    held_out: bool


class QuoteFit(TypedDict):
    """One quote beside the model. `index` is its place in the request."""

    index: int
    type: Literal["call", "put"]
    strike: float
    maturity: float
    market_price: float
    model_price: float
    market_iv: float
    model_iv: float | None
    held_out: bool
    bid: NotRequired[float]
    ask: NotRequired[float]
    bid_iv: NotRequired[float | None]
    ask_iv: NotRequired[float | None]
    marked_price: NotRequired[float]
    marked_iv: NotRequired[float]


class ExcludedQuote(TypedDict):
    index: int
    strike: float
    maturity: float
    reason: str


class Stage(Result):
    """The best point at the end of one stage of the search."""

    name: str
    objective: float
    params: dict[str, float]
    evaluations: int = Field(description="Since the start of the calibration")
    details: dict[str, float] = Field({}, description="Figures of the method's own")


class Uncertainty(Result):
    """By parameter name. Null where the data do not determine the parameter."""

    standard_errors: dict[str, float | None]
    correlation: dict[str, dict[str, float | None]]

    @classmethod
    def of(cls, names: Sequence[str], errors: Floats, correlation: Floats) -> Self:
        """From arrays, which have NaN for null."""
        first, *rows = (dict(zip(names, nullable(x), strict=True)) for x in (errors, *correlation))
        return cls(standard_errors=first, correlation=dict(zip(names, rows, strict=True)))


class Alternative(Result):
    """Another minimum that fits nearly as well."""

    params: dict[str, float]
    paces: FittedPaces = None
    objective: float
    iv_rmse: float
    max_delta_difference: float = Field(description="To the reported fit, over the quotes")


class RegularizationReport(Result):
    prior: dict[str, float]
    strength: float
    rule: Literal["given", "bid_ask", "error_multiple"] = Field(description="What set the strength")
    noise_level: float | None = Field(description="The error that Morozov's principle allowed")
    error: float = Field(description="This fit's error, in the units of noise_level")
    unregularized_error: float | None
    distance: float = Field(description="Scaled Euclidean distance from the prior")
    held_loosely: list[str] = Field([], description="Today's level, which Morozov lets move")
    mean_iv_error: float | None = Field(
        None, description="Model less market volatility, under the fit's own weights"
    )
