"""The square-root process dy = kappa (theta − y) dt + sigma √y dW, and its integral.

A step draws the end from its exact law, a Poisson mixture of gammas. Given both ends and that
Poisson number, the integral is drawn as an inverse Gaussian with its exact mean and variance (Choi
and Kwok, "Simulation schemes for the Heston model with Poisson conditioning"). So long steps stay
right, however badly Feller's condition fails.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import exprel

from smilefit import complex_math
from smilefit.base.arrays import Floats, Numeric
from smilefit.models.parts.clocks import second_exprel

# With less variance than this for each unit of level, a step's noise would be lost in rounding.
_LEAST_NOISE = 1e-11
_LEAST_SIGMA, _TINY = 1e-60, 1e-200


class Stretch(NamedTuple):
    """Over each step: ∫y, and ∫√y dW where `is_random`, which elsewhere is left undrawn.

    `outlook` is what the level at a step's end adds to the mean of ∫y up to the last time.
    """

    integral: Numeric
    shock: Numeric
    is_random: Numeric
    outlook: Numeric = 0.0


class Riccati(NamedTuple):
    """B' = c − k B + sigma² B² / 2 from a given B(0), and `area` = ∫B.

    With E = (1 − exp(−d·t)) / d, which is `span`, B is (B(0) + `rise`·E) / (1 + `bending`·E).
    """

    b: Numeric
    area: Numeric
    d: Numeric
    span: Numeric
    rise: Numeric
    bending: Numeric
    log_bend: Numeric


@dataclass(frozen=True)
class SquareRoot:
    """With no sigma it is deterministic, and with no kappa either, constant."""

    start: float
    kappa: float = 0.0
    theta: float = 0.0
    sigma: float = 0.0

    def mean_level(self, t: Numeric) -> Numeric:
        return self.theta + (self.start - self.theta) * np.exp(-self.kappa * t)

    def mean_integral(self, t: Numeric) -> Numeric:
        x = self.kappa * t
        return t * (self.start * exprel(-x) + self.theta * x * second_exprel(x))

    def riccati(self, c: Numeric, loading: Numeric, t: Numeric, leverage: Numeric = 0.0) -> Riccati:
        """For E[exp(c ∫y + loading·y(t))], with kappa lowered by `leverage`."""
        half_square = 0.5 * (self.sigma + _LEAST_SIGMA) ** 2
        k = self.kappa - leverage + 0j
        d = complex_math.sqrt(k * k - (4.0 * half_square) * c + _TINY)
        span = -complex_math.expm1(-d * t) / d
        root = 2.0 * c / (k + d + _TINY)
        bend = (half_square * root) * span
        base, log_base = 1.0 + bend, complex_math.log1p(bend)
        if (is_growing := np.abs(k + d) < np.abs(k - d)).any():
            # Where the leverage outweighs kappa, k + d and 1 + bend cancel, and these forms do not.
            root = np.where(is_growing, 0.5 * (k - d) / half_square, root)
            decay = complex_math.exp(-d * t) + _TINY
            base = np.where(is_growing, decay + (2.0 * half_square) * c * span / (k - d), base)
            log_base = np.where(is_growing, np.log(base), log_base)
        # As a sum, the logarithm stays on one branch.
        pressure = half_square * loading * span
        log_bend = log_base + complex_math.log1p(-pressure / base)
        rise, bending = c - 0.5 * (k + d) * loading, half_square * (root - loading)
        b = (loading + rise * span) / (base - pressure)
        area = np.where((c == 0) & (loading == 0), 0.0, root * t - log_bend / half_square)
        return Riccati(b, area, d, span, rise, bending, log_bend)

    def step(self, c: Numeric, loading: Numeric, t: Numeric) -> tuple[Numeric, Numeric]:
        solved = self.riccati(c, loading, t)
        return (self.kappa * self.theta) * solved.area, solved.b

    def walk(self, times: Floats, paths: int, rng: Generator, boosts: Numeric = None) -> Stretch:
        """From today's level. `boosts` [step, path] are added to it at the end of each step."""
        lengths = np.diff(times)[:, None]
        if self.sigma == 0 and boosts is None:
            return Stretch(np.diff(self.mean_integral(times))[:, None], 0.0, False)
        law = _StepLaw(self, lengths)
        starts, ends, shapes = np.empty((3, lengths.size, paths))
        level = np.full(paths, self.start)
        for row in range(lengths.size):
            starts[row] = level
            ends[row], shapes[row] = law.ends(level, row, rng)
            level = ends[row] if boosts is None else ends[row] + boosts[row]
        left = times[-1] - times[1:, None]
        outlook = (ends if boosts is None else ends + boosts) * (left * exprel(-self.kappa * left))
        return law.stretch(starts, ends, shapes, rng)._replace(outlook=outlook)

    def advance(self, levels: Floats, lengths: Floats, rng: Generator) -> tuple[Floats, Stretch]:
        """One step from each of these levels."""
        law = _StepLaw(self, lengths)
        ends, shapes = law.ends(levels, slice(None), rng)
        return ends, law.stretch(levels, ends, shapes, rng)

    def fade(self, levels: Floats, lengths: Floats, rng: Generator) -> tuple[Floats, Stretch]:
        """What becomes of additions to the level, each a process of its own with no inflow."""
        return SquareRoot(0.0, self.kappa, 0.0, self.sigma).advance(levels, lengths, rng)


