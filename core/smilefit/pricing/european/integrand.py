"""What is integrated: the model's transform, times one factor for each quantity wanted.

With φ(z) = E[(S/F)^z] and k = log(strike / forward), every quantity is

    (1/π) ∫₀^∞ Re[ exp((1 − z) k) φ(z) m(z) / (z (z − 1)) ] du    along z = alpha + iu.

For m = 1 and alpha > 1 that is the call over discount·forward. Moving the line across the poles
at 1 and 0 subtracts m(1) and then adds m(0)·exp(k), which leaves the put for alpha < 0.
A derivative to the log forward multiplies m by z; one to a parameter or to time, by the
exponent's own. A digital has a further z − 1, and is measured in units of the strike.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Complexes, Floats, Numeric
from smilefit.base.budget import check_budget
from smilefit.models import Model

# Channels other than parameters. Their names must differ from those of all parameters.
PRICE, DELTA, GAMMA, TIME = "V", "dV/dF", "d²V/dF²", "dV/dt"
POLYNOMIAL = {PRICE, DELTA, GAMMA}
# The covariance with the spot over the spot's variance. At both poles it is as DELTA.
MIN_VARIANCE = "cov(V, F)/var(F)"


class Integrals(NamedTuple):
    """The out-of-the-money side of each quantity and its estimated error, a row a channel."""

    values: Floats
    errors: Floats


@dataclass(frozen=True)
class Integrand:
    """`channels` begins with PRICE, and may go on with those above and with parameter names."""

    model: Model
    params: Mapping[str, float]
    channels: tuple[str, ...] = (PRICE,)
    digital: bool = False

    def __call__(self, z: Complexes, t: Numeric) -> tuple[Complexes, Complexes]:
        """log φ, and m with the channels on a new first axis."""
        check_budget()
        exponent = self.model.exponent(z, t, self.params)
        value = exponent.value
        factors = np.empty((len(self.channels), *value.shape), complex)
        gradient = None
        for row, channel in enumerate(self.channels):
            if channel in POLYNOMIAL:
                factors[row] = _polynomial(channel, z)
            elif channel == TIME:
                factors[row] = exponent.time_slope()
            elif channel == MIN_VARIANCE:
                factors[row] = self.model.covariance(z, t, self.params) / self.spot_variance
            elif channel in exponent.at_hand:
                factors[row] = exponent.at_hand[channel]
            else:
                gradient = gradient or exponent.gradient()
                factors[row] = gradient[channel]
        if self.digital:
            factors *= z - 1.0
        return value, factors

    @cached_property
    def spot_variance(self) -> float:
        """Of today's returns, by the year. NaN if it is not finite, or a part does not give it."""
        return float(self.model.covariance(np.ones(1, complex), np.zeros(1), self.params)[0].real)

    def at_pole(self, z: float) -> Floats:
        """m(0) or m(1), as a column. The exponent's derivatives vanish there."""
        scale = z - 1.0 if self.digital else 1.0
        names = [DELTA if name == MIN_VARIANCE else name for name in self.channels]
        return np.array(
            [[scale * _polynomial(name, z) if name in POLYNOMIAL else 0.0] for name in names]
        )

    def between_poles(self, k: Floats) -> Floats:
        """What turns integrals along 0 < alpha < 1 into the out-of-the-money side."""
        return np.where(k < 0, self.at_pole(0.0) * np.exp(k), self.at_pole(1.0))

    def parity(self, k: Floats) -> Floats:
        """The call side less the put side."""
        at_zero, at_one = self.at_pole(0.0), self.at_pole(1.0)
        if self.digital:
            return -at_zero * np.exp(k)
        return (at_one - at_zero) - at_zero * np.expm1(k)


def _polynomial(channel: str, z: Numeric) -> Numeric:
    return 1.0 if channel == PRICE else z if channel == DELTA else z * (z - 1.0)


def typical_deviation(model: Model, params: Mapping[str, float], t: Floats) -> Floats:
    """That of the normal X = log(S/F) with the same E[exp(X/2)], which every model has."""
    half = model.exponent(np.array([0.5 + 0j]), t, params).value.real
    deviation: Floats = np.sqrt(np.maximum(-8.0 * half, 0.0))
    return deviation
