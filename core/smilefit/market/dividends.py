"""Cash dividends, as a user gives them.

A `maturity`, or an `ex_date` with a time, is both the drop and the last chance to exercise. A bare
date has that chance at the close of the weekday before, whether or not it is a holiday. The drop
comes as the date begins, so an option that expires on it sees the drop.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_DIVIDENDS
from smilefit.base.schema import Moment, NonNegative, Request
from smilefit.market.dates import MINUTE, USUAL_CLOSE, Maturity, latest_by, year_fraction
from smilefit.market.forward_curve import SAME_TIME, Drops

# By weekday, from Monday.
_DAYS_SINCE_CLOSE = (3, 1, 1, 1, 1, 1, 2)


class Dividend(Request):
    """The spot drops by `amount` at `ex_date`, or after `maturity` years."""

    ex_date: Moment | None = Field(
        None, description="With a bare date, the last chance to exercise is the close before it"
    )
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
        """Negative for a dividend that is past."""
        return self.timing(today, (), 0.0)[0]

    def timing(
        self, today: date | None, expiries: Sequence[datetime], elapsed: float
    ) -> tuple[float, float]:
        """Years from `today` to the drop, and to the last chance to exercise before it."""
        ex_date = self.ex_date
        if ex_date is None:
            return self.maturity or 0.0, self.maturity or 0.0
        if today is None:
            raise InputError(
                f"market.dividends has the ex_date {ex_date}, but there is no date to count from: "
                "give market.valuation_date, or a maturity in years",
                field="market.valuation_date",
                code="missing_field",
            )
        drop = year_fraction(today, ex_date)
        if isinstance(ex_date, datetime):
            return drop, drop
        close = year_fraction(today, _close_before(ex_date, today, expiries))
        if not isinstance(today, datetime):
            return drop, close
        local = year_fraction(today, datetime.combine(ex_date, time(), today.tzinfo))
        if expiries:  # Far to the east of the exchange, the day starts before its close.
            return max(local, close + MINUTE), close
        # A bare expiry on the ex-date means its midnight in UTC, and must see the drop.
        return min(drop, local) if drop > elapsed + SAME_TIME else local, close


class RolledDividend(Dividend):
    """In years from another day, with the `lead` that its ex-date gave it."""

    lead: float

    def timing(self, *_: object) -> tuple[float, float]:
        return self.maturity or 0.0, (self.maturity or 0.0) - self.lead


Dividends = Annotated[list[Dividend], Field(max_length=MAX_DIVIDENDS, fail_fast=True)]


def schedule(
    dividends: Sequence[Dividend],
    today: date | None,
    expiries: Sequence[datetime] = (),
    elapsed: float = 0.0,
) -> Drops:
    """Those still to come, `elapsed` years after `today`. Timed `expiries` tell the close."""
    rows = [(*each.timing(today, expiries, elapsed), each.amount) for each in dividends]
    ahead = [row for row in rows if row[0] > elapsed + SAME_TIME and row[2] > 0]
    times, closes, amounts = np.reshape(ahead, (-1, 3)).T
    distinct, first, place = np.unique(times, return_index=True, return_inverse=True)
    leads = np.maximum(times - closes, 0.0)[first]
    return Drops(distinct - elapsed, np.bincount(place, amounts).astype(float), leads)


def _close_before(ex_date: date, today: date, expiries: Sequence[datetime]) -> date:
    """That of the last weekday, on the clock that the market counts by."""
    day = ex_date - timedelta(_DAYS_SINCE_CLOSE[ex_date.weekday()])
    if expiries:
        return datetime.combine(day, latest_by(expiries, day).timetz())
    if isinstance(today, datetime) and today.time() != time():
        # A later hour is most likely a close that is written in a zone further east.
        return datetime.combine(day, max(today.time(), USUAL_CLOSE), today.tzinfo)
    return day  # Whole days run from close to close.
