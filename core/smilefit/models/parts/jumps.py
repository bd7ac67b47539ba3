"""Compound Poisson jumps: a law for their size, and a clock for their arrival.

Their term is CIR(M(z) − 1 − z (M(1) − 1)) on the intensity, where M(z) = E[exp(zJ)] is

    lognormal:           exp(jump_mean z + jump_std² z² / 2)
    double exponential:  p_up eta_up / (eta_up − z) + (1 − p_up) eta_down / (eta_down + z)
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.random import Generator

from smilefit import complex_math
from smilefit.base.arrays import Floats, Numeric
from smilefit.models.parameter import NON_NEGATIVE, POSITIVE, REAL, Domain, Parameter
from smilefit.models.part import Embedding, Exponent, Gradient, Part, Values
from smilefit.models.parts.clocks import CirClock, Clock, ConstantClock, RevertingClock
from smilefit.models.processes.clocked import CompoundPoisson, Sampler
from smilefit.models.processes.square_root import SquareRoot
from smilefit.models.tolls import Toll, lower_tail, normal_jumps, upper_tail

INTENSITY = Parameter("intensity", "Jumps a year, today", NON_NEGATIVE, (1e-4, 30), (0.05, 8), 0.03)
_KAPPA = Parameter(
    "intensity_kappa",
    "Speed of the intensity's mean reversion",
    NON_NEGATIVE,
    (0.01, 50),
    (0.3, 30),
    0.2,
)
_THETA = Parameter(
    "intensity_theta", "Long-run jumps a year", NON_NEGATIVE, (1e-4, 30), (0.02, 3), 0.03
)
_SIGMA = Parameter(
    "intensity_sigma", "Volatility of the intensity", NON_NEGATIVE, (0.01, 15), (0.3, 10), 1
)

CONSTANT_INTENSITY = ConstantClock(INTENSITY)
DETERMINISTIC_INTENSITY = RevertingClock(INTENSITY, _KAPPA, _THETA)
STOCHASTIC_INTENSITY = CirClock(INTENSITY, _KAPPA, _THETA, _SIGMA)


class JumpSize(ABC):
    """The law of one jump J of the log price."""

    description = ""
    parameters: tuple[Parameter, ...]
    tolls: tuple[Toll, ...] = ()
    negligible: Values
    ripples = False

    @abstractmethod
    def compensated(self, z: Numeric, p: Values) -> tuple[Numeric, Callable[[], Gradient]]:
        """E[exp(zJ)] − 1 − z (E[exp(J)] − 1), and its gradient."""

    @abstractmethod
    def mean_square(self, p: Values) -> Numeric: ...

    def has_moment(self, power: Numeric, p: Values) -> Numeric:
        return True

    def sampler(self, p: Values) -> tuple[Sampler, float] | None:
        """What draws jumps, and E[exp(J)] − 1. Without that, its models price no exotics."""
        return None


class Lognormal(JumpSize):
    parameters = (
        Parameter("jump_mean", "Mean of the log jump", REAL, (-1.5, 0.5), (-0.6, 0.15), 0.2),
        Parameter(
            "jump_std",
            "Standard deviation of the log jump",
            NON_NEGATIVE,
            (0.001, 1),
            (0.03, 0.5),
            0.1,
        ),
    )
    tolls = normal_jumps("jump_mean", "jump_std")
    negligible = MappingProxyType({"jump_mean": 0.0, "jump_std": 0.0})
    ripples = True

    def compensated(self, z: Numeric, p: Values) -> tuple[Numeric, Callable[[], Gradient]]:
        mean, std = p["jump_mean"], p["jump_std"]
        log_moment = z * (mean + (0.5 * std * std) * z)
        # Capped, so that a zero intensity times a huge moment is still zero.
        np.minimum(log_moment.real, 300.0, out=log_moment.real)
        excess, drift = complex_math.expm1(log_moment), np.expm1(mean + 0.5 * std * std)

        def gradient() -> Gradient:
            return {
                "jump_mean": z * (excess - drift),
                "jump_std": (std * z) * (z * (1.0 + excess) - (1.0 + drift)),
            }

        return excess - z * drift, gradient

    def mean_square(self, p: Values) -> Numeric:
        return np.hypot(p["jump_mean"], p["jump_std"]) ** 2

    def sampler(self, p: Values) -> tuple[Sampler, float]:
        mean, std = p["jump_mean"], p["jump_std"]
        return lambda count, rng: rng.normal(mean, std, count), np.expm1(mean + 0.5 * std * std)


class DoubleExponential(JumpSize):
    parameters = (
        Parameter("p_up", "Probability that a jump is up", Domain(0, 1), (0, 1), (0.05, 0.9), 10),
        Parameter(
            "eta_up",
            "One over the mean log jump up",
            Domain(1, low_included=False),
            (1.5, 200),
            (4, 60),
            0.1,
        ),
        Parameter(
            "eta_down", "One over the mean log jump down", POSITIVE, (0.5, 200), (1, 25), 0.1
        ),
    )
    tolls = upper_tail(("eta_up",), np.reciprocal), lower_tail(("eta_down",), np.reciprocal)
    negligible = MappingProxyType({"eta_up": np.inf, "eta_down": np.inf})

    def compensated(self, z: Numeric, p: Values) -> tuple[Numeric, Callable[[], Gradient]]:
        share, eta_up, eta_down = p["p_up"], p["eta_up"], p["eta_down"]
        near_up, near_down = np.reciprocal(eta_up - z), np.reciprocal(eta_down + z)
        mean_up, mean_down = 1.0 / (eta_up - 1.0), 1.0 / (eta_down + 1.0)
        parabola = z * (z - 1.0)
        up, down = parabola * near_up * mean_up, parabola * near_down * mean_down

        def gradient() -> Gradient:
            return {
                "p_up": up - down,
                "eta_up": -share * up * (near_up + mean_up),
                "eta_down": (share - 1.0) * down * (near_down + mean_down),
            }

        return share * up + (1.0 - share) * down, gradient

    def mean_square(self, p: Values) -> Numeric:
        return 2.0 * (p["p_up"] / p["eta_up"] ** 2 + (1.0 - p["p_up"]) / p["eta_down"] ** 2)

    def has_moment(self, power: Numeric, p: Values) -> Numeric:
        up = (power < p["eta_up"]) | (p["p_up"] == 0)
        return up & ((power > -p["eta_down"]) | (p["p_up"] == 1))

    def sampler(self, p: Values) -> tuple[Sampler, float]:
        share, eta_up, eta_down = p["p_up"], p["eta_up"], p["eta_down"]

        def sample(count: int, rng: Generator) -> Floats:
            rates = np.where(rng.random(count) < share, eta_up, -eta_down)
            sizes: Floats = rng.standard_exponential(count) / rates
            return sizes

        return sample, share / (eta_up - 1.0) - (1.0 - share) / (eta_down + 1.0)


LOGNORMAL = Lognormal()
DOUBLE_EXPONENTIAL = DoubleExponential()


@dataclass
class Jumps(Part):
    size: JumpSize
    clock: Clock

    name = "jumps"

    def __post_init__(self) -> None:
        self.parameters = self.clock.parameters + self.size.parameters
        self.tolls = self.size.tolls
        self.ripples, self.description = self.size.ripples, f"{self.size.description} jumps"

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        c, size_gradient = self.size.compensated(z, p)
        elapsed = self.clock.elapsed(c, t, p)

        def gradient() -> Gradient:
            by_c, by_clock = elapsed.slopes()
            return by_clock | {name: by_c * slope for name, slope in size_gradient().items()}

        return Exponent(elapsed.value, gradient, elapsed.time_slope)

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        rate = p[self.clock.start.name]
        each = self.size.compensated(z + 1.0, p)[0] - self.size.compensated(z, p)[0]
        is_finite = self.size.has_moment(z.real + 1.0, p)
        return np.where(rate == 0, 0.0, np.where(is_finite, rate * each, np.nan))

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        c = self.size.compensated(power + 0j, p)[0].real
        finite = self.size.has_moment(power, p) & self.clock.has_moment(c, t, p)
        return finite | self.clock.is_stopped(p)

    def simplified(self) -> tuple[Part | None, Embedding]:
        if self.clock == STOCHASTIC_INTENSITY:
            return Jumps(self.size, DETERMINISTIC_INTENSITY), lambda p: {"intensity_sigma": 0.0}
        if self.clock == DETERMINISTIC_INTENSITY:
            constant = Jumps(self.size, CONSTANT_INTENSITY)
            return constant, lambda p: {"intensity_theta": p["intensity"]}
        return None, lambda p: {"intensity": 0.0, **self.size.negligible}

    def process(self, p: Values) -> CompoundPoisson | None:
        if (sampler := self.size.sampler(p)) is None:
            return None
        return CompoundPoisson(
            SquareRoot(*self.clock.values(p)),
            *sampler,
            lambda z: self.size.compensated(z, p)[0],
            self.size.mean_square(p),
        )
