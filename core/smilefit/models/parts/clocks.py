"""Clocks: a rate y(t), such as a variance or a jump intensity, and the time ∫y that it runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from smilefit.base.arrays import Numeric
from smilefit.models.parameter import Parameter
from smilefit.models.part import Gradient, Values
from smilefit.models.parts.cir import IntegratedCir, stays_finite


class Elapsed(NamedTuple):
    """log E[exp(c ∫y)]. `slopes` gives its derivative to c, and its gradient."""

    value: Numeric
    slopes: Callable[[], tuple[Numeric, Gradient]]
    time_slope: Callable[[], Numeric]


class Clock(ABC):
    start: Parameter

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(vars(self).values())

    def values(self, p: Values) -> list[Numeric]:
        return [p[parameter.name] for parameter in self.parameters]

    def named(self, slopes: Sequence[Numeric]) -> Gradient:
        return {each.name: slope for each, slope in zip(self.parameters, slopes, strict=True)}

    @abstractmethod
    def elapsed(self, c: Numeric, t: Numeric, p: Values) -> Elapsed: ...

    @abstractmethod
    def is_stopped(self, p: Values) -> Numeric: ...

    def has_moment(self, c: Numeric, t: Numeric, p: Values) -> Numeric:
        return True


@dataclass(frozen=True)
class ConstantClock(Clock):
    start: Parameter

    def elapsed(self, c: Numeric, t: Numeric, p: Values) -> Elapsed:
        rate = p[self.start.name]
        time = rate * t
        return Elapsed(c * time, lambda: (time, {self.start.name: c * t}), lambda: c * rate)

    def is_stopped(self, p: Values) -> Numeric:
        return p[self.start.name] == 0


@dataclass(frozen=True)
class RevertingClock(Clock):
    """dy = kappa (theta − y) dt."""

    start: Parameter
    kappa: Parameter
    theta: Parameter

    def elapsed(self, c: Numeric, t: Numeric, p: Values) -> Elapsed:
        start, kappa, theta = self.values(p)
        x = kappa * t
        memory = t * exprel(-x)
        inflow = x * t * second_exprel(x)
        time = start * memory + theta * inflow

        def slopes() -> tuple[Numeric, Gradient]:
            by_kappa = (start - theta) * memory_slope(x, t)
            return time, self.named((c * memory, c * by_kappa, c * inflow))

        return Elapsed(c * time, slopes, lambda: c * (theta + (start - theta) * np.exp(-x)))

    def is_stopped(self, p: Values) -> Numeric:
        return (p[self.start.name] == 0) & (p[self.kappa.name] * p[self.theta.name] == 0)


@dataclass(frozen=True)
class CirClock(RevertingClock):
    """dy = kappa (theta − y) dt + sigma √y dW, independent of everything else."""

    sigma: Parameter

    def elapsed(self, c: Numeric, t: Numeric, p: Values) -> Elapsed:
        cir = IntegratedCir(c, t, self.values(p))

        def slopes() -> tuple[Numeric, Gradient]:
            by = cir.slopes()
            return by.c(), self.named(by.parameters)

        return Elapsed(cir.value, slopes, cir.time_slope)

    def has_moment(self, c: Numeric, t: Numeric, p: Values) -> Numeric:
        return stays_finite(c, t, p[self.kappa.name], p[self.sigma.name])


def second_exprel(x: Numeric) -> Numeric:
    """(exp(−x) − 1 + x) / x², for x ≥ 0."""
    series = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x / 5040))))
    return np.where(x < 0.02, series, (1.0 - exprel(-x)) / np.maximum(x, 0.02))


def memory_slope(x: Numeric, t: Numeric) -> Numeric:
    """The derivative of (1 − exp(−kappa·t)) / kappa to kappa, at x = kappa·t."""
    return t * t * (second_exprel(x) - exprel(-x))
