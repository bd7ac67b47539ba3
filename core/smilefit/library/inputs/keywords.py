"""The optional fields of requests, as keyword arguments that editors complete and check."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar, get_args

from pydantic import BaseModel

from smilefit.arguments import MarketLike, MomentLike, Points
from smilefit.calibration.request import PublishIf, Regularization
from smilefit.calibration.result import CalibrationResult
from smilefit.library.inputs.files import ProfileLike
from smilefit.marks.record import Marks
from smilefit.quotes import QuoteFilters

F = TypeVar("F", bound=Callable[..., Any])


# Choices are plain texts here, so that a loop over them passes a type checker too.
class FitControls(TypedDict, total=False):
    method: str
    method_options: Mapping[str, Any]
    objective: str
    weighting: str
    term_structure: str
    seed: int
    initial: Mapping[str, float] | CalibrationResult | str | None
    fixed: Mapping[str, float]
    bounds: Mapping[str, Sequence[float]]
    feller: bool
    holdout_maturities: Sequence[float | MomentLike]
    regularization: Regularization | Mapping[str, Any] | None
    time_limit: float | None
    underlying: str | None
    publish_if: PublishIf | Mapping[str, float] | None


class CalibrationControls(FitControls, total=False):
    marks: bool
    initial_marks: Marks | None


class ComparisonControls(FitControls, total=False):
    rank_by: str


class ReadingOptions(TypedDict, total=False):
    underlying: str | None
    valuation_date: MomentLike | None
    spot: float | None
    rate: float | Points | None
    dividend_yield: float | Points | None
    dividends: Points | None
    calendar: str | None
    closed_day_weight: float | None
    events: Sequence[Mapping[str, Any]] | None
    exercise: str
    expiry: MomentLike | None
    type: str | None
    maturity_unit: str | None
    strike_unit: str | None
    volatility_unit: str | None
    date_order: str | None
    decimal_mark: str | None
    sheet: str | Sequence[str] | None
    expiry_rule: str | None
    profile: ProfileLike | None
    columns: Mapping[str, str | int | None]
    filters: QuoteFilters | Mapping[str, Any]
    delta_convention: str | None
    atm: str | None
    strangle: str | None


class MarkingFields(FitControls, ReadingOptions, total=False):
    pass


class PositionOptions(TypedDict, total=False):
    """For the positions of a file."""

    model: str | None
    term_structure: str | None
    exercise: str | None
    multiplier: float | None
    date_order: str | None
    decimal_mark: str | None
    sheet: str | Sequence[str] | None
    expiry_rule: str | None
    profile: ProfileLike | None
    columns: Mapping[str, str | int | None]


class BookFields(PositionOptions, total=False):
    markets: Mapping[str, MarketLike]
    valuation_date: MomentLike | None
    greeks: Sequence[str]
    scenarios: Sequence[Mapping[str, Any]]
    as_of: MomentLike | None
    marks: bool | None
    max_age_days: float | None


class ExplainFields(PositionOptions, total=False):
    marks: bool | None
    settlements: Mapping[str, Mapping[Any, float]]


class ExoticsControls(TypedDict, total=False):
    dynamics: str
    marks: bool | None
    paces: Sequence[Any] | None
    tolerance: float
    seed: int
    max_iv_rmse: float | None
    max_age_days: float | None


def spelled_out(*requests: type[BaseModel]) -> Callable[[F], F]:
    """Put the keys of `**keywords: Unpack[…]` into the signature, with the requests' defaults.

    Type checkers read the annotation, but `help` and a notebook's completion read the signature.
    """
    fields = {name: field for each in requests for name, field in each.model_fields.items()}

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        (keywords,) = get_args(rest.annotation)
        named += [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=fields[name].default)
            for name in keywords.__annotations__
            if name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, rest])
        return function

    return decorate
