"""What an estimation reports."""

from pydantic import Field

from smilefit.base.notices import WithNotices
from smilefit.calibration.result import Uncertainty


class EstimationResult(WithNotices):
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
