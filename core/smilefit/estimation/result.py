"""What an estimation reports."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from smilefit.base.notices import WithNotices
from smilefit.calibration.result import Uncertainty
from smilefit.calibration.result.outlines import parameter_block
from smilefit.display.frames import frame
from smilefit.display.report import write_report
from smilefit.display.result import Savable
from smilefit.display.summary import Block, Outline
from smilefit.models import find_model
from smilefit.pricing.priceable import Priceable

if TYPE_CHECKING:
    from pandas import DataFrame

_FIGURES = ("intensity_up", "intensity_down", "drift", "expected_return", "total_vol")


class EstimationResult(Priceable, Savable, WithNotices):
    """Real-world parameters, by the year. Pricing replaces the drift by the risk-neutral one."""

    model: str
    params: dict[str, float] = Field(description="Under the pricing names")
    drift: float = Field(description="μ in dS/S = μ dt + vol dW + jumps: the drift between jumps")
    intensity_up: float | None = Field(description="Up jumps a year; for kou only")
    intensity_down: float | None = Field(description="Down jumps a year; for kou only")
    expected_return: float = Field(description="log E[S(1)/S(0)], jumps included")
    total_vol: float = Field(description="Standard deviation of a year's log return, with jumps")
    log_likelihood: float
    aic: float
    bic: float
    observations: int = Field(description="The number of returns")
    periods_per_year: float
    uncertainty: Uncertainty = Field(description="Of params and of the five figures after them")

    # Estimates of the models within this one, for its summary.
    _simpler: tuple["EstimationResult", ...] = ()

    def to_frame(self) -> "DataFrame":
        """The value and the standard error of each parameter and figure, by name."""
        values = self._values()
        errors = np.array([self.uncertainty.standard_errors.get(name) for name in values], float)
        return frame({"value": list(values.values()), "standard_error": errors}, list(values))

    def report(self, path: str | PathLike[str]) -> None:
        """Write the estimate as one HTML page, which needs no server."""
        model = find_model(self.model).describe().model_dump()
        drawn = {"result": self.model_dump(mode="json"), "model": model}
        write_report(path, self.model + self._on(), self._source.reading, drawn)

    def _values(self) -> dict[str, float]:
        figures = {name: getattr(self, name) for name in _FIGURES}
        return self.params | {name: each for name, each in figures.items() if each is not None}

    def _outline(self, whole: bool) -> Outline:
        meanings = {name: type(self).model_fields[name].description or "" for name in _FIGURES}
        criteria = [
            [each.model, *(f"{x:.2f}" for x in (each.log_likelihood, each.aic, each.bic))]
            for each in (self, *self._simpler)
        ]
        return Outline(
            self.model + self._on(),
            [f"{self.observations:,} returns, {self.periods_per_year:g} a year"],
            [
                parameter_block(self.model, self._values(), self.uncertainty, whole, meanings),
                Block(["Model", ">Log-likelihood", ">AIC", ">BIC"], criteria),
            ],
            self.notices,
        )


def beside(result: EstimationResult, simpler: list[EstimationResult]) -> EstimationResult:
    copy = result.model_copy()
    copy._simpler = tuple(simpler)
    return copy
