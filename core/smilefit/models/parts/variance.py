"""The diffusion: Brownian motion with a constant, deterministic or stochastic variance.

Its term is CIR(c) on the variance, with k = kappa − rho sigma z. Without sigma that is c ∫v. Two
independent factors make the double Heston model of Christoffersen, Heston and Jacobs.
"""

from dataclasses import dataclass, replace

import numpy as np

from smilefit.base.arrays import Numeric
from smilefit.models.parameter import NON_NEGATIVE, Domain, Parameter
from smilefit.models.part import Embedding, Exponent, Gradient, Part, Rule, Values
from smilefit.models.parts.cir import IntegratedCir, stays_finite
from smilefit.models.parts.clocks import RevertingClock
from smilefit.models.processes.diffusion import Diffusion
from smilefit.models.processes.square_root import SquareRoot
from smilefit.models.tolls import correlation

VOL = Parameter(
    "vol", "Volatility of the diffusion", NON_NEGATIVE, (0.01, 3), (0.3, 1), 0.05, "volatility"
)
V0 = Parameter("v0", "Variance today", NON_NEGATIVE, (1e-4, 4), (0.3, 1.5), 0.01, "variance")
KAPPA = Parameter(
    "kappa", "Speed of the variance's mean reversion", NON_NEGATIVE, (0.01, 50), (0.3, 15), 0.2
)
THETA = Parameter(
    "theta", "Long-run variance", NON_NEGATIVE, (1e-4, 4), (0.1, 1.5), 0.01, "variance"
)
SIGMA = Parameter("sigma", "Volatility of the variance", NON_NEGATIVE, (0.01, 10), (0.2, 3), 0.2)
RHO = Parameter(
    "rho", "Correlation of variance and price", Domain(-1, 1), (-0.999, 0.999), (-0.9, 0.3), 10
)


def feller(suffix: str) -> Rule:
    """For the factor whose parameters end in this. The margins keep it true after rounding."""
    kappa, theta, sigma = (name + suffix for name in ("kappa", "theta", "sigma"))
    return Rule(
        f"Feller's 2·{kappa}·{theta} ≥ {sigma}²",
        {
            kappa: lambda low, high: (low[sigma] ** 2 / high[theta] * (0.5 + 1e-15), np.inf),
            theta: lambda low, high: (low[sigma] ** 2 / high[kappa] * (0.5 + 1e-15), np.inf),
            sigma: lambda low, high: (0.0, np.sqrt((2 - 2e-15) * high[kappa] * high[theta])),
        },
    )


def brownian(z: Numeric) -> Numeric:
    """The exponent of a driftless exponential Brownian motion, for each unit of variance."""
    return z * (0.5 * z - 0.5)


class ConstantVariance(Part):
    parameters = (VOL,)

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        c, vol = brownian(z), p["vol"]
        return Exponent(
            c * (vol * vol * t), lambda: {"vol": c * (2.0 * vol * t)}, lambda: c * (vol * vol)
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        return p["vol"] ** 2 * z

    def process(self, p: Values) -> Diffusion:
        return Diffusion(SquareRoot(p["vol"] ** 2))


class DeterministicVariance(Part):
    _clock = RevertingClock(V0, KAPPA, THETA)
    parameters = _clock.parameters

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        elapsed = self._clock.elapsed(brownian(z), t, p)
        return Exponent(elapsed.value, lambda: elapsed.slopes()[1], elapsed.time_slope)

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        return p["v0"] * z

    def simplified(self) -> tuple[Part, Embedding]:
        return CONSTANT_VARIANCE, lambda p: {"v0": p["vol"] ** 2, "theta": p["vol"] ** 2}

    def process(self, p: Values) -> Diffusion:
        return Diffusion(SquareRoot(*self._clock.values(p)))


@dataclass
class StochasticVariance(Part):
    """Heston's. A second factor has the same parameters, with a `suffix`."""

    parameters: tuple[Parameter, ...] = (V0, KAPPA, THETA, SIGMA, RHO)
    suffix: str = ""

    def __post_init__(self) -> None:
        self.name = f"variance{self.suffix}"
        self.tolls = (correlation(f"rho{self.suffix}"),)

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        return self.exponent_of(self.cir(z, t, p), z, p)

    def cir(self, z: Numeric, t: Numeric, p: Values) -> IntegratedCir:
        v0, kappa, theta, sigma, rho = self._values(p)
        # Expanded, because its z² terms cancel as rho nears ±1.
        discriminant = kappa * kappa + z * (
            sigma * (sigma - 2.0 * kappa * rho) - z * (sigma * sigma * (1.0 - rho) * (1.0 + rho))
        )
        own, leverage = (v0, kappa, theta, sigma), (rho * sigma) * z
        return IntegratedCir(brownian(z), t, own, leverage, discriminant)

    def exponent_of(self, cir: IntegratedCir, z: Numeric, p: Values) -> Exponent:
        def gradient() -> Gradient:
            *_, sigma, rho = self._values(p)
            by = cir.slopes()
            *others, by_sigma = by.parameters
            leverage = by.k * z
            slopes = (*others, by_sigma - rho * leverage, -sigma * leverage)
            return {each.name: slope for each, slope in zip(self.parameters, slopes, strict=True)}

        return Exponent(cir.value, gradient, cir.time_slope, {"v0" + self.suffix: cir.b})

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        v0, _, _, sigma, rho = self._values(p)
        # The nudge keeps the ratio to the spot's variance at its limit where v0 is zero.
        return (v0 + 1e-100) * (z + (rho * sigma) * self.cir(z, t, p).b)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        _, kappa, _, sigma, rho = self._values(p)
        return stays_finite(brownian(power), t, kappa - rho * sigma * power, sigma)

    def simplified(self) -> tuple[Part | None, Embedding]:
        if self.suffix:
            return None, lambda p: {name + self.suffix: 0.0 for name in ("v0", "theta", "sigma")}
        return DETERMINISTIC_VARIANCE, lambda p: {"sigma": 0.0, "rho": 0.0}

    def process(self, p: Values) -> Diffusion:
        *variance, rho = self._values(p)
        return Diffusion(SquareRoot(*variance), rho)

    def _values(self, p: Values) -> list[Numeric]:
        return [p[parameter.name] for parameter in self.parameters]


def _factor(suffix: str) -> StochasticVariance:
    """One of two. It may carry little of the variance, and be much faster than a lone one."""
    wide = (
        replace(V0, search=(1e-5, 4), typical=(0.1, 1), unit=0.003),
        replace(KAPPA, search=(0.01, 200), typical=(0.3, 40)),
        replace(THETA, search=(1e-5, 4), typical=(0.05, 1), unit=0.003),
        replace(SIGMA, search=(0.01, 20)),
        RHO,
    )
    note = ", second factor" * bool(suffix)
    named = (replace(p, name=p.name + suffix, description=p.description + note) for p in wide)
    return StochasticVariance(tuple(named), suffix)


CONSTANT_VARIANCE = ConstantVariance()
DETERMINISTIC_VARIANCE = DeterministicVariance()
STOCHASTIC_VARIANCE = StochasticVariance()
FIRST_FACTOR, SECOND_FACTOR = _factor(""), _factor("_2")
