"""Simulated paths, as a payoff sees them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Numeric
from smilefit.models.process import Moves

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
    The `moves` that it was made of are for products that pay early. Most never look at them.
    """

    times: Floats
    log_spot: Floats
    dates: Floats | None
    bridges: Bridges | None
    moves: Moves

    @property
    def final(self) -> Floats:
        final: Floats = np.exp(self.log_spot[-1])
        return final

    @property
    def rows(self) -> Indices | slice:
        """Of the dates. Today is not one of them."""
        if self.dates is None or self.dates.size == self.times.size - 1:
            return slice(1, None)
        return self.times.searchsorted(self.dates)

    @property
    def observed(self) -> Floats:
        return self.log_spot[self.rows]

    def running(self, by_step: Numeric) -> Floats:
        """The sums of one of the moves up to each time. One that is no array is zero."""
        if np.ndim(by_step) == 0:
            return np.zeros((self.times.size, 1))
        sums: Floats = np.pad(np.cumsum(by_step, axis=0), ((1, 0), (0, 0)))
        return sums[:: (len(sums) - 1) // (self.times.size - 1)]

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
            kept[alive] *= self._bridges_within(level, side, alive).prod(axis=0)
        return kept

    def survival(self, level: float, side: float) -> Floats:
        """That chance up to each observation, [date, path]."""
        chances = 1.0 * (side * (np.log(level) - self.observed) > 0)
        if self.bridges:
            chances *= self._bridges_within(level, side, slice(None))
        survival: Floats = chances.cumprod(axis=0)
        return survival

    def _bridges_within(self, level: float, side: float, paths: Indices | slice) -> Floats:
        assert self.bridges is not None
        room = side * (np.log(level) - self.log_spot[:, paths])
        before_jump = np.maximum(room[1:] + side * self.bridges.jumps[:, paths], 0.0)
        safety = 2.0 * room[:-1] * before_jump / (self.bridges.variance[:, paths] + _TINY)
        chances: Floats = -np.expm1(-np.clip(safety, 0.0, 50.0))
        return chances

    def coarser(self) -> Self:
        """The same paths with each two steps as one."""
        fine = self.bridges
        bridges = fine and Bridges(
            fine.variance[::2] + fine.variance[1::2],
            fine.jumps[::2] + fine.jumps[1::2],
            fine.luck[::2],
        )
        return replace(self, times=self.times[::2], log_spot=self.log_spot[::2], bridges=bridges)
