"""Heston's variance, with jumps of the price and the variance at the same moments.

After Duffie, Pan and Singleton, "Transform analysis and asset pricing for affine jump-diffusions".

With μ for `cojump_variance`, N(z) = exp(cojump_mean z + cojump_std² z² / 2), and the variance's B
from `cir.py`, the term is Heston's plus `cojump_intensity` times

    N(z) ∫ ds / (1 − μ (cojump_slope z + B(s))) − t − z t (N(1) / (1 − μ cojump_slope) − 1)
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Numeric
from smilefit.models.parameter import NON_NEGATIVE, REAL, Parameter
from smilefit.models.part import Embedding, Exponent, Gradient, Part, Rule, Values
from smilefit.models.parts.cir import IntegratedCir
from smilefit.models.parts.variance import StochasticVariance, brownian
from smilefit.models.processes.diffusion import JumpingVariance
from smilefit.models.tolls import lower_tail, normal_jumps, too_large, upper_tail

_PARAMETERS = (
    Parameter(
        "cojump_intensity",
        "Jumps a year of the price and the variance together",
        NON_NEGATIVE,
        (1e-3, 30),
        (0.05, 5),
        0.03,
    ),
    Parameter(
        "cojump_mean",
        "Mean of the log jump, apart from the variance's",
        REAL,
        (-1.5, 0.5),
        (-0.2, 0.05),
        0.05,
    ),
    Parameter(
        "cojump_std",
        "Standard deviation of that log jump",
        NON_NEGATIVE,
        (0.001, 1),
        (0.01, 0.2),
        0.05,
    ),
    Parameter(
        "cojump_variance", "Mean jump of the variance", NON_NEGATIVE, (1e-4, 5), (0.01, 0.5), 0.01
    ),
    Parameter(
        "cojump_slope", "Log jump for each unit of variance jump", REAL, (-10, 0.1), (-3, 0), 0.3
    ),
)
_TOLLS = (
    *normal_jumps("cojump_mean", "cojump_std"),
    too_large(("cojump_variance",), np.abs, 1.0),
    lower_tail(("cojump_slope", "cojump_variance"), lambda slope, size: -slope * size),
    upper_tail(("cojump_slope", "cojump_variance"), lambda slope, size: slope * size),
)


def _below_inverse(other: str) -> Callable[[Values, Values], tuple[Numeric, Numeric]]:
    return lambda low, high: (-np.inf, (1 - 1e-12) / np.maximum(low[other], 1e-300))


@dataclass
class CoJumps(Part):
    diffusion: StochasticVariance

    ripples = True
    rules = (
        Rule(
            "cojump_slope × cojump_variance < 1",
            {
                "cojump_variance": _below_inverse("cojump_slope"),
                "cojump_slope": _below_inverse("cojump_variance"),
            },
        ),
    )

    def __post_init__(self) -> None:
        self.parameters = self.diffusion.parameters + _PARAMETERS
        self.tolls = self.diffusion.tolls + _TOLLS

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        rate, mean, std, size, slope = (p[each.name] for each in _PARAMETERS)
        cir = self.diffusion.cir(z, t, p)
        heston, c = self.diffusion.exponent_of(cir, z, p), brownian(z)
        # A jump s years before expiry has the transform moment / (room − size·B(s)).
        log_moment = z * (mean + (0.5 * std * std) * z)
        np.minimum(log_moment.real, 300.0, out=log_moment.real)
        moment, inverse = complex_math.exp(log_moment), np.reciprocal(1.0 - (size * slope) * z)
        lift = size * inverse
        spans = _SpanIntegral(cir, t, lift, c)
        weight = lift * inverse * c
        integral = inverse * t + weight * spans.value
        left = 1.0 - size * slope
        growth = np.exp(mean + 0.5 * std * std) / left
        drift = 1.0 + z * (growth - 1.0)
        jumps = moment * integral
        compensated = jumps - drift * t

        def gradient() -> Gradient:
            by_g, by_k, by_square = spans.slopes()
            scaled, paid = rate * moment, (rate * growth) * z * t
            by_k, by_g = by_k * (scaled * weight), by_g * weight
            by_room = scaled * (weight * by_g - inverse * (integral + weight * spans.value))
            by_product = -(z * by_room + paid / left)
            by = heston.gradient()
            sigma, rho, leverage = p["sigma"], p["rho"], by_k * z
            return by | {
                "kappa": by["kappa"] + by_k,
                "sigma": by["sigma"] + (2.0 * sigma * scaled * weight) * by_square - rho * leverage,
                "rho": by["rho"] - sigma * leverage,
                "cojump_intensity": compensated,
                "cojump_mean": (rate * z) * jumps - paid,
                "cojump_std": std * ((rate * z * z) * jumps - paid),
                "cojump_variance": (scaled * c * inverse) * (inverse * spans.value - by_g)
                + slope * by_product,
                "cojump_slope": size * by_product,
            }

        return Exponent(
            heston.value + rate * compensated,
            gradient,
            lambda: heston.time_slope() + rate * (moment * inverse / (1.0 - lift * cir.b) - drift),
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        rate, mean, std, size, slope = (p[each.name] for each in _PARAMETERS)

        def moment(power: Numeric, loading: Numeric) -> Numeric:
            """E[exp(power·J + loading·Z)] over a jump J of the log price and Z of the variance."""
            room = 1.0 - size * (slope * power + loading)
            normal = np.exp(power * (mean + (0.5 * std * std) * power))
            return np.where(np.real(room) > 0, normal / room, np.nan)

        loading = self.diffusion.cir(z, t, p).b
        each = moment(z + 1.0, loading) - moment(z, loading) - moment(1.0, 0.0) + 1.0
        return self.diffusion.covariance(z, t, p) + np.where(rate == 0, 0.0, rate * each)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        loading = np.maximum(self.diffusion.cir(power + 0j, t, p).b.real, 0.0)
        jump_has_it = p["cojump_variance"] * (p["cojump_slope"] * power + loading) < 1.0
        return self.diffusion.has_moment(power, t, p) & (jump_has_it | (p["cojump_intensity"] == 0))

    def simplified(self) -> tuple[Part, Embedding]:
        return self.diffusion, lambda p: {each.name: 0.0 for each in _PARAMETERS}

    def process(self, p: Values) -> JumpingVariance:
        rate, mean, std, size, slope = (p[each.name] for each in _PARAMETERS)
        return JumpingVariance(self.diffusion.process(p), rate, size, slope, mean, std)


class _SpanIntegral:
    """∫ E / (1 + g·E) over time, with E = (1 − exp(−d·s)) / d: the term of a variance jump."""

    def __init__(self, cir: IntegratedCir, t: Numeric, lift: Numeric, c: Numeric) -> None:
        self._cir, self._t, self._c = cir, t, c
        # The nudge keeps 0/0 away at z = 0 and z = 1.
        self._g = g = cir.bending - lift * c + 1e-150
        # As a sum, the logarithm of 1 + g·E stays on one branch.
        self._mean_span = (cir.log_bend + complex_math.log1p(-lift * cir.b)) / g
        self._scale = np.reciprocal(g + cir.d)
        self.value = (t - self._mean_span) * self._scale
        self._is_early = (np.abs(g) + np.abs(cir.d)) * t < 1e-4
        if self._is_early.any():
            x, y = cir.d * t, g * t
            series = 1 / 2 - x / 6 - y / 3 + x * x / 24 + y * (x + y) / 4
            self.value = np.where(self._is_early, t * t * series, self.value)

    def slopes(self) -> tuple[Numeric, Numeric, Numeric]:
        """To g, to the process's k, and to its sigma²."""
        cir, t, g = self._cir, self._t, self._g
        damping = np.reciprocal(1.0 + g * cir.span)
        by_g = ((self._mean_span - cir.span * damping) / g - self.value) * self._scale
        by_d = -(damping * cir.span_by_d() + self.value) * self._scale
        if self._is_early.any():
            x, y = cir.d * t, g * t
            by_g = np.where(self._is_early, t**3 * (x / 4 + y / 2 - 1 / 3), by_g)
            by_d = np.where(self._is_early, t**3 * (x / 12 + y / 4 - 1 / 6), by_d)
        # The bending in g is (k − d) / 2, and d² is k² − 2·sigma²·c.
        by_discriminant = (by_d - 0.5 * by_g) / cir.d
        return by_g, 0.5 * by_g + cir.k * by_discriminant, -self._c * by_discriminant
