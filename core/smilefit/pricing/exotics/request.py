"""What a caller asks for exotics, and what comes back."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_PRODUCTS
from smilefit.base.notices import WithNotices
from smilefit.base.schema import Moment, Name, Positive
from smilefit.display.frames import by_column, frame
from smilefit.display.result import Printable
from smilefit.display.summary import Outline, block_of, counted, notes, number
from smilefit.pricing.exotics.products import AnyProduct
from smilefit.pricing.request import PricedFrom

if TYPE_CHECKING:
    from pandas import DataFrame

DynamicsName = Literal["model", "local_vol", "stochastic_local_vol"]

_FEW_PRODUCTS, _ROUNDING = 5, 1e-12
_ERRORS = {
    "price": "standard_error",
    "delta": "delta_standard_error",
    "vega": "vega_standard_error",
}
_FIGURES = (
    "price",
    "fair_variance",
    "share_beyond_quotes",
    "standard_error",
    "delta",
    "delta_standard_error",
    "vega",
    "vega_standard_error",
    "method",
    "iv_rmse",
    "fits_well",
)


class ExoticsRequest(PricedFrom):
    """Exotics to price, from `model`, `params` and `market`, a stored fit or a whole comparison."""

    comparison: Name | None = Field(None, description="A comparison's job id, to use all its fits")
    products: list[AnyProduct] = Field(min_length=1, max_length=MAX_PRODUCTS, fail_fast=True)
    dynamics: DynamicsName = Field(
        "model",
        description="The last two reprice a fit's marks",
    )
    tolerance: float = Field(
        1e-4,
        strict=True,
        ge=1e-8,
        le=0.1,
        description="The standard error to reach, as a share of the spot or the notional. Half of "
        "it takes four to six times as long",
    )
    seed: int = Field(0, strict=True, ge=0, lt=2**63)
    max_iv_rmse: Positive | None = Field(
        None,
        description="With a comparison, the largest error of a model that counts in the `range`. "
        "By default twice the least, and at least 0.005 above it",
    )

    sources = (*PricedFrom.sources, "comparison")

    @model_validator(mode="after")
    def _may_use_marks(self) -> Self:
        if self.dynamics != "model" and self.marks is False:
            message = f"{self.dynamics} reprices the marks, and marks is false: leave it out"
            raise InputError(message, field="marks", code="conflicting_fields")
        return self

    @model_validator(mode="after")
    def _suits_a_comparison(self) -> Self:
        if self.comparison is None and self.max_iv_rmse is not None:
            raise InputError(
                "max_iv_rmse picks among a comparison's models: give comparison, or leave it out",
                field="max_iv_rmse",
                code="conflicting_fields",
            )
        for name in ("model", "paces"):
            if self.comparison is not None and getattr(self, name) is not None:
                message = f"a comparison's fits each have their own {name}: leave it out"
                raise InputError(message, field=name, code="conflicting_fields")
        return self


class ExoticPrice(WithNotices):
    price: float
    fair_variance: float | None = Field(None, description="A variance swap's")
    share_beyond_quotes: float | None = Field(
        None,
        description="Of a swap's variance to come, the part that the quoted strikes do not "
        "replicate",
    )
    standard_error: float | None = Field(description="Null where nothing was simulated")
    delta: float = Field(description="To the spot, with the product's fields held")
    delta_standard_error: float | None = None
    vega: float | None = Field(
        None, description="To a parallel shift of the marks, where the price rests on them"
    )
    vega_standard_error: float | None = None
    method: Literal["closed_form", "transform", "replication", "simulation"]
    paths: int | None = None
    steps: int | None = None
    tolerance_met: bool = Field(True, description="False if the work ran out first")
    warnings: list[str] = Field(default_factory=list, description="The message of each notice")


class ModelPrice(ExoticPrice):
    """Under one of a comparison's fits, or one of the dynamics of a fit that has marks."""

    iv_rmse: float = Field(description="The error on the vanillas, of the fit or its marks")
    fits_well: bool = Field(description="Whether it counts in the range")
    calibration: str | None = None


class ExoticResult(ExoticPrice):
    """With a comparison, its own numbers are those of the best-ranked model that fits well."""

    model: str
    by_model: dict[str, ModelPrice] | None = Field(
        None,
        description="Under each of a comparison's models, or each dynamics of a fit with marks",
    )
    range: tuple[float, float] | None = Field(
        None, description="The lowest and the highest price under the models that fit well"
    )
    alternatives_range: tuple[float, float] | None = Field(
        None, description="The lowest and the highest price under the fit and its alternatives"
    )


class ExoticsResult(Printable, WithNotices):
    """Each product's price; from a comparison, under each of its models."""

    model: str | None = Field(description="Null for a comparison")
    calibration: str | None = Field(None, description="The stored fit that was used")
    comparison: str | None = None
    dynamics: DynamicsName = "model"
    valuation_date: Moment | None = Field(
        None, description="The stored fit's own, whatever the request's; with params, the market's"
    )
    results: list[ExoticResult] = Field(description="In the order asked")

    # As they were asked, for the summary.
    _products: Sequence[AnyProduct] = ()

    def to_frame(self) -> "DataFrame":
        """One row for each product and model."""
        return frame(by_column(self._rows()))

    def _rows(self) -> Iterator[dict[str, Any]]:
        for place, result in enumerate(self.results):
            name = result.model if self.dynamics == "model" else self.dynamics
            alone: Mapping[str, ExoticPrice] = {name: result}
            for model, own in (result.by_model or alone).items():
                figures = {name: getattr(own, name, None) for name in _FIGURES}
                known = {name: each for name, each in figures.items() if each is not None}
                yield {"product": place, "model": model} | known

    def _outline(self, whole: bool) -> Outline:
        terms = [
            f"{place}: {product.kind}"
            + "".join(f", {name} {each}" for name, each in _given(product).items()) * whole
            for place, product in enumerate(self._products)
        ]
        ranges = [
            f"{place}: "
            + "; ".join(
                f"{ends[0]:.5g} to {ends[1]:.5g}{over}"
                for ends, over in ((each.range, ""), (each.alternatives_range, " (alternatives)"))
                if ends
            )
            for place, each in enumerate(self.results)
            if each.range or each.alternatives_range
        ]
        return Outline(
            counted(len(self.results), "exotic option"),
            terms if whole or len(terms) <= _FEW_PRODUCTS else [],
            [block_of(_with_errors(by_column(self._rows())), whole)],
            self.notices,
            notes("Range over the models that fit well", ranges, whole),
        )


def _with_errors(columns: dict[str, Any]) -> dict[str, Any]:
    """The columns in their order, with each simulated number beside its error."""
    for name, errors in _ERRORS.items():
        if errors in columns:
            pairs = zip(columns[name], columns.pop(errors), strict=True)
            columns[name] = np.array([_give_or_take(*pair) for pair in pairs])
    return {name: columns[name] for name in ("product", "model", *_FIGURES) if name in columns}


def _give_or_take(amount: float, error: float) -> str:
    """It ends at the error's second digit."""
    if not error > _ROUNDING:
        return number(round(amount, 12), "z.8g")
    digits = max(1 - int(np.floor(np.log10(error))), 0)
    return f"{amount:z.{digits}f} ± {error:.{digits}f}"


def _given(product: AnyProduct) -> dict[str, Any]:
    return product.model_dump(mode="json", exclude_unset=True, exclude={"kind"})
