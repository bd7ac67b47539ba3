"""What a caller may ask of the cleaning."""

from typing import Self

from pydantic import Field, model_validator

from smilefit.base.errors import InputError
from smilefit.base.schema import NonNegative, Positive, Request


class QuoteFilters(Request):
    """Which of the sound quotes to keep."""

    min_days: NonNegative = Field(
        6.0, description="Calendar days to expiry. The default gives way if it would leave nothing"
    )
    max_days: Positive | None = None
    min_strikes: int | None = Field(
        None,
        strict=True,
        ge=0,
        description="Usable strikes that an expiry needs. By default 3 for prices, or fewer if no "
        "expiry has that many, and 1 for volatilities",
    )
    min_traded_strikes: int = Field(
        0,
        strict=True,
        ge=0,
        description="Strikes with a volume that an expiry needs",
    )
    min_volume: NonNegative = 0.0
    min_open_interest: NonNegative = 0.0
    max_relative_spread: Positive = Field(
        0.5, description="The spread, or one tick, over the mid's time value. 2 keeps all"
    )
    min_moneyness: Positive | None = Field(None, description="Strike / forward")
    max_moneyness: Positive | None = Field(None, description="Strike / forward")
    drop_stale: bool = Field(
        True, strict=True, description="Drop prices that break monotonicity or convexity"
    )

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        for name, low, high in (
            ("days", self.min_days, self.max_days),
            ("moneyness", self.min_moneyness, self.max_moneyness),
        ):
            if low is not None and high is not None and low > high:
                raise InputError(
                    f"min_{name} of {low:g} is above max_{name} of {high:g}: lower the first",
                    field=f"filters.min_{name}",
                    code="conflicting_fields",
                )
        return self
