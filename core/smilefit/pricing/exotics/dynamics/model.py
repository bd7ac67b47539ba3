"""A model through time: the sum of its parts' processes, each on its own time.

Each part's transform is affine in its state. Stepping it back through the dates gives that of any
weighted sum of log prices, and the vanillas' integral then prices options on the sum.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats, Numeric
from smilefit.base.errors import InputError
from smilefit.models import Model
from smilefit.models.paced import Paced
from smilefit.models.part import Exponent, Part, Values
from smilefit.models.process import Moves, Process
from smilefit.pricing.european.formulas import integrate
from smilefit.pricing.european.integrand import DELTA, PRICE, Integrand, typical_deviation
from smilefit.pricing.exotics.claims import Claims
from smilefit.pricing.exotics.dynamics import Dynamics, Normals, Report, Walk

# Half a circle of 16 points, for Cauchy's integral of a function that is real on the real line.
_ARC = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)
_RADII = 0.25 ** np.arange(1.0, 20.0)
# Further from the forward than this logarithm, an option is worth its intrinsic value.
_FAR = 100.0


def own_time(part: Part, t: Floats) -> Floats:
    return part.own_time(t)[0] if isinstance(part, Paced) else t


class Running(NamedTuple):
    part: Part
    process: Process

    def own_time(self, t: Floats) -> Floats:
        return own_time(self.part, t)


class ModelDynamics(Dynamics):
    def __init__(
        self, model: Model, params: Mapping[str, float], report: Report = lambda _: None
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
        self.caveats = [said for each in self.parts for said in each.process.warnings]
        self.name, self.cost = model.name, len(self.parts)

    def deviation(self, t: float) -> float:
        return float(typical_deviation(self.model, self.params, np.array([t]))[0])

    def activity(self, t: Floats) -> Floats:
        """Steps lie closest where the paces and the variance are highest."""
        clocks = [each.own_time(t) for each in self.parts]
        variation = self.quadratic_variation(t).sum(axis=0)
        activity: Floats = np.sum([each / each[-1] for each in clocks], axis=0) / len(clocks)
        return 0.5 * (activity + variation / variation[-1]) if variation[-1] > 0 else activity

    def unrest(self, t: float) -> float:
        return float(self._own_times(t) @ [each.process.unrest for each in self.parts])

    def jumps(self, t: float) -> Floats:
        own = zip(self.parts, self._own_times(t), strict=True)
        return np.array([each.process.expected_jumps(time) for each, time in own])

    def _own_times(self, t: float) -> Floats:
        return np.concatenate([each.own_time(np.array([t])) for each in self.parts])

    def has_moment(self, power: float, t: float) -> bool:
        return bool(np.all(self.model.has_moment(np.array([power]), np.array([t]), self.params)))

    def walk(self, times: Floats, rng: Generator, pilot: int) -> Walk:
        return Walk(times.size - 1, partial(self._draw, times))

    def _draw(self, times: Floats, paths: int, rng: Generator, normals: Normals) -> list[Moves]:
        moves = []
        for each in self.parts:
            moves.append(each.process.draw(each.own_time(times), paths, rng))
            self.report(0.0)
        total = Moves.total(moves)
        if np.any(total.free_variance):
            free = np.sqrt(total.free_variance) * normals()
            total = total._replace(drift=total.drift + free, surprise=total.surprise + free)
        return [total]

    def means(self, claims: Claims, maturity: float) -> tuple[Floats, Floats]:
        laws, law_of = np.unique(
            np.hstack([claims.times, claims.tilt, claims.weights]), axis=0, return_inverse=True
        )
        sums = _WeightedSums(self, maturity, *np.hsplit(laws, 3))
        level, mean = np.exp(sums.at_zero[law_of]), np.exp(sums.at_one[law_of])
        k = np.log(claims.strike * level / mean)
        near = np.flatnonzero(np.abs(k) < _FAR)
        near = near[np.argsort(law_of[near], kind="stable")]
        otm, slope, error = np.zeros((3, k.size))
        if near.size:
            integrand = Integrand(Model("claims", sums), self.params, (PRICE, DELTA))
            found, _ = integrate(integrand, k[near], law_of[near].astype(float) + 1.0, "auto")
            (otm[near], slope[near]), error[near] = found.values, found.errors.sum(axis=0)
        above = (k < 0) + (slope - otm) * np.exp(-np.clip(k, -_FAR, _FAR))
        digital = level * np.clip(np.where(claims.side > 0, above, 1.0 - above), 0.0, 1.0)
        intrinsic = np.maximum(claims.side * (mean - claims.strike * level), 0.0)
        vanilla = mean * np.maximum(otm, 0.0) + intrinsic
        return (
            claims.amount * np.where(claims.is_digital, digital, vanilla),
            np.abs(claims.amount) * error * np.where(claims.is_digital, np.exp(-k), mean),
        )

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
        return np.array([each.process.quadratic_variation(each.own_time(t)) for each in self.parts])


@dataclass
class _WeightedSums(Part):
    """The sums' laws under their tilts, as a model whose maturity 1, 2, … picks one of them."""

    dynamics: ModelDynamics
    maturity: float
    times: Floats
    tilt: Floats
    weights: Floats

    parameters = ()

    def __post_init__(self) -> None:
        self.ripples = self.dynamics.model.ripples
        self._times = np.pad(self.times.T, ((1, 1), (0, 0)), constant_values=(0, self.maturity))
        # A step's move counts in all later log prices.
        self._tilt, self._weights = (
            np.pad(each.T, ((0, 1), (0, 0)))[::-1].cumsum(axis=0)[::-1]
            for each in (self.tilt, self.weights)
        )
        ends = self._log_mean(np.array([[0j], [1.0]]), np.arange(len(self.times)))
        self.at_zero, self.at_one = ends.real

    def _log_mean(self, z: Numeric, law: Numeric) -> Numeric:
        return self.dynamics.log_mean(
            self._times[:, law], lambda row: self._tilt[row, law] + z * self._weights[row, law]
        )

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        law = t.astype(int) - 1
        value = self._log_mean(z, law) - (1.0 - z) * self.at_zero[law] - z * self.at_one[law]
        return Exponent(value, dict, float)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return (power >= 0) & (power <= 1)
