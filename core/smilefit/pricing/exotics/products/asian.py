"""An option on the average price."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.schema import Positive
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Sided
from smilefit.pricing.exotics.terms import Terms

_FINE_STEPS = 256
_BLOCKS = 12
# A digital does not mind the scale of its sum, and a small one keeps the moments that it needs low.
_SMALL = 2.0**-6


class _Fixings(NamedTuple):
    """The average is Σ amounts·exp(X), or exp(Σ weights·X + log_level), over the times."""

    times: Floats
    weights: Floats
    amounts: Floats
    log_level: float


class Asian(Sided):
    kind: Literal["asian"]
    strike: Positive
    observations: Observations
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    includes_spot: bool = Field(False, strict=True, description="Today's spot is a fixing too")

    surprise = 0.05

    def _fixings(self, terms: Terms, steps: Floats) -> _Fixings:
        """A continuous average is taken at `steps`, each standing for the time nearest to it."""
        if terms.dates is not None:
            times = np.append(0.0, terms.dates) if self.includes_spot else terms.dates
            forward, weights = terms.forward(times), np.full(times.size, 1.0 / times.size)
            return _Fixings(times, weights, weights * forward, float(np.log(forward).mean()))
        edges = np.concatenate([[0.0], 0.5 * (steps[:-1] + steps[1:]), steps[-1:]])
        cuts = np.unique([*edges, *steps, *terms.events()])
        shares, middles = np.diff(cuts) / terms.maturity, 0.5 * (cuts[:-1] + cuts[1:])
        forward, nearest = terms.forward(middles), edges[1:-1].searchsorted(middles)
        weights, amounts = (
            np.bincount(nearest, shares * each).astype(float) for each in (1, forward)
        )
        return _Fixings(steps, weights, amounts, float(shares @ np.log(forward)))

    def _geometric(self, fixings: _Fixings, side: float) -> Claims:
        level = np.exp(fixings.log_level)
        return Claims.of(fixings.times, fixings.weights, self.strike / level, side, level)

    def replica(self, terms: Terms) -> Replica | None:
        if terms.dates is not None and terms.dates.size == 1 and self.average == "arithmetic":
            count = 1.0 + self.includes_spot
            strike, side = count * self.strike - self.includes_spot * terms.spot, self.side
            option = terms.vanillas(terms.dates, max(strike, 0.0), side, 1.0 / count)
            return Replica(option, max(-strike, 0.0) / count * (side > 0))
        if self.average == "arithmetic":
            return None
        steps = np.linspace(0, terms.maturity, _FINE_STEPS + 1)
        fine = self._geometric(self._fixings(terms, steps), self.side)
        if terms.dates is not None:
            return Replica(fine)
        # The error falls with the square of the step, so every other step shows how large it is.
        coarse = np.zeros_like(fine.weights)
        coarse[:, ::2] = 2.0 * fine.weights[:, ::2]
        both = fine.scaled(4 / 3), fine.scaled(-1 / 3)._replace(weights=coarse)
        return Replica(Claims.joined(both))

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        fixings = self._fixings(terms, paths.times)
        amounts = fixings.amounts / terms.forward(fixings.times)
        average = amounts @ np.exp(paths.log_spot[paths.times.searchsorted(fixings.times)])
        return np.maximum(self.side * (average - self.strike), 0.0)

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        """The arithmetic option nearly always pays just when the geometric one does (Curran).

        So beside that one stand the means of blocks of fixings, paid in that case. These are the
        put's, which have no heavy tail, and the average itself turns the put into the call.
        """
        fixings = self._fixings(terms, times)
        geometric, count = self._geometric(fixings, -1.0), fixings.times.size
        block_of = np.arange(count) * min(_BLOCKS, count) // count
        blocks = (block_of == np.arange(block_of[-1] + 1)[:, None]) * fixings.weights
        tilts = np.vstack([blocks / blocks.sum(axis=1, keepdims=True), np.zeros(count)])
        exercised = Claims.of(
            fixings.times,
            _SMALL * fixings.weights,
            geometric.strike**_SMALL,
            geometric.side,
            terms.spot,
            tilt=(1.0 - _SMALL) * tilts,
            is_digital=True,
        )
        average = Claims.of(fixings.times[:, None], 1.0, 0.0, 1.0, fixings.amounts)
        return [Controls(Claims.joined([geometric, exercised])), Controls(average, is_sum=True)]

    def bounds(self, terms: Terms) -> tuple[float, float]:
        return 0.0, self.strike if self.type == "put" else np.inf
