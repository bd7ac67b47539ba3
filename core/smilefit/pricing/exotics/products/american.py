"""A call or put that may be exercised early, under the dynamics themselves."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.base.schema import Positive
from smilefit.market import ReadyMarket
from smilefit.pricing.exotics.claims import Controls, Replica
from smilefit.pricing.exotics.exercise import Chances, Policy
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Payoff, Sided
from smilefit.pricing.exotics.terms import Terms

# Of a Bermudan; and of continuous exercise, in its first year.
_MOST_DATES, _PAIRS_OF_DATES = 64, 16
# Long enough before a dividend to count as before it.
_INSTANT = 1e-8


class American(Sided):
    """A call or put with early exercise. With dates it is Bermudan, on those and at maturity."""

    kind: Literal["american"]
    strike: Positive
    observations: Observations = "continuous"

    surprise = 0.25

    def schedule(self, market: ReadyMarket, field: str) -> tuple[float, Floats]:
        """Of many dates only some are simulated, and with them the last before each dividend."""
        (maturity, dates), curve = super().schedule(market, field), market.forward_curve()
        paid = curve.dividends_by(np.array([maturity]))[0]
        drops = np.minimum(curve.dividend_times[:paid], maturity)
        if dates is None:
            last = np.minimum(curve.last_chances()[:paid], drops - _INSTANT)
            count = 2 * round(_PAIRS_OF_DATES * np.clip(maturity**0.5, 1.0, 3.0))
            even = np.linspace(0.0, maturity, count + 1)[1:]
            return maturity, np.union1d(even, last[last > 0] if self.side > 0 else drops)
        places = np.linspace(dates.size - 1, -1, _MOST_DATES + 1)[:-1].round()
        kept = np.isin(np.arange(dates.size), [0, *places]) | self._at_dividends(dates, drops)
        return maturity, np.union1d(dates[kept], maturity)

    def _at_dividends(self, dates: Floats, drops: Floats) -> Mask:
        """A call's last date before each, and a put's first after it."""
        places = dates.searchsorted(drops - 0.5 * _INSTANT) - (self.side > 0)
        return np.isin(np.arange(dates.size), places)

    def replica(self, terms: Terms) -> Replica | None:
        """It is European if waiting never costs, for either the share or the strike."""
        assert terms.dates is not None
        times = np.append(0.0, terms.dates) if self._is_continuous else terms.dates
        discounts = terms.discounts(times)
        gains = self.side * np.diff(np.log([discounts * terms.forward(times), 1.0 / discounts]))
        if (gains < -1e-13).any():
            return None
        return Replica(terms.vanillas(terms.maturity, self.strike, self.side))

    @property
    def _is_continuous(self) -> bool:
        return self.observations == "continuous"

    def learnt(self, terms: Terms, paths: Iterator[Paths], pilot: int) -> Payoff:
        """What fewer dates lose is in proportion to their step, so half of them show how much."""
        assert terms.dates is not None
        dates, given = terms.dates, self.observations
        count = len(given) if isinstance(given, list) else given
        rest = 1.0 if count == "continuous" else max(1.0 - dates.size / count, 0.0)
        half = (np.arange(dates.size)[::-1] % 2 == 0) | self._at_dividends(dates, terms.events())
        half[0] |= not self._is_continuous
        views = [(1.0 + rest, np.ones_like(half)), (-rest, half)][: 1 + (rest > 0)]
        sample = Chances.sample((self._chances(terms, each) for each in paths), pilot)
        policies = [(weight, Policy(sample, which)) for weight, which in views]

        def payoff(terms: Terms, paths: Paths) -> Floats:
            chances = self._chances(terms, paths)
            premium = np.sum([weight * each.premium(chances) for weight, each in policies], axis=0)
            european = np.maximum(self.side * (paths.final - self.strike), 0.0)
            paid: Floats = european + self.strike * premium * terms.accrual(paths)[0]
            return paid

        return payoff

    def _chances(self, terms: Terms, paths: Paths) -> Chances:
        rows = np.append(0, np.arange(paths.times.size)[paths.rows])
        times = paths.times[rows]
        bonds, moves = terms.discounts(times)[:, None], paths.moves
        outlook = np.pad(moves.outlook + np.zeros((paths.times.size - 1, 1)), ((1, 0), (0, 0)))
        return Chances(
            self.side,
            bonds,
            bonds * terms.forward(times)[:, None],
            bonds * np.exp(paths.running(moves.log_discount)[rows]),
            np.exp(paths.log_spot[rows]) / self.strike,
            np.sqrt(outlook[rows]),
            paths.running(moves.surprise)[rows],
        )

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        return [Controls(terms.vanillas(terms.maturity, self.strike, self.side))]

    def bounds(self, terms: Terms) -> tuple[float, float]:
        now = max(self.side * (terms.spot - self.strike), 0.0) * self._is_continuous
        return now / terms.discount, np.inf

    def has_cap(self, terms: Terms) -> bool:
        return self.type == "put"
