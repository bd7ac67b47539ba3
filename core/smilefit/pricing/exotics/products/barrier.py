"""A vanilla that dies, or is born, when the spot is seen at a barrier."""

from typing import Literal

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import NonNegative, Positive
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Sided
from smilefit.pricing.exotics.terms import Terms


class Barrier(Sided):
    """A call or put, as `knock` allows. A spot at or beyond the barrier today has knocked."""

    kind: Literal["barrier"]
    strike: Positive
    barrier: Positive
    knock: Literal["down_and_out", "up_and_out", "down_and_in", "up_and_in"]
    observations: Observations = "continuous"
    rebate: NonNegative = Field(
        0.0, description="Paid on a knock-out, or at the maturity if it never knocks in"
    )

    bridge_care = 1.0

    @property
    def _direction(self) -> float:
        return 1.0 if self.knock.startswith("up") else -1.0

    @property
    def _knocks_in(self) -> bool:
        return self.knock.endswith("in")

    def _has_knocked(self, terms: Terms) -> bool:
        return self._direction * (terms.spot - self.barrier) >= 0

    def replica(self, terms: Terms) -> Replica | None:
        side, t = self.side, terms.maturity
        is_last_seen = terms.dates is None or terms.dates[-1] == t
        pays_only_beyond = side == self._direction and side * (self.strike - self.barrier) >= 0
        if self._has_knocked(terms) or (pays_only_beyond and is_last_seen and not self.rebate):
            rebate = 0.0 if self._knocks_in else self.rebate / terms.discount
            return Replica(terms.vanillas(t, self.strike, side, float(self._knocks_in)), rebate)
        if terms.dates is None or terms.dates[0] < t:
            return None
        # Seen only at the maturity. This is what the vanilla pays past the barrier, on its side.
        edge = self.barrier if side * (self.barrier - self.strike) > 0 else self.strike
        sign = 1.0 if (side == self._direction) == self._knocks_in else -1.0
        pieces = [
            terms.vanillas(t, edge, side, sign),
            terms.vanillas(t, edge, side, sign * abs(edge - self.strike), digital=True),
            terms.vanillas(t, self.strike, side, float(sign < 0)),
        ]
        if self.rebate:
            way = -self._direction if self._knocks_in else self._direction
            pieces.append(terms.vanillas(t, self.barrier, way, self.rebate, digital=True))
        return Replica(Claims.joined(pieces))

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        vanilla = np.maximum(self.side * (paths.final - self.strike), 0.0)
        alive = paths.stays_within(self.barrier, self._direction, vanilla)
        paid = vanilla - alive if self._knocks_in else alive
        return paid + self.rebate * self._rebates(terms, paths) if self.rebate else paid

    def _rebates(self, terms: Terms, paths: Paths) -> Floats:
        survival, accrual = paths.survival(self.barrier, self._direction), terms.accrual(paths)
        when = 0.5 * (accrual[:-1] + accrual[1:]) if paths.bridges else accrual[paths.rows]
        knocks = -np.diff(survival, axis=0, prepend=1.0)
        rebates: Floats = survival[-1] if self._knocks_in else (knocks * when).sum(axis=0)
        return rebates

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        t, level, direction = terms.maturity, self.barrier, self._direction
        dates = np.append(terms.some_of(times, 5), t)
        # By reflection, a continuous barrier is close to these vanillas.
        near = level * np.exp(-direction * terms.deviation * np.array([0.0, 0.2, 0.5]))
        pieces = [
            terms.vanillas(t, self.strike, self.side),
            terms.vanillas(t, [*near, level**2 / self.strike], -1.0),
            terms.vanillas(dates, level, direction, terms.spot, digital=True),
        ]
        return [Controls(Claims.joined(pieces))]

    def bounds(self, terms: Terms) -> tuple[float, float]:
        rebate = self.rebate * max(1.0 / terms.discount, 1.0)
        if self.type == "put":
            return 0.0, max(self.strike, rebate)
        is_capped = self.knock == "up_and_out" and (
            terms.dates is None or terms.dates[-1] == terms.maturity
        )
        return 0.0, max(self.barrier - self.strike, rebate) if is_capped else np.inf

    def room(self, terms: Terms) -> tuple[float, float]:
        gap = abs(self.barrier / terms.spot - 1.0)
        if terms.dates is not None and not self.replica(terms):
            # The paths are first looked at on a later date, and until then nothing is abrupt.
            gap = max(gap, 0.3 * terms.deviation * (terms.dates[0] / terms.maturity) ** 0.5)
        is_above = (self._direction > 0) != self._has_knocked(terms)
        return (np.inf, gap) if is_above else (gap, np.inf)

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        if not self._has_knocked(terms):
            return []
        left = (
            "a vanilla" if self._knocks_in else "worth its rebate" if self.rebate else "worthless"
        )
        message = (
            f"the spot of {terms.spot:g} has crossed the barrier of {self.barrier:g}, so this "
            f"{self.knock} is {left}"
        )
        return [notice("barrier_crossed", message, field=f"{field}.barrier", spot=terms.spot)]
