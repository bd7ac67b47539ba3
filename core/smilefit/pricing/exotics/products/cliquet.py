"""The sum of the returns between dates, each clipped."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import Notice
from smilefit.base.schema import Number, Positive
from smilefit.market.plausibility import percent_like
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Seasoned
from smilefit.pricing.exotics.terms import Terms

_PERCENT_LIKE = 1.0


class Cliquet(Seasoned):
    """It pays notional·max(global_floor, the sum of the clipped simple returns).

    With `past_fixings`, the first of those began the first period, and the last the running one.
    """

    kind: Literal["cliquet"]
    observations: Observations
    local_floor: Number | None = Field(None, description="Of each return: -0.02 is a 2% loss")
    local_cap: Annotated[Number, Field(gt=-1)] | None = None
    global_floor: Number | None = None
    notional: Positive = 1.0

    starts_later = True

    @model_validator(mode="after")
    def _has_periods_and_room(self) -> Self:
        if self.observations == "continuous":
            raise InputError("a cliquet has periods: give observations as a number, or as dates")
        if self._floor > self._cap:
            raise InputError(
                f"local_floor is {self._floor:g}, above local_cap of {self._cap:g}: swap them",
                code="conflicting_fields",
            )
        return self

    @property
    def _floor(self) -> float:
        return -1.0 if self.local_floor is None else max(self.local_floor, -1.0)

    @property
    def _cap(self) -> float:
        return np.inf if self.local_cap is None else self.local_cap

    def size(self, terms: Terms) -> float:
        return self.notional

    @property
    def _earned(self) -> float:
        """In the periods that are over."""
        returns = np.expm1(np.diff(np.log(self.past_fixings)))
        return float(np.clip(returns, self._floor, self._cap).sum())

    def _sum_of_returns(self, terms: Terms, floor: float, cap: float) -> Replica:
        assert terms.dates is not None
        periods, grown = (np.append(0.0, terms.dates[:-1]), terms.dates), np.ones(terms.dates.size)
        grown[0] = terms.spot / self.last_fixing(terms)
        calls = [
            terms.returns(*periods, (1.0 + level) / grown, 1.0).scaled(sign * grown)
            for level, sign in ((floor, self.notional), (cap, -self.notional))
            if level < np.inf
        ]
        cash = self.notional * terms.dates.size * floor + self.notional * self._earned
        return Replica(Claims.joined(calls), cash)

    def replica(self, terms: Terms) -> Replica | None:
        assert terms.dates is not None
        count = terms.dates.size
        # What the global floor asks of each period to come.
        floor = -np.inf if self.global_floor is None else (self.global_floor - self._earned) / count
        if floor <= self._floor or count == 1 or floor >= self._cap:
            return self._sum_of_returns(terms, max(floor, self._floor), max(floor, self._cap))
        return None

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        first = np.log(self.last_fixing(terms))
        returns = np.expm1(np.diff(paths.observed, axis=0, prepend=first))
        total = np.clip(returns, self._floor, self._cap).sum(axis=0) + self._earned
        paid: Floats = np.maximum(self.notional * total, self.bounds(terms)[0])
        return paid

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        return [Controls(self._sum_of_returns(terms, self._floor, self._cap).claims, is_sum=True)]

    def bounds(self, terms: Terms) -> tuple[float, float]:
        assert terms.dates is not None
        floor = -np.inf if self.global_floor is None else self.global_floor
        low, high = (self._earned + terms.dates.size * each for each in (self._floor, self._cap))
        return self.notional * max(floor, low), self.notional * max(floor, high)

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        return super().notices(terms, field) + [
            percent_like(f"{field}.{name}", level)
            for name in ("local_floor", "local_cap", "global_floor")
            if abs(level := getattr(self, name) or 0.0) > _PERCENT_LIKE
        ]