class _StepLaw:
    def __init__(self, process: SquareRoot, lengths: Floats) -> None:
        self._process, self._h = process, lengths
        x = process.kappa * lengths
        self._decay, self._memory = np.exp(-x), lengths * exprel(-x)
        self._inflow = process.kappa * process.theta
        self._square = (process.sigma + _LEAST_SIGMA) ** 2
        self._scale = 0.5 * self._square * self._memory
        self._is_random = self._scale > _LEAST_NOISE * max(process.start, process.theta, 1.0)
        self._is_all_random = bool(self._is_random.all())

    def ends(self, level: Floats, which: int | slice, rng: Generator) -> tuple[Floats, Numeric]:
        """The levels after these steps, and the gamma shapes that their integrals depend on."""
        kept, scale = level * self._decay[which], self._scale[which]
        base = 2.0 * self._inflow / self._square
        if self._is_all_random:
            count = rng.poisson(kept / scale)
            return scale * rng.standard_gamma(base + count), base + 2.0 * count
        is_random, ends = self._is_random[which], kept + self._inflow * self._memory[which]
        if not is_random.any():
            return ends, 0.0
        count = rng.poisson(kept / np.where(is_random, scale, np.inf))
        drawn = scale * rng.standard_gamma(base + count)
        return np.where(is_random, drawn, ends), base + 2.0 * count

    def stretch(self, starts: Floats, ends: Floats, shapes: Numeric, rng: Generator) -> Stretch:
        h, kappa = self._h, self._process.kappa
        if not self._is_all_random:
            certain = starts * self._memory + self._inflow * h * h * second_exprel(kappa * h)
            if not self._is_random.any():
                return Stretch(certain, 0.0, False)
        end_mean, end_variance, shape_mean, shape_variance = _bridge_moments(0.5 * kappa * h)
        both, noise = starts + ends, self._square * h * h
        mean = both * (end_mean * h) + shapes * (shape_mean * noise)
        variance = both * (end_variance * h * noise) + shapes * (shape_variance * noise * noise)
        integral = inverse_gaussian(mean, variance, rng)
        shock = (ends - starts - self._inflow * h + kappa * integral) / self._process.sigma
        if self._is_all_random:
            return Stretch(integral, shock, True)
        return Stretch(
            np.where(self._is_random, integral, certain), shock * self._is_random, self._is_random
        )


def _bridge_moments(a: Floats) -> Floats:
    """The integral's mean and variance for each unit of the ends, and of the gamma shape."""
    large, x = np.maximum(a, 0.05), a * a
    coth = large / np.tanh(large)
    csch = (2.0 * large * np.exp(-large) / np.expm1(-2.0 * large)) ** 2
    closed = (
        (coth - csch) / (2.0 * large**2),
        (coth + csch - 2.0 * coth * csch) / (8.0 * large**4),
        (coth - 1.0) / (4.0 * large**2),
        (coth + csch - 2.0) / (16.0 * large**4),
    )
    series = (
        1 / 3 - x * (2 / 45 - x * (2 / 315 - x * 4 / 4725)),
        1 / 45 - x * (2 / 315 - x * 2 / 1575),
        1 / 12 - x * (1 / 180 - x * (1 / 1890 - x / 18900)),
        1 / 360 - x * (1 / 1890 - x / 12600),
    )
    return np.where(a < 0.05, series, closed)


def inverse_gaussian(mean: Floats, variance: Floats, rng: Generator) -> Floats:
    """Michael, Schucany and Haas's method. Unlike numpy's, it takes a mean or variance of zero."""
    spread = rng.standard_normal(mean.shape) ** 2 * (0.5 * variance / (mean * mean + _TINY))
    ratio = 1.0 + spread + np.sqrt(spread) * np.sqrt(2.0 + spread)
    is_low = rng.random(mean.shape) * (1.0 + ratio) <= ratio
    drawn: Floats = mean * np.where(is_low, 1.0 / ratio, ratio)
    return drawn
