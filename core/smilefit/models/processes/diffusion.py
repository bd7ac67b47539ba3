"""Brownian motion on a square-root variance, which may jump together with the price."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from smilefit import complex_math
from smilefit.base.arrays import Floats, Numeric
from smilefit.models.parts.clocks import second_exprel
from smilefit.models.process import Affine, Moves, Process
from smilefit.models.processes.arrivals import Arrivals
from smilefit.models.processes.square_root import Riccati, SquareRoot, Stretch


@dataclass
class Diffusion(Process):
    variance: SquareRoot
    rho: float = 0.0

    def __post_init__(self) -> None:
        self.state, self.unrest = self.variance.start, self.variance.sigma

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        return self.moves(self.variance.walk(times, paths, rng))

    def moves(self, stretch: Stretch) -> Moves:
        integral, rho = stretch.integral, self.rho * stretch.is_random
        shock, free = rho * stretch.shock, (1.0 - rho * rho) * integral
        return Moves(shock - 0.5 * integral, free, integral, 0.0, 0.0, stretch.outlook, shock)

    def riccati(self, z: Numeric, loading: Numeric, t: Numeric) -> Riccati:
        leverage = (self.rho * self.variance.sigma) * z
        return self.variance.riccati(z * (0.5 * z - 0.5), loading, t, leverage)

    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        solved = self.riccati(z, loading, end - begin)
        return (self.variance.kappa * self.variance.theta) * solved.area, solved.b

    def quadratic_variation(self, t: Floats) -> Numeric:
        return self.variance.mean_integral(t)


@dataclass
class JumpingVariance(Process):
    """The variance jumps by an exponential Z of mean `size`, the log price by N(mean + slope·Z)."""

    diffusion: Diffusion
    rate: float
    size: float
    slope: float
    mean: float = 0.0
    std: float = 0.0

    def __post_init__(self) -> None:
        self.state, self.unrest = self.diffusion.state, self.diffusion.unrest
        growth = np.exp(self.mean + 0.5 * self.std**2) / (1.0 - self.size * self.slope)
        self._compensator = self.rate * (growth - 1.0)

    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        """A square-root process is the sum of its pieces, so each jump fades on its own."""
        lengths, variance = np.diff(times), self.diffusion.variance
        arrivals = Arrivals.draw(self.rate * lengths[:, None], paths, rng)
        count = arrivals.cells.size
        sizes = self.size * rng.standard_exponential(count)
        left, faded = variance.fade(
            sizes, lengths[arrivals.cells // paths] * rng.random(count), rng
        )
        added = self.diffusion.moves(faded)
        rest = self.diffusion.moves(variance.walk(times, paths, rng, arrivals.total(left)))
        jumps = arrivals.total(rng.normal(self.mean + self.slope * sizes, self.std))
        expected = self.rate * (self.mean + self.slope * self.size) * lengths[:, None]
        return Moves(
            rest.drift + arrivals.total(added.drift) - self._compensator * lengths[:, None],
            rest.free_variance + arrivals.total(added.free_variance),
            rest.variance + arrivals.total(added.variance),
            jumps,
            outlook=rest.outlook,
            surprise=rest.surprise + jumps - expected,
        )

    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        t, variance = end - begin, self.diffusion.variance
        solved = self.diffusion.riccati(z, loading, t)
        constant = (variance.kappa * variance.theta) * solved.area
        if self.rate == 0:
            return constant, solved.b
        # A jump s years before the end has the transform moment / (room − size·B(s)).
        room = 1.0 - (self.size * self.slope) * z
        lift = self.size / (room - self.size * loading)
        pull = lift * (solved.rise - solved.bending * loading)
        # The nudge keeps 0/0 away where z and the loading both vanish.
        g, d = solved.bending - pull + 1e-150, solved.d
        log_bend = solved.log_bend + complex_math.log1p(lift * (loading - solved.b))
        # ∫ E / (1 + g·E), by its series where the terms cancel.
        x, y = d * t, g * t
        span_integral = np.where(
            np.abs(x) + np.abs(y) < 1e-4,
            t * t * (1 / 2 - x / 6 - y / 3 + x * x / 24 + y * (x + y) / 4),
            (t - np.where(np.abs(y) < 1e-9, solved.span, log_bend / g)) / (g + d + (g == -d)),
        )
        moment = complex_math.exp(z * (self.mean + (0.5 * self.std**2) * z))
        jumps = moment * (t + pull * span_integral) / (room - self.size * loading) - t
        return constant + self.rate * jumps - self._compensator * z * t, solved.b

    def quadratic_variation(self, t: Floats) -> Numeric:
        kappa, shift = self.diffusion.variance.kappa, self.slope * self.size
        inflow = self.rate * self.size * t * t * second_exprel(kappa * t)
        mean_square = (self.mean + shift) ** 2 + shift**2 + self.std**2
        return self.diffusion.quadratic_variation(t) + inflow + self.rate * mean_square * t

    def expected_jumps(self, t: float) -> float:
        return self.rate * t
