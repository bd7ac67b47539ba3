"""A model through time: the sum of its parts' processes, each on its own time."""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats, Numeric
from smilefit.base.errors import InputError
from smilefit.models import Model
from smilefit.models.paced import Paced
from smilefit.models.part import Part
from smilefit.models.process import Moves, Process

# Half a circle of 16 points, for Cauchy's integral of a function that is real on the real line.
_ARC = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)
_RADII = 0.25 ** np.arange(1.0, 20.0)


class Running(NamedTuple):
    part: Part
    process: Process

    def own_time(self, t: Floats) -> Floats:
        return self.part.own_time(t)[0] if isinstance(self.part, Paced) else t


class Dynamics:
    """X is log(S/F).

    `report` is called often during long work, with the share that is done at least.
    """

    def __init__(
        self,
        model: Model,
        params: Mapping[str, float],
        report: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.model, self.params, self.report = model, params, report
        self.parts = []
        for part in model.parts:
            process = (part.part if isinstance(part, Paced) else part).process(params)
            if process is None:
                raise InputError(
                    f"{model.name} prices no exotics, since its part '{part.description}' cannot "
                    "be simulated: give that part a process, or choose another model",
                    field="model",
                )
            self.parts.append(Running(part, process))
        self.has_small_jumps = any(each.process.has_small_jumps for each in self.parts)

    def unrest(self, t: float) -> float:
        return float(self._own_times(t) @ [each.process.unrest for each in self.parts])

    def jumps(self, t: float) -> Floats:
        """How many each part is expected to make by this time."""
        own = zip(self.parts, self._own_times(t), strict=True)
        return np.array([each.process.expected_jumps(time) for each, time in own])

    def _own_times(self, t: float) -> Floats:
        return np.concatenate([each.own_time(np.array([t])) for each in self.parts])

    def has_moment(self, power: float, t: float) -> bool:
        return bool(np.all(self.model.has_moment(np.array([power]), np.array([t]), self.params)))

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        moves = []
        for each in self.parts:
            moves.append(each.process.draw(each.own_time(times), paths, rng))
            self.report(0.0)
        return Moves(*(reduce(add, terms) for terms in zip(*moves, strict=True)))

    def log_mean(self, times: Floats, powers: Callable[[int], Numeric]) -> Numeric:
        """log E[exp(Σ powers(j)·(X at times[j + 1] − X at times[j]))], with times[0] zero."""
        return reduce(add, (self._log_mean(each, times, powers) for each in self.parts))

    def _log_mean(
        self, running: Running, times: Floats, powers: Callable[[int], Numeric]
    ) -> Numeric:
        own, total, loading = running.own_time(times), 0.0, 0.0
        for row in reversed(range(len(times) - 1)):
            self.report(0.0)
            constant, loading = running.process.step(powers(row), loading, own[row], own[row + 1])
            total = total + constant
        return total + loading * running.process.state

    def return_moments(self, dates: Floats, maturity: float) -> tuple[Floats, Floats]:
        """The mean and the variance of X's move up to each date, from the one before."""
        begins = np.append(0.0, dates[:-1])
        times = np.array(np.broadcast_arrays(0.0, begins, dates, maturity))[:, :, None]
        mean, variance = np.zeros((2, dates.size))
        for each in self.parts:
            # Well inside the strip where the moments exist, the rule's error is below rounding.
            reach = 8.0 * _RADII * np.array([[-1.0], [1.0]])
            exists = each.part.has_moment(reach, np.array([maturity]), self.params)
            radius = _RADII[np.broadcast_to(exists, reach.shape).all(axis=0).argmax()]
            powers = np.array([[0.0], [radius], [0.0]]) * _ARC
            circle = self._log_mean(each, times, powers.__getitem__)
            mean += (circle / _ARC).real.mean(axis=1) / radius
            variance += (circle / _ARC**2).real.mean(axis=1) * (2.0 / radius**2)
        return mean, np.maximum(variance, 0.0)

    def quadratic_variation(self, t: Floats) -> Floats:
        """[part, time]."""
        return np.array([each.process.quadratic_variation(each.own_time(t)) for each in self.parts])
