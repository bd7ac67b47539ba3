"""The right to sell at the highest price seen, or to buy at the lowest."""

from typing import Literal

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import Positive
from smilefit.pricing.exotics.claims import Controls, Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Sided
from smilefit.pricing.exotics.terms import Terms


class Lookback(Sided):
    """A put pays the maximum less the final spot, and a call the final spot less the minimum."""

    kind: Literal["lookback"]
    observations: Observations = "continuous"
    extreme_so_far: Positive | None = Field(
        None, description="A put's maximum or a call's minimum until today. The spot counts too"
    )

    bridge_care = 4.0

    def _extreme_today(self, terms: Terms) -> float:
        pick = max if self.type == "put" else min
        return pick(terms.spot, self.extreme_so_far or terms.spot)

    def replica(self, terms: Terms) -> Replica | None:
        if terms.dates is None or terms.dates[0] < terms.maturity:
            return None
        return Replica(terms.vanillas(terms.maturity, self._extreme_today(terms), self.side))

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        side, final = self.side, paths.final
        gains = side * (final - paths.extreme(-side)), side * (final - self._extreme_today(terms))
        return np.maximum(np.maximum(*gains), 0.0)

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        t, side, today = terms.maturity, self.side, self._extreme_today(terms)
        dates = terms.some_of(times, 7)
        return [
            Controls(terms.vanillas(np.append(dates, t), today, -side)),
            Controls(terms.vanillas(t, 0.0, 1.0)),
            Controls(terms.returns(dates, t, 1.0, side, in_shares=True)),
        ]

    def room(self, terms: Terms) -> tuple[float, float]:
        """The price has a kink at the extreme so far. On it, the delta is the two sides' mean."""
        gap = abs((self.extreme_so_far or terms.spot) / terms.spot - 1.0)
        return (gap, gap) if gap > 1e-9 else (np.inf, np.inf)

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        if self.extreme_so_far in (None, self._extreme_today(terms)):
            return []
        extreme = "maximum" if self.type == "put" else "minimum"
        message = (
            f"extreme_so_far of {self.extreme_so_far:g} is a {self.type}'s {extreme}, and the spot "
            f"of {terms.spot:g} is beyond it, so the spot counts instead"
        )
        return [notice("field_not_used", message, field=f"{field}.extreme_so_far")]
