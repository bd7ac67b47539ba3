"""Cash dividends, as a user gives them."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_DIVIDENDS
from smilefit.base.schema import Moment, NonNegative, Request
from smilefit.market.dates import Maturity, year_fraction
from smilefit.market.forward_curve import SAME_TIME


class Dividend(Request):
    """The spot drops by `amount` at `ex_date`, or after `maturity` years."""

    ex_date: Moment | None = Field(None, description="A bare date means the start of that day")
    maturity: Maturity | None = Field(None, description="Years or a tenor, in place of ex_date")
    amount: NonNegative = Field(description="In the units of the spot")

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if (self.ex_date is None) == (self.maturity is None):
            raise InputError(
                "a dividend needs an ex_date or a maturity in years, and not both",
                code="conflicting_fields" if self.ex_date else "missing_field",
            )
        return self

    def years_from(self, today: date | None) -> float:
        """Negative for a dividend that is past. A bare date is in the zone of `today`."""
        ex_date = self.ex_date
        if ex_date is None:
            return self.maturity or 0.0
        if today is None:
            raise InputError(
                f"market.dividends has the ex_date {ex_date}, but there is no date to count from: "
                "give market.valuation_date, or a maturity in years",
                field="market.valuation_date",
                code="missing_field",
            )
        if isinstance(today, datetime) and not isinstance(ex_date, datetime):
            ex_date = datetime.combine(ex_date, time(), today.tzinfo)
        return year_fraction(today, ex_date)


Dividends = Annotated[list[Dividend], Field(max_length=MAX_DIVIDENDS, fail_fast=True)]


def schedule(dividends: Sequence[Dividend], today: date | None) -> tuple[Floats, Floats]:
    """The years to each drop that is still to come, rising, and its amount."""
    times = np.array([each.years_from(today) for each in dividends])
    amounts = np.array([each.amount for each in dividends])
    is_ahead = (times > SAME_TIME) & (amounts > 0)
    distinct, place = np.unique(times[is_ahead], return_inverse=True)
    return distinct, np.bincount(place, amounts[is_ahead]).astype(float)
