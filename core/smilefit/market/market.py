"""Spot and curves, and the forwards and discount factors that follow from them."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_CURVE_POINTS, MAX_MATURITY
from smilefit.base.notices import Notice
from smilefit.base.schema import Moment, Positive
from smilefit.market.clock import ClockFields
from smilefit.market.curve import Curve
from smilefit.market.dates import Dated, is_dated, latest_by, timed, year_fraction
from smilefit.market.dividends import Dividend, Dividends, schedule
from smilefit.market.forward_curve import Carry, Drops, ForwardCurve
from smilefit.market.plausibility import LARGEST_RATE, about_forwards, percent_like

_FEW_POINTS = 3
_YIELDS = ("rate", "dividend_yield")
_NONE = schedule((), None)

Rate = Annotated[float, Field(strict=True, ge=-100, le=100)]


class CurvePoint(Dated):
    value: Rate = Field(description="Zero rate to this maturity, continuously compounded")


class ForwardPoint(Dated):
    forward: Positive
    discount: Positive = Field(description="Today's value of 1 paid at this maturity")


def _shape(value: Any) -> str:
    return "curve" if isinstance(value, list | tuple) else "flat"


Yield = Annotated[
    Annotated[Rate, Tag("flat")]
    | Annotated[
        list[CurvePoint],
        Field(min_length=1, max_length=MAX_CURVE_POINTS, fail_fast=True),
        Tag("curve"),
    ],
    Discriminator(_shape),
]


def _largest(given: Yield | None) -> float:
    return max((each.value for each in given), key=abs) if isinstance(given, list) else given or 0.0


class _Counted(int):
    def __repr__(self) -> str:
        return f"<{self:,} points>"


class PartialMarket(ClockFields):
    """A market, or the changes to make to the market of a stored fit."""

    spot: Positive | None = None
    rate: Yield | None = Field(
        None,
        description="A number, or a zero curve of points with a `maturity` and a `value`. 0 if "
        "absent",
    )
    dividend_yield: Yield | None = Field(
        None,
        description="A number, or a zero curve of points with a `maturity` and a `value`. 0 if "
        "absent",
    )
    forwards: list[ForwardPoint] | None = Field(
        None,
        min_length=1,
        max_length=MAX_CURVE_POINTS,
        fail_fast=True,
        description="Points with a `maturity`, a `forward` and a `discount`, in place of those two",
    )
    dividends: Dividends | None = Field(
        None,
        description="Cash dividends. `dividend_yield` is then the borrow, and `forwards` are net "
        "of them",
    )
    valuation_date: Moment | None = Field(None, description="What dates count from")

    @model_validator(mode="after")
    def _one_kind_of_carry(self) -> Self:
        if self.forwards and not (self.rate is None and self.dividend_yield is None):
            raise InputError(
                "forwards stand in place of rate and dividend_yield: give one or the other",
                code="conflicting_fields",
            )
        return self

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """An index has dozens of forwards, which would fill a screen."""
        for name, value in super().__repr_args__():
            if isinstance(value, list) and len(value) > _FEW_POINTS:
                yield name, _Counted(len(value))
            elif value is not None:
                yield name, value


def about_rates(market: PartialMarket) -> list[Notice]:
    rates = {f"market.{name}": _largest(getattr(market, name)) for name in _YIELDS}
    return [percent_like(name, at) for name, at in rates.items() if abs(at) > LARGEST_RATE]


class Counting:
    """What counts time from a valuation date: a market as it is given, and one that is ready."""

    if TYPE_CHECKING:

        @property
        def valuation_date(self) -> date | None: ...
        @property
        def timed_expiries(self) -> Sequence[datetime]: ...
        @property
        def dividends(self) -> Sequence[Dividend] | None: ...

    def maturities(self, items: Sequence[Dated], field: str) -> Floats:
        """Years to each item; negative for an expiry in the past. `field` names them in errors."""
        return self.years([item.maturity for item in items], [item.expiry for item in items], field)

    def years(self, maturity: list[float | None], expiry: list[date | None], field: str) -> Floats:
        """The same from the items' two columns."""
        if None not in maturity and not any(expiry):
            return np.array(maturity, float)
        pairs = list(zip(maturity, expiry, strict=True))
        first_rows = dict(zip(reversed(pairs), reversed(range(len(pairs))), strict=True))
        known = {
            pair: self.years_to(*pair, f"{field}[{first_rows[pair]}]")
            for pair in dict.fromkeys(pairs)
        }
        return np.fromiter(map(known.__getitem__, pairs), float, len(pairs))

    def years_until(self, expiry: date, field: str) -> float:
        """A bare date means its midnight, unless the forwards say at what time options expire.

        Then it takes the time of the last forward on that day, or else of the one before.
        """
        if self.valuation_date is None:
            raise InputError(
                f"{field} is {expiry}, but there is no date to count from: "
                "give market.valuation_date, or a maturity in years",
                field="market.valuation_date",
                code="missing_field",
            )
        if not isinstance(expiry, datetime) and self.timed_expiries:
            expiry = datetime.combine(expiry, latest_by(self.timed_expiries, expiry).timetz())
        years = year_fraction(self.valuation_date, expiry)
        if years > MAX_MATURITY:
            message = f"{field} is {expiry}: use one within {MAX_MATURITY:g} years"
            raise InputError(message, field=field)
        return years

    def drops(self, elapsed: float = 0.0) -> Drops:
        """The dividends that are still to come after so many years, counted from then."""
        if not self.dividends:
            return _NONE
        return schedule(self.dividends, self.valuation_date, self.timed_expiries, elapsed)

    def years_to(self, maturity: float | None, expiry: date | None, field: str) -> float:
        if expiry is None and maturity is not None:
            return maturity
        if expiry is None:
            message = f"{field} needs a maturity in years, or an expiry date"
            raise InputError(message, field=field, code="missing_field")
        years = self.years_until(expiry, f"{field}.expiry")
        if maturity is not None and abs(maturity - years) > 1 / 365:
            raise InputError(
                f"{field} has maturity {maturity:g}, but its expiry {expiry} is "
                f"{years:.6g} years away: give only one of the two",
                field=field,
                code="conflicting_fields",
            )
        return years if maturity is None else maturity

    def zero_curve(self, given: float | list[CurvePoint] | None, field: str) -> Curve:
        if not isinstance(given, list):
            return Curve.flat(given or 0.0)
        times = self.maturities(given, field)
        values = np.array([point.value for point in given])
        # A zero rate at time zero accumulates nothing, so it says nothing about the curve.
        later = times != 0
        if not later.any():
            return Curve.flat(values[0])
        return Curve.through(times[later], (times * values)[later], field, is_dated=is_dated(given))


