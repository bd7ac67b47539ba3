"""What a caller asks an estimation for."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from smilefit.base.errors import InputError
from smilefit.base.schema import Name, Number, Request
from smilefit.models import ModelName

MAX_OBSERVATIONS = 100_000


def _estimable(model: str) -> str:
    if model not in ("kou", "merton", "black_scholes"):
        raise InputError(
            f"'{model}' cannot be estimated from returns: use kou, merton or black_scholes"
        )
    return model


class EstimationRequest(Request):
    """Estimate a model by maximum likelihood from `prices` or from log `returns`."""

    model: Annotated[ModelName, AfterValidator(_estimable)] = Field(
        "kou",
        description="`kou`, `merton` or `black_scholes`, which need at least 30, 25 and 10 returns",
    )
    prices: list[Number] | None = Field(
        None, max_length=MAX_OBSERVATIONS, fail_fast=True, description="One a period, oldest first"
    )
    returns: list[Number] | None = Field(
        None,
        max_length=MAX_OBSERVATIONS,
        fail_fast=True,
        description="Log returns as decimals, one a period",
    )
    periods_per_year: float = Field(
        252, strict=True, ge=1, le=1e8, description="252 for trading days, 52 weekly, 12 monthly"
    )
    underlying: Name | None = Field(
        None, description="A label to find the job by. An estimate enters no history"
    )

    @model_validator(mode="after")
    def _one_series(self) -> Self:
        if (self.prices is None) == (self.returns is None):
            given = "neither" if self.prices is None else "both"
            raise InputError(
                f"give either prices or returns; the request has {given}",
                field="prices",
                code="missing_field" if self.prices is None else "conflicting_fields",
            )
        return self
