"""What all products share: their dates, and the questions that the pricer asks them."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_OBSERVATIONS
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import Moment, Positive
from smilefit.market import Dated, ReadyMarket
from smilefit.market.dates import Tenor, Years, tenor_years
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.terms import Terms
from smilefit.pricing.quoted_strikes import QuotedStrikes
from smilefit.pricing.request import CallOrPut

_ROUNDING = 1e-9
# A last fixing that is so many times the spot, or the spot so many times it, looks like a slip.
_FAR_FIXING = 3.0

Payoff = Callable[[Terms, Paths], Floats]


def time_shape(given: Any) -> str:
    if tenor_years(given) is not None:
        return "tenor"
    return "a date" if isinstance(given, str | date) else "years"


def _schedule_shape(given: Any) -> str:
    return "word" if isinstance(given, str) else "list" if isinstance(given, list) else "count"


def _whole(given: Any) -> Any:
    return int(given) if isinstance(given, float) and given.is_integer() else given


Time = Annotated[
    Annotated[Years, Tag("years")]
    | Annotated[Tenor, Tag("tenor")]
    | Annotated[Moment, Tag("a date")],
    Discriminator(time_shape),
]
_Count = Annotated[int, Field(strict=True, ge=1, le=MAX_OBSERVATIONS), BeforeValidator(_whole)]
Observations = Annotated[
    Annotated[_Count, Tag("count")]
    | Annotated[list[Time], Field(min_length=1, max_length=MAX_OBSERVATIONS), Tag("list")]
    | Annotated[Literal["continuous"], Tag("word")],
    Discriminator(_schedule_shape),
    Field(
        description="A number of equal steps that end at the maturity, or dates, years or tenors"
    ),
]


class Remarks(NamedTuple):
    """Further fields of a result, and notices about them."""

    figures: dict[str, float]
    notices: list[Notice]


class Product(Dated):
    """What it pays before its maturity counts with the interest up to then."""

    # Where a fit has marks, those price it, whatever the dynamics.
    is_from_marks: ClassVar[bool] = False
    # Whether it pays on returns that begin later, which no vanilla controls.
    starts_later: ClassVar[bool] = False
    # Under continuous observation, how much the path between the steps counts; 1 for a barrier.
    bridge_care: ClassVar[float] = 0.0
    # By how many deviations a rare path may pay more or less than the controls explain.
    surprise: ClassVar[float] = 1.0

    def schedule(self, market: ReadyMarket, field: str) -> tuple[float, Floats | None]:
        """Years to the maturity, and to the observations unless those are continuous."""
        given = getattr(self, "observations", 1)
        if not isinstance(given, list):
            maturity = self._years(market, field)
            dates = None if given == "continuous" else np.linspace(0, maturity, given + 1)[1:]
            return maturity, dates
        name = f"{field}.observations"
        dates = np.array([years_to(each, market, f"{name}[{n}]") for n, each in enumerate(given)])
        if (early := np.flatnonzero(np.diff(dates, prepend=0.0) < _ROUNDING)).size:
            before = "the one before" if early[0] else "the valuation date"
            raise InputError(
                f"{name}[{early[0]}] is {given[early[0]]}, which is not after {before}: "
                "list only the observations to come, in order",
                field=f"{name}[{early[0]}]",
            )
        is_dated = self.maturity is not None or self.expiry is not None
        maturity = self._years(market, field) if is_dated else float(dates[-1])
        if dates[-1] > maturity + _ROUNDING:
            raise InputError(
                f"{name} ends at {given[-1]}, after the maturity of {maturity:g} years: "
                "end the observations by then",
                field=name,
            )
        dates[dates > maturity - _ROUNDING] = maturity
        return maturity, dates

    def begins(self, market: ReadyMarket, field: str) -> float:
        """In years from today."""
        return 0.0

    def _years(self, market: ReadyMarket, field: str) -> float:
        maturity = market.years_to(self.maturity, self.expiry, field)
        if maturity < _ROUNDING:
            name = "expiry" if self.expiry else "maturity"
            raise InputError(
                f"{field}.{name} is {getattr(self, name)}, which leaves no time: "
                "an exotic must end after the valuation date",
                field=f"{field}.{name}",
                code="expired",
            )
        return maturity

    def size(self, terms: Terms) -> float:
        """What the tolerance is a share of."""
        return terms.spot

    def replica(self, terms: Terms) -> Replica | None:
        return None

    def is_known(self, terms: Terms, dynamics: Dynamics) -> bool:
        """If so, it has `means`, and nothing is simulated."""
        replica = self.replica(terms)
        return replica is not None and dynamics.knows(replica.claims)

    def means(self, markets: list[Terms], dynamics: Dynamics) -> Floats:
        """What it is expected to pay at each of some spots."""
        replicas = [replica for terms in markets if (replica := self.replica(terms))]
        claims = Claims.joined([each.claims for each in replicas])
        means, _ = dynamics.means(claims, markets[0].maturity)
        totals: Floats = means.reshape(len(markets), -1).sum(axis=1)
        return totals + [each.cash for each in replicas]

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        raise NotImplementedError

    def learnt(self, terms: Terms, paths: Iterator[Paths], pilot: int) -> Payoff:
        """Its payoff, once its holder has seen a `pilot` of so many paths."""
        return self.payoff

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        """Beside vanillas at the maturity, on some of the times that are simulated."""
        return []

    def bounds(self, terms: Terms) -> tuple[float, float]:
        """The least and the most that it can pay."""
        return 0.0, np.inf

    def has_cap(self, terms: Terms) -> bool:
        return self.bounds(terms)[1] < np.inf

    def room(self, terms: Terms) -> tuple[float, float]:
        """The shares by which the spot may fall and rise before the product changes its nature."""
        return np.inf, np.inf

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        """`field` is the product's own, in the request."""
        return []

    def remarks(
        self,
        mean: float,
        terms: Terms,
        dynamics: Dynamics,
        quoted: QuotedStrikes | None,
        field: str,
    ) -> Remarks:
        """On what it is expected to pay, and on how far a fit's quotes vouch for that."""
        return Remarks({}, [])


class Seasoned(Product):
    past_fixings: list[Positive] = Field(
        [],
        max_length=MAX_OBSERVATIONS,
        fail_fast=True,
        description="The spots fixed so far, oldest first. observations are those to come",
    )

    def last_fixing(self, terms: Terms) -> float:
        return self.past_fixings[-1] if self.past_fixings else terms.spot

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        if 1.0 / _FAR_FIXING < (last := self.last_fixing(terms)) / terms.spot < _FAR_FIXING:
            return []
        message = (
            f"the last of past_fixings is {last:g}, and the spot is {terms.spot:g}: give spots, "
            "oldest first, and adjusted for any split"
        )
        return [notice("fixing_far_from_spot", message, field=f"{field}.past_fixings")]


class Sided(Product):
    type: CallOrPut

    @property
    def side(self) -> float:
        return 1.0 if self.type == "call" else -1.0


def years_to(time: float | date, market: ReadyMarket, field: str) -> float:
    return market.years_until(time, field) if isinstance(time, date) else time
