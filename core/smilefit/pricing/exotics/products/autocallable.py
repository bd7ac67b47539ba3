"""A note that pays coupons, ends early if the spot is high, and shares its loss if it is low."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_OBSERVATIONS
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import NonNegative, Positive
from smilefit.market.plausibility import percent_like
from smilefit.pricing.exotics.claims import Claims, Controls
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Product
from smilefit.pricing.exotics.terms import Terms

_PERCENT_LIKE = {"coupon": 0.5, "call_level": 10, "coupon_level": 10, "protection_level": 10}
# Most notes are called on one of their first dates.
_FIRST_DATES, _LATER_DATES = 3, 4
# A path with no volatility that ends on a level has reached it.
_ROUNDING = 1e-12


class Autocallable(Product):
    """A note with coupons, which ends once it is called. Levels are shares of `initial_spot`."""

    kind: Literal["autocallable"]
    observations: Observations
    coupon: NonNegative = Field(description="On each date, as a share of the notional")
    protection_level: NonNegative = Field(description="Below it at the maturity, the loss is borne")
    call_level: Positive = Field(1.0, description="At or above it, the notional is paid back")
    coupon_level: NonNegative | None = Field(
        None, description="At or above it, a coupon is paid. By default `call_level`"
    )
    memory: bool = Field(False, strict=True, description="A coupon brings those that were missed")
    missed_coupons: Annotated[int, Field(strict=True, ge=0, le=MAX_OBSERVATIONS)] = Field(
        0, description="With `memory`, how many are owed from before today"
    )
    initial_spot: Positive | None = Field(
        None, description="By default today's spot, and the delta is then about zero"
    )
    notional: Positive = 1.0

    surprise = 0.5

    @model_validator(mode="after")
    def _has_dates(self) -> Self:
        if self.observations == "continuous":
            raise InputError("an autocallable has dates: give observations as a number, or a list")
        return self

    @property
    def _coupon_level(self) -> float:
        return self.call_level if self.coupon_level is None else self.coupon_level

    def size(self, terms: Terms) -> float:
        return self.notional

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        initial = (self.initial_spot or terms.spot) * (1.0 - _ROUNDING)
        alive, paid, owed = np.ones(paths.final.size), 0.0, float(self.missed_coupons)
        for observed, accrual in zip(paths.observed, terms.accrual(paths)[paths.rows], strict=True):
            level = np.exp(observed) / initial
            owed = self.memory * owed + 1.0
            coupons, is_called = owed * (level >= self._coupon_level), level >= self.call_level
            paid = paid + alive * accrual * (self.coupon * coupons + is_called)
            owed, alive = owed - coupons, alive * ~is_called
        final = paths.final / initial
        return self.notional * (paid + alive * np.where(final < self.protection_level, final, 1.0))

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        assert terms.dates is not None
        t, initial = terms.maturity, self.initial_spot or terms.spot
        dates = np.unique([*terms.dates[:_FIRST_DATES], *terms.some_of(times, _LATER_DATES), t])
        levels = initial * np.unique([self.call_level, self._coupon_level])[:, None]
        protected = initial * self.protection_level
        pieces = [
            terms.vanillas(dates, levels, 1.0, self.notional, digital=True),
            terms.vanillas(t, protected, -1.0, self.notional, digital=True),
            terms.vanillas(t, protected, -1.0, self.notional / initial),
        ]
        return [Controls(Claims.joined(pieces))]

    def has_cap(self, terms: Terms) -> bool:
        return True

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        found = [
            percent_like(f"{field}.{name}", level)
            for name, most in _PERCENT_LIKE.items()
            if (level := getattr(self, name) or 0.0) > most
        ]
        if self.missed_coupons and not self.memory:
            message = 'missed_coupons are paid only with "memory": true'
            found.append(notice("field_not_used", message, field=f"{field}.missed_coupons"))
        return found
