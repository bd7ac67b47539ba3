"""What runs on a square-root clock that is independent of the price: jumps, and a short rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats, Numeric
from smilefit.models.process import Affine, Moves, Process
from smilefit.models.processes.arrivals import Arrivals
from smilefit.models.processes.square_root import SquareRoot, inverse_gaussian

# The noise of an intensity or a rate reaches the price less directly than a variance's.
_CLOCK_UNREST = 0.05
_STEP = 1e-6

# Draws so many log jumps.
Sampler = Callable[[int, Generator], Floats]


@dataclass
class _Clocked(Process):
    clock: SquareRoot

    def __post_init__(self) -> None:
        self.state, self.unrest = self.clock.start, _CLOCK_UNREST * self.clock.sigma

    def _log_mean(self, c: float, t: Numeric) -> Numeric:
        """log E[exp(c ∫y)] from today."""
        constant, loading = self.clock.step(np.array([c + 0j]), 0.0, t)
        return (constant + loading * self.state).real


@dataclass
class CompoundPoisson(_Clocked):
    """`growth` is E[exp(J)] − 1, and `compensated` is E[exp(zJ)] − 1 − z·growth."""

    sample: Sampler
    growth: float
    compensated: Callable[[Numeric], Numeric]
    mean_square: float

    def expected_jumps(self, t: float) -> float:
        return float(self.clock.mean_integral(t))

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        expected, *_, outlook = self.clock.walk(times, paths, rng)
        arrivals = Arrivals.draw(expected, paths, rng)
        jumps = arrivals.total(self.sample(arrivals.cells.size, rng))
        # The slope at zero, by a complex step, is E[J] − growth.
        mean = self.compensated(np.array([_STEP * 1j])).imag / _STEP + self.growth
        outlook, surprise = self.mean_square * outlook, jumps - mean * expected
        return Moves(-self.growth * expected, jumps=jumps, outlook=outlook, surprise=surprise)

    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        return self.clock.step(self.compensated(z), loading, end - begin)

    def quadratic_variation(self, t: Floats) -> Numeric:
        return self.mean_square * self.clock.mean_integral(t)


@dataclass
class NormalInverseGaussian(_Clocked):
    """`levy` is its exponent for each unit of the clock's time."""

    alpha: float
    beta: float
    delta: float
    levy: Callable[[Numeric], Numeric]

    has_small_jumps = True
    warnings = (
        "this model is mean-corrected and no martingale: it matches each forward, but the mean of "
        "a later return depends on its clock, so its prices of exotics are not free of arbitrage",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.unrest = 0.5 * self.clock.sigma
        self._gamma = np.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))
        self._variance = self.delta * self.alpha**2 / self._gamma**3
        self._growth = float(self.levy(np.array([1.0 + 0j]))[0].real)

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        elapsed, *_, outlook = self.clock.walk(times, paths, rng)
        mean = np.broadcast_to(elapsed * (self.delta / self._gamma), (times.size - 1, paths))
        mixing = inverse_gaussian(mean, mean / self._gamma**2, rng)
        jumps = self.beta * mixing + np.sqrt(mixing) * rng.standard_normal(mixing.shape)
        return Moves(
            drift=-np.diff(self._log_mean(self._growth, times))[:, None],
            jumps=jumps,
            outlook=self._variance * outlook,
            surprise=jumps - self.beta * mean,
        )

    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        constant, loading = self.clock.step(self.levy(z), loading, end - begin)
        drift = self._log_mean(self._growth, end) - self._log_mean(self._growth, begin)
        return constant - z * drift, loading

    def quadratic_variation(self, t: Floats) -> Numeric:
        return self._variance * self.clock.mean_integral(t)


class ShortRate(_Clocked):
    """The rate's excess over its own bonds' yield raises the spot, and lowers the discount.

    Its transform holds that discount, so it is under the forward measure of the last step's end.
    """

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        accrued = self.clock.walk(times, paths, rng).integral
        excess = accrued + np.diff(self._log_mean(-1.0, times))[:, None]
        return Moves(drift=excess, log_discount=-excess)

    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        constant, loading = self.clock.step(z - 1.0, loading, end - begin)
        log_bond = self._log_mean(-1.0, end) - self._log_mean(-1.0, begin)
        return constant + (z - 1.0) * log_bond, loading

    def quadratic_variation(self, t: Floats) -> Numeric:
        return np.zeros_like(t)
