"""The returns of a request, checked and put in a unit that suits the search."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.estimation.request import EstimationRequest

_MAX_LOG_RETURN = 10.0
_LEAST_DEVIATION = 1e-9
_NORMAL_QUARTILE = 0.6745


def log_returns(request: EstimationRequest, fewest: int) -> Floats:
    """The series as log returns. Raises InputError if nothing can be estimated from it."""
    if request.prices is None:
        field, returns = "returns", np.array(request.returns, dtype=float)
    else:
        field, returns = "prices", _returns_between(np.array(request.prices, dtype=float))
    if returns.size < fewest:
        raise InputError(
            f"{request.model} needs at least {fewest} returns ({fewest + 1} prices), and the "
            f"series has {returns.size}: give a longer one",
            field=field,
            code="series_too_short",
        )
    largest = int(np.abs(returns).argmax())
    if abs(returns[largest]) > _MAX_LOG_RETURN:
        place = f"{field}[{largest + (field == 'prices')}]"
        remedy = (
            "correct that price"
            if field == "prices"
            else "returns are decimals (0.01 is 1%), and prices go in `prices`"
        )
        raise InputError(
            f"{place} means a log return of {returns[largest]:g} in one period: {remedy}",
            field=place,
        )
    if returns.std() < _LEAST_DEVIATION:
        raise InputError(
            f"every return is {returns[0]:.6g}, so there is no volatility to estimate: "
            "give a series that moves",
            field=field,
        )
    return returns


def _returns_between(prices: Floats) -> Floats:
    if (prices <= 0).any():
        index = int((prices <= 0).argmax())
        raise InputError(
            f"prices[{index}] is {prices[index]:g}, and only a price above zero has a log "
            "return: leave it out, or if the series holds log returns give it as `returns`",
            field=f"prices[{index}]",
        )
    return np.diff(np.log(prices))


@dataclass(frozen=True)
class Sample:
    """The distinct returns and how often each occurs, as (return − centre) / unit."""

    values: Floats
    counts: Floats
    centre: float
    unit: float
    periods_per_year: float

    @classmethod
    def of(cls, returns: Floats, periods_per_year: float) -> Self:
        # The unit is a typical move. A crash must not inflate it, nor stale prices shrink it.
        centre = float(np.median(returns))
        typical = np.median(np.abs(returns[returns != 0] - centre)) / _NORMAL_QUARTILE
        unit = float(np.clip(typical, returns.std() / 50, returns.std()))
        values, counts = np.unique((returns - centre) / unit, return_counts=True)
        return cls(values, counts.astype(float), centre, unit, periods_per_year)

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.counts @ self.values) / self.size

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.counts @ (self.values - self.mean) ** 2 / self.size))

    @property
    def vol(self) -> float:
        """By the year, and in the returns' own unit."""
        return float(self.deviation * self.unit * np.sqrt(self.periods_per_year))

    @property
    def normal_log_likelihood(self) -> float:
        return float(-self.size * np.log(np.sqrt(2 * np.pi * np.e) * self.deviation * self.unit))

    def grouped(self, width: float) -> Self:
        """With neighbouring returns merged at their mean: nearly the same likelihood, cheaper."""
        _, group = np.unique(np.round(self.values / width), return_inverse=True)
        counts = np.bincount(group, self.counts).astype(float)
        values = np.bincount(group, self.counts * self.values) / counts
        return replace(self, values=values, counts=counts)
