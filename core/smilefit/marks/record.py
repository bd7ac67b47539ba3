"""Marks as results hold them, and as they are stored."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_EVENTS, MAX_FITTED_MATURITIES
from smilefit.base.schema import Moment, Number, Positive, Result
from smilefit.market.clock import Calendar, ClosedDayWeight
from smilefit.marks.smiles import Knots, Smiles

_LogVariance = Annotated[float, Field(ge=-300, le=300)]


class MarkedSmile(Result):
    maturity: Positive
    expiry: Moment | None = None
    atm_vol: float = Field(description="At the forward")
    skew: float = Field(description="The slope of the volatility there to log(strike / forward)")
    inside_spread: float | None = Field(None, description="Of this expiry's quotes")
    scale: Positive = Field(description="a, in u = asinh(log(strike / forward) / a)")
    coefficients: list[_LogVariance] = Field(
        min_length=4, max_length=1000, description="Of cubic B-splines in u, for log total variance"
    )


class MarkedEvent(Result):
    time: Moment
    move: Annotated[float, Field(ge=0, le=1e3)] = Field(
        description="The deviation of the jump in the log price"
    )
    implied: bool = Field(description="From the term structure, since none was given")


class UnnamedEvent(Result):
    """More variance between two expiries than their neighbours explain. It is on no clock."""

    after: float = Field(description="A maturity; 0 if it lies before the first expiry")
    by: float = Field(description="The next maturity")
    move: float


class MarkFigures(Result):
    """How well the marks fit, and the events on their clock."""

    inside_spread: float | None = Field(
        None, description="Share priced within bid and ask, if quoted"
    )
    iv_rmse: float
    iv_max_error: float
    quotes_used: int
    events: list[MarkedEvent] = Field(max_length=MAX_EVENTS)


class Marks(MarkFigures):
    """A smooth surface of implied volatility, free of arbitrage, that vanillas are priced from."""

    outvoted: list[int] = Field(
        description="The places of the quotes that the others contradict, and that the marks miss"
    )
    valuation_date: Moment | None = Field(
        None,
        description="Null where the quotes have no dates: the marks then keep their maturities",
    )
    calendar: Calendar
    closed_day_weight: ClosedDayWeight
    unnamed_events: list[UnnamedEvent] = Field(
        description="Steps in the term structure that no event explains. They are on no clock"
    )
    first_knot: Number = Field(description="Of the splines")
    knot_step: Annotated[float, Field(ge=1e-3, le=10)] = Field(description="Of the splines")
    smiles: list[MarkedSmile] = Field(
        min_length=1,
        max_length=MAX_FITTED_MATURITIES,
        description="By expiry: `atm_vol`, the `skew` to the log strike, and the spline",
    )

    @model_validator(mode="after")
    def _is_a_surface(self) -> Self:
        for one, other in pairwise(self.smiles):
            if one.maturity >= other.maturity or len(one.coefficients) != len(other.coefficients):
                message = "smiles must rise in maturity, and have as many coefficients each"
                raise InputError(message, field="smiles")
        return self

    def maturities(self) -> Floats:
        return np.array([each.maturity for each in self.smiles])

    def splines(self) -> Smiles:
        coefficients = np.array([each.coefficients for each in self.smiles])
        knots = Knots(self.first_knot, self.knot_step, coefficients.shape[1])
        return Smiles(knots, np.array([each.scale for each in self.smiles]), coefficients)

    def __repr__(self) -> str:
        """The coefficients would fill many screens."""
        figures = ("inside_spread", "iv_rmse", "calendar", "events")
        shown = ", ".join(f"{name}={getattr(self, name)!r}" for name in figures)
        return f"Marks({shown}, smiles=<{len(self.smiles)}>)"

    __str__ = __repr__
