"""A product's dates and the market along them, as plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.market import ForwardCurve
from smilefit.pricing.exotics.claims import Claims
from smilefit.pricing.exotics.paths import Paths


@dataclass(frozen=True)
class Terms:
    """The spot is its forward times exp(X), so it drops at a dividend by the forward's share.

    `dates` are the observations, or None if those are continuous. `deviation` is a typical size of
    X at the maturity, which only helps to choose control variates. The product begins at `start`.
    """

    curve: ForwardCurve
    # The discount factors of a model that has a short rate, if the market has no rates.
    own_discount: Callable[[Floats], Floats] | None
    maturity: float
    dates: Floats | None
    deviation: float
    start: float

    @property
    def spot(self) -> float:
        return self.curve.spot

    def moved(self, share: float) -> Self:
        return replace(self, curve=replace(self.curve, spot=self.spot * (1.0 + share)))

    def forward(self, t: Numeric) -> Floats:
        t = np.atleast_1d(t)
        forward = self.curve.carry(t).forward
        return forward / self.own_discount(t) if self.own_discount else forward

    def discounts(self, t: Floats) -> Floats:
        return self.own_discount(t) if self.own_discount else self.curve.carry(t).discount

    @property
    def discount(self) -> float:
        return float(self.discounts(np.array([self.maturity]))[0])

    def accrual(self, paths: Paths) -> Floats:
        """What 1 that is paid at each time has grown to by the maturity, [time, path]."""
        logs = np.log(self.discounts(paths.times))[:, None] + paths.running(
            paths.moves.log_discount
        )
        accrual: Floats = np.exp(logs - logs[-1])
        return accrual

    def knots(self) -> Floats:
        """The times that a path must have: today, the dates or else the dividends, and the end."""
        inner = self.events() if self.dates is None else self.dates
        return np.unique([0.0, *inner, self.maturity])

    def some_of(self, times: Floats, count: int) -> Floats:
        """At most so many of the simulated times that are observed, evenly spread inside them."""
        inner = (times if self.dates is None else self.knots())[1:-1]
        places = np.linspace(-1, inner.size, count + 2)[1:-1].round().astype(int)
        return np.unique(inner[places[(places >= 0) & (places < inner.size)]])

    def events(self) -> Floats:
        """The times of the dividends up to the maturity."""
        paid = self.curve.dividends_by(np.array([self.maturity]))[0]
        return np.minimum(self.curve.dividend_times[:paid], self.maturity)

    def drops(self) -> Floats:
        """How the logarithm of the spot moves at each of those."""
        times = self.events()
        return -np.log1p(self.curve.dividend_amounts[: times.size] / self.forward(times))

    def vanillas(
        self,
        t: Numeric,
        strike: Numeric,
        side: Numeric,
        amount: Numeric = 1.0,
        digital: bool = False,
    ) -> Claims:
        t, strike = (each.ravel() for each in np.broadcast_arrays(t, strike))
        forward = self.forward(t)
        amount = amount if digital else amount * forward
        return Claims.of(t[:, None], 1.0, strike / forward, side, amount, is_digital=digital)

    def returns(
        self, begin: Numeric, end: Numeric, strike: Numeric, side: float, in_shares: bool = False
    ) -> Claims:
        """Options on S(end)/S(begin): each on 1, or `in_shares`, on S(begin)."""
        first, growth = self.forward(begin), self.forward(end) / self.forward(begin)
        return Claims.of(
            np.column_stack(np.broadcast_arrays(begin, end)),
            [-1.0, 1.0],
            strike / growth,
            side,
            growth * first if in_shares else growth,
            tilt=[float(in_shares), 0.0],
        )
