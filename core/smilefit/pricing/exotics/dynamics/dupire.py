"""Dupire's formula on the marks, one step at a time.

The local variance of a step is the rise in total variance at a fixed log forward moneyness, over
Durrleman's expression. So it needs no slope to time, and closed days and events come out right.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.market.forward_curve import SAME_TIME
from smilefit.marks.smiles import Variance
from smilefit.marks.surface import MarkedSurface

# Tables are even in u = asinh(k / a), where a is the deviation at the money.
REACH, _PIECES = 4.0, 128
NODES = np.linspace(-REACH, REACH, _PIECES + 1)
_INSTANT = 10.0 * SAME_TIME
# Where the marks' density all but vanishes, no step could follow the local volatility.
_LEAST_DENSITY = 0.02
_LEAST_RETURN, _TINY = -0.95, 1e-30


@dataclass(frozen=True)
class ShiftedMarks:
    """With each volatility higher by `shift`."""

    surface: MarkedSurface
    shift: float

    def variance(self, k: Numeric, t: Numeric) -> Variance:
        k, t = np.broadcast_arrays(k, t)
        w, slope, bend, twist = (
            each.reshape(k.shape) for each in self.surface.variance(k.ravel(), t.ravel())
        )
        added = self.shift * np.sqrt(t / (w + _TINY))
        bend = bend * (1.0 + added) - added * slope**2 / (2.0 * w + _TINY)
        return Variance(w * (1.0 + added) ** 2, slope * (1.0 + added), bend, 0.0 * twist)

    def deviation(self, t: Numeric) -> Floats:
        deviation: Floats = np.sqrt(self.variance(0.0, t).level)
        return deviation

    def stages(self, times: Floats) -> list["Stage"]:
        """The steps, cut at events. An event takes no time, and has as many stages as it needs."""
        events = self.surface.timing.clock.event_times[self.surface.passed :] - self.surface.elapsed
        events = np.clip(events[events < times[-1] + SAME_TIME], _INSTANT, times[-1])
        return list(self._stages(np.unique([*times, *events, *(events - _INSTANT)]), times))

    def _stages(self, cuts: Floats, times: Floats) -> Iterator["Stage"]:
        deviations = self.deviation(cuts)
        for (begin, end), (low, high) in zip(pairwise(cuts), pairwise(deviations), strict=True):
            row, is_jump = int(times.searchsorted(end)) - 1, end - begin < 2.0 * _INSTANT
            count = int(np.ceil(min(times.size, 128) * (high - low) / (deviations[-1] + _TINY)))
            shares = np.array([0.0, 1.0])
            if is_jump and count > 1:
                shares = (np.linspace(low, high, count + 1) ** 2 - low**2) / (high**2 - low**2)
            for first, last in pairwise(shares):
                scale = np.sqrt(low**2 + 0.5 * (first + last) * (high**2 - low**2)) + _TINY
                yield Stage(row, begin, end, is_jump, scale, 0.5 * (first + last), last - first)

    def local_variance(self, stage: "Stage") -> "LocalVariance":
        k = stage.scale * np.sinh(NODES)
        both = np.array(self.variance(k, np.array([[stage.begin], [stage.end]])))
        rise = both[:, 1] - both[:, 0]
        density = Variance(*(both[:, 0] + stage.middle * rise)).density_factor(k)
        added = np.maximum(stage.share * rise[0], _TINY)
        return LocalVariance(stage.scale, added / np.fmax(density, _LEAST_DENSITY))


class Stage(NamedTuple):
    """A `share` of the variance between two times, around its `middle`, in the step `row`."""

    row: int
    begin: float
    end: float
    is_jump: bool
    scale: float
    middle: float
    share: float


@dataclass(frozen=True)
class LocalVariance:
    """Of a whole stage, at the NODES."""

    scale: float
    values: Floats

    @cached_property
    def _reach(self) -> Floats:
        """[node, node]: where a path from each spends the stage."""
        k = self.scale * np.sinh(NODES)
        squares = np.minimum((k[:, None] - k) ** 2 / self.values[:, None], 100.0)
        weights: Floats = np.exp(-squares) * np.cosh(NODES)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def leverage(self, expected: Numeric = 1.0) -> "Leverage":
        """For a driving noise that is `expected` to have these variances at the NODES."""
        level = self._reach @ np.sqrt(self.values / expected)
        slope = np.gradient(level, self.scale * np.sinh(NODES))
        return Leverage(self.scale, level, np.diff(level), 0.5 * (slope[:-1] + slope[1:]))


class Leverage(NamedTuple):
    """What a stage's noise is multiplied by. On each piece, it has a `rise` and a `slope` to X."""

    scale: float
    level: Floats
    rise: Floats
    slope: Floats

    def move(
        self, x: Floats, noise: Floats, size: Numeric, size_before: Numeric
    ) -> tuple[Floats, Floats]:
        """X's move and its variance, for a noise whose quadratic variation is `size`.

        The spot's volatility is taken as linear in the spot, which has an exact step. That is a
        martingale and has the skew right, which Euler's has not.
        """
        place = (np.arcsinh(x / self.scale) + REACH) * (0.5 * _PIECES / REACH)
        place = np.minimum(np.maximum(place, 0.0), _PIECES - 1e-9)
        piece = place.astype(np.intp)
        level = self.level.take(piece) + (place - piece) * self.rise.take(piece)
        slope = self.slope.take(piece) + level
        # A steep slope does not last as far as a large noise goes.
        slope = slope / np.sqrt(1.0 + (4.0 * size_before) * slope * slope) + _TINY
        gain = level / slope * np.expm1(slope * (noise - (0.5 * size) * slope))
        return np.log1p(np.maximum(gain, _LEAST_RETURN)), level * level * size