class Market(PartialMarket, Counting):
    """The spot, and its carry as flat rates, zero curves or forwards."""

    spot: Positive

    @property
    def has_rates(self) -> bool:
        return self.rate is not None or self.forwards is not None

    @cached_property
    def timed_expiries(self) -> list[datetime]:
        return timed(point.expiry for point in self.forwards or ())

    def carry(self, t: Floats) -> Carry:
        return self.forward_curve().carry(t)

    def forward_curve(self) -> ForwardCurve:
        dividends = self.drops()
        if points := self.forwards:
            columns = self._columns(points)
            return ForwardCurve.through(self.spot, *columns, dividends, is_dated=is_dated(points))
        interest = self.zero_curve(self.rate, "market.rate")
        income = self.zero_curve(self.dividend_yield, "market.dividend_yield")
        return ForwardCurve(self.spot, interest, income, *dividends)

    def notices(self) -> list[Notice]:
        """About the numbers that look like slips."""
        if not self.forwards:
            return about_rates(self)
        t, forward, discount = self._columns(self.forwards)
        return about_forwards(self.spot, t, forward, discount, self.drops().paid_by(t))

    def warnings(self) -> list[str]:
        return [each.message for each in self.notices()]

    def _columns(self, points: list[ForwardPoint]) -> tuple[Floats, Floats, Floats]:
        """The forwards' maturities, amounts and discount factors."""
        forward, discount = np.array([(point.forward, point.discount) for point in points]).T
        return self.maturities(points, "market.forwards"), forward, discount
