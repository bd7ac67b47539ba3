"""Simulated paths, as a payoff sees them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats

_TINY = 1e-200


@dataclass(frozen=True)
class Bridges:
    """[step, path]: within a step, the log price is a Brownian bridge that ends in a jump.

    `luck` is exponential, and decides how far a bridge strays.
    """

    variance: Floats
    jumps: Floats
    luck: Floats


@dataclass(frozen=True)
class Paths:
    """`log_spot` is [time, path], and the times run from zero to the maturity.

    Continuous observation has `bridges`, and any other has its `dates` among the times.
    """

    times: Floats
    log_spot: Floats
    dates: Floats | None
    bridges: Bridges | None

    @property
    def final(self) -> Floats:
        final: Floats = np.exp(self.log_spot[-1])
        return final

    @property
    def observed(self) -> Floats:
        """The log prices on the dates. Today is not one of them."""
        if self.dates is None or self.dates.size == self.times.size - 1:
            return self.log_spot[1:]
        return self.log_spot[self.times.searchsorted(self.dates)]

    def extreme(self, side: float) -> Floats:
        """The highest price observed (`side` 1), or the lowest (−1)."""
        best = (side * self.observed).max(axis=0)
        if self.bridges:
            begin, end = self.log_spot[:-1], self.log_spot[1:] - self.bridges.jumps
            reach = np.sqrt((end - begin) ** 2 + 2.0 * self.bridges.variance * self.bridges.luck)
            best = np.maximum(best, 0.5 * (side * (begin + end) + reach).max(axis=0))
        extreme: Floats = np.exp(side * best)
        return extreme

    def stays_within(self, level: float, side: float, among: Floats) -> Floats:
        """`among` times the chance that the price is never seen at this upper or lower level."""
        room = side * (np.log(level) - self.observed)
        kept: Floats = among * (room.min(axis=0) > 0)
        if self.bridges and (alive := np.flatnonzero(kept)).size:
            room = side * (np.log(level) - self.log_spot[:, alive])
            before_jump = np.maximum(room[1:] + side * self.bridges.jumps[:, alive], 0.0)
            safety = 2.0 * room[:-1] * before_jump / (self.bridges.variance[:, alive] + _TINY)
            kept[alive] *= (-np.expm1(-np.clip(safety, 0.0, 50.0))).prod(axis=0)
        return kept

    def coarser(self) -> Self:
        """The same paths with each two steps as one."""
        fine = self.bridges
        bridges = fine and Bridges(
            fine.variance[::2] + fine.variance[1::2],
            fine.jumps[::2] + fine.jumps[1::2],
            fine.luck[::2],
        )
        return replace(self, times=self.times[::2], log_spot=self.log_spot[::2], bridges=bridges)
