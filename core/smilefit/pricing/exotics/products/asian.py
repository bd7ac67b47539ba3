"""An option on the average price."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.schema import Positive
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Seasoned, Sided
from smilefit.pricing.exotics.terms import Terms

_FINE_STEPS = 256
_BLOCKS = 12
# A digital does not mind the scale of its sum, and a small one keeps the moments that it needs low.
_SMALL = 2.0**-6


class _Fixings(NamedTuple):
    """The average to come is Σ amounts·exp(X), or exp(Σ weights·X + log_level)."""

    times: Floats
    weights: Floats
    amounts: Floats
    log_level: float


class Asian(Sided, Seasoned):
    """A call or put on the average. A continuous one takes no `past_fixings`."""

    kind: Literal["asian"]
    strike: Positive
    observations: Observations
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    includes_spot: bool = Field(False, strict=True, description="Today's spot is a fixing too")

    surprise = 0.05

    @model_validator(mode="after")
    def _counts_its_fixings(self) -> Self:
        if self.past_fixings and self.observations == "continuous":
            message = "past_fixings count beside dates: give observations as a number, or a list"
            raise InputError(message, code="conflicting_fields")
        return self

    def _to_come(self, terms: Terms) -> tuple[float, float]:
        """The share of the fixings still to come, and their average that meets the strike."""
        if not self.past_fixings:
            return 1.0, self.strike
        assert terms.dates is not None
        count, past = terms.dates.size + self.includes_spot, np.array(self.past_fixings)
        return count / (count + past.size), self.strike + (self.strike - past).sum() / count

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

    def _geometric(self, terms: Terms, steps: Floats) -> Claims:
        """The option on the geometric average of all fixings, past ones too."""
        (times, weights, _, log_level), (share, _) = (
            self._fixings(terms, steps),
            self._to_come(terms),
        )
        past = (1.0 - share) * np.log(self.past_fixings or 1.0).mean()
        level = np.exp(share * log_level + past)
        return Claims.of(times, share * weights, self.strike / level, self.side, level)

    def replica(self, terms: Terms) -> Replica | None:
        if self.average == "arithmetic":
            return self._arithmetic_replica(terms)
        fine = self._geometric(terms, np.linspace(0, terms.maturity, _FINE_STEPS + 1))
        if terms.dates is not None:
            return Replica(fine)
        # The error falls with the square of the step, so every other step shows how large it is.
        coarse = np.zeros_like(fine.weights)
        coarse[:, ::2] = 2.0 * fine.weights[:, ::2]
        both = fine.scaled(4 / 3), fine.scaled(-1 / 3)._replace(weights=coarse)
        return Replica(Claims.joined(both))

    def _arithmetic_replica(self, terms: Terms) -> Replica | None:
        """With one date left it is a vanilla, and where the past has settled it, a forward."""
        share, strike = self._to_come(terms)
        if terms.dates is None or (terms.dates.size > 1 and strike > 0):
            return None
        count = terms.dates.size + self.includes_spot
        strike = count * strike - self.includes_spot * terms.spot
        options = terms.vanillas(terms.dates, max(strike, 0.0), self.side, share / count)
        return Replica(options, max(-strike, 0.0) * share / count * (self.side > 0))

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        if self.average == "geometric":
            moves = paths.log_spot - np.log(terms.forward(paths.times))[:, None]
            paid: Floats = self._geometric(terms, paths.times).paid(paths.times, moves)[0]
            return paid
        fixings, (share, strike) = self._fixings(terms, paths.times), self._to_come(terms)
        amounts = fixings.amounts / terms.forward(fixings.times)
        average = amounts @ np.exp(paths.log_spot[paths.times.searchsorted(fixings.times)])
        return share * np.maximum(self.side * (average - strike), 0.0)

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        """The arithmetic option nearly always pays just when the geometric one does (Curran).

        So beside that one stand the means of blocks of fixings, paid in that case. These are the
        put's, which have no heavy tail, and the average itself turns the put into the call.
        """
        fixings = self._fixings(terms, times)
        level, count = np.exp(fixings.log_level), fixings.times.size
        strike = max(self._to_come(terms)[1], 0.0) / level
        geometric = Claims.of(fixings.times, fixings.weights, strike, -1.0, level)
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
