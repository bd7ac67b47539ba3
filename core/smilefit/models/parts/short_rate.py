"""A stochastic short rate, independent of the rest (Peeraparp and Sattayatham)."""

import numpy as np

from smilefit.base.arrays import Numeric
from smilefit.models.parameter import NON_NEGATIVE, Parameter
from smilefit.models.part import Embedding, Exponent, Gradient, Part, Values
from smilefit.models.parts.clocks import CirClock
from smilefit.models.processes.clocked import ShortRate
from smilefit.models.processes.square_root import SquareRoot

_RATE = CirClock(
    Parameter("r0", "Short rate today", NON_NEGATIVE, (0, 0.2), (0.01, 0.19), 0.05),
    Parameter(
        "rate_kappa", "Speed of the rate's mean reversion", NON_NEGATIVE, (0.01, 10), (0.05, 5), 0.2
    ),
    Parameter("rate_theta", "Long-run short rate", NON_NEGATIVE, (1e-4, 0.2), (0.01, 0.19), 0.05),
    Parameter("rate_sigma", "Volatility of the rate", NON_NEGATIVE, (0.001, 1), (0.1, 0.95), 0.5),
)


class CirRate(Part):
    """Under the forward measure the rate adds R(z − 1) + (z − 1) R(−1), R(c) = log E[exp(c ∫r)].

    That holds with or without a deterministic shift of the rate to the market's curve (CIR++).
    """

    name = None
    parameters = _RATE.parameters

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        shifted = z - 1.0
        accrual, bond = _RATE.elapsed(shifted, t, p), self.log_bond(t, p)

        def gradient() -> Gradient:
            by_accrual, by_bond = accrual.slopes()[1], bond.gradient()
            return {name: by_accrual[name] + shifted * by_bond[name] for name in by_bond}

        return Exponent(
            accrual.value + shifted * bond.value,
            gradient,
            lambda: accrual.time_slope() + shifted * bond.time_slope(),
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        """The rate moves the forward, but not the spot."""
        return 0.0

    def log_bond(self, t: Numeric, p: Values) -> Exponent:
        """The logarithm of the model's own discount factor."""
        bond = _RATE.elapsed(np.array([-1.0 + 0j]), t, p)
        return Exponent(
            bond.value.real,
            lambda: {name: slope.real for name, slope in bond.slopes()[1].items()},
            lambda: bond.time_slope().real,
        )

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return _RATE.has_moment(power - 1.0, t, p)

    def simplified(self) -> tuple[None, Embedding]:
        return None, lambda p: dict.fromkeys(("r0", "rate_kappa", "rate_theta", "rate_sigma"), 0.0)

    def process(self, p: Values) -> ShortRate:
        return ShortRate(SquareRoot(*_RATE.values(p)))
