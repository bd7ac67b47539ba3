"""A normal inverse Gaussian process on a CIR clock (Carr, Geman, Madan and Yor).

Its term is CIR(ψ(z)) − z CIR(ψ(1)) on the clock, where

    ψ(z) = delta (√(alpha² − beta²) − √(alpha² − (beta + z)²))

With ψ(1) above zero and a large `clock_sigma`, CIR(ψ(1)) explodes at some maturity.
"""

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Numeric
from smilefit.models.parameter import NON_NEGATIVE, REAL, Domain, Parameter
from smilefit.models.part import Exponent, Gradient, Part, Rule, Values
from smilefit.models.parts.clocks import CirClock
from smilefit.models.processes.clocked import NormalInverseGaussian
from smilefit.models.processes.square_root import SquareRoot
from smilefit.models.tolls import lower_tail, upper_tail

_CLOCK = CirClock(
    Parameter(
        "y0",
        "Speed of the clock today; it only rescales delta",
        NON_NEGATIVE,
        (1, 1),
        (1, 1),
        0.1,
        default=1.0,
    ),
    Parameter(
        "clock_kappa",
        "Speed of the clock's mean reversion",
        NON_NEGATIVE,
        (0.01, 50),
        (0.3, 12),
        0.2,
    ),
    Parameter(
        "clock_theta", "Long-run speed of the clock", NON_NEGATIVE, (0.01, 20), (0.1, 2), 0.05
    ),
    Parameter("clock_sigma", "Volatility of the clock", NON_NEGATIVE, (0.01, 15), (0.2, 5), 0.5),
)
_ONE = np.array([1.0 + 0j])
_INSIDE = 1 - 1e-12


class NigOnCirClock(Part):
    """The forward is matched by dividing by the mean, as in Kovachev's equation 2.12."""

    parameters = (
        Parameter(
            "alpha",
            "Steepness of the tails",
            Domain(0.5, low_included=False),
            (1.5, 200),
            (3, 40),
            0.1,
        ),
        Parameter("beta", "Asymmetry of the tails", REAL, (-199, 100), (-20, 3), 5),
        Parameter("delta", "Scale of the jumps", NON_NEGATIVE, (0.01, 10), (0.1, 2), 0.01),
        *_CLOCK.parameters[1:],
        _CLOCK.start,
    )
    tolls = (
        lower_tail(("alpha", "beta"), lambda alpha, beta: 1.0 / (alpha + beta)),
        upper_tail(("alpha", "beta"), lambda alpha, beta: 1.0 / (alpha - beta)),
    )
    rules = (
        Rule(
            "|beta| < alpha and |beta + 1| < alpha",
            {
                "alpha": lambda low, high: (
                    np.maximum(low["beta"] + 1, -high["beta"]) / _INSIDE,
                    np.inf,
                ),
                "beta": lambda low, high: (-high["alpha"] * _INSIDE, high["alpha"] * _INSIDE - 1),
            },
        ),
    )

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        whole, mean = _uncorrected(z, t, p), _uncorrected(_ONE, t, p)

        def gradient() -> Gradient:
            by_whole, by_mean = whole.gradient(), mean.gradient()
            return {name: by_whole[name] - z * by_mean[name].real for name in by_whole}

        # Where the mean has exploded the model has no forward, and so no prices.
        drift = np.where(_has_moment(1.0, t, p), mean.value.real, np.nan)
        return Exponent(
            whole.value - z * drift,
            gradient,
            lambda: whole.time_slope() - z * mean.time_slope().real,
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        each = _levy(z + 1.0, p)[0] - _levy(z, p)[0] - _levy(_ONE, p)[0]
        is_finite = np.abs(p["beta"] + z.real + 1.0) < p["alpha"]
        return np.where(is_finite, (p["y0"] * p["delta"]) * each, np.nan)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return _has_moment(power, t, p)

    def process(self, p: Values) -> NormalInverseGaussian:
        clock, delta = SquareRoot(*_CLOCK.values(p)), p["delta"]
        return NormalInverseGaussian(
            clock, p["alpha"], p["beta"], delta, lambda z: delta * _levy(z, p)[0]
        )


def _levy(z: Numeric, p: Values) -> tuple[Numeric, Numeric, Numeric]:
    """The NIG exponent for each unit of delta, and the two roots whose difference it is."""
    alpha, beta = p["alpha"], p["beta"]
    at_rest = np.sqrt((alpha - beta) * (alpha + beta))
    moved = complex_math.sqrt((alpha - beta - z) * (alpha + beta + z))
    return z * (2.0 * beta + z) / (at_rest + moved), at_rest, moved


def _uncorrected(z: Numeric, t: Numeric, p: Values) -> Exponent:
    levy, at_rest, moved = _levy(z, p)
    elapsed = _CLOCK.elapsed(p["delta"] * levy, t, p)

    def gradient() -> Gradient:
        by_c, by_clock = elapsed.slopes()
        narrowing = -p["delta"] * levy / (at_rest * moved)
        return by_clock | {
            "alpha": by_c * (p["alpha"] * narrowing),
            "beta": by_c * (p["delta"] * z / moved - p["beta"] * narrowing),
            "delta": by_c * levy,
        }

    return Exponent(elapsed.value, gradient, elapsed.time_slope)


def _has_moment(power: Numeric, t: Numeric, p: Values) -> Numeric:
    c = p["delta"] * _levy(power + 0j, p)[0].real
    return (np.abs(p["beta"] + power) < p["alpha"]) & _CLOCK.has_moment(c, t, p)
