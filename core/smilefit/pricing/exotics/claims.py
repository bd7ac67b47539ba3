"""Options on a weighted sum of log prices, which the transform prices exactly.

Vanillas, forward starts and geometric Asians are all such claims. They replicate some products,
and are the control variates of the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from smilefit.base.arrays import Floats, Mask, Numeric
from smilefit.models import Model
from smilefit.models.part import Exponent, Part, Values
from smilefit.pricing.european.formulas import integrate
from smilefit.pricing.european.integrand import DELTA, PRICE, Integrand
from smilefit.pricing.exotics.dynamics import Dynamics

# Further from the forward than this logarithm, an option is worth its intrinsic value.
_FAR = 100.0


class Claims(NamedTuple):
    """Each pays amount·exp(tilt·X) times a call (`side` 1) or put (−1) on exp(weights·X).

    X is log(S/F) at the claim's row of `times`. A digital pays 1 in place of the option's
    gain. A call with no strike is the sum's own exponential. So that every model has their
    moments, the sums of tilt, and of tilt + weights, from any date on lie between 0 and 1.
    """

    times: Floats
    tilt: Floats
    weights: Floats
    strike: Floats
    side: Floats
    amount: Floats
    is_digital: Mask

    @classmethod
    def of(
        cls,
        times: Numeric,
        weights: Numeric,
        strike: Numeric,
        side: Numeric,
        amount: Numeric = 1.0,
        *,
        tilt: Numeric = 0.0,
        is_digital: Numeric = False,
    ) -> "Claims":
        """The arguments broadcast to [claim, date], or to [claim]."""
        laws = np.broadcast_arrays(*map(np.atleast_2d, (times, tilt, weights)))
        first, *terms = np.broadcast_arrays(laws[0][:, 0], strike, side, amount, is_digital)
        shape = first.size, laws[0].shape[1]
        return cls._make([*(np.broadcast_to(each, shape) for each in laws), *terms])

    @classmethod
    def joined(cls, several: Sequence["Claims"]) -> "Claims":
        return cls._make(map(np.concatenate, zip(*several, strict=True)))

    def scaled(self, by: float) -> "Claims":
        return self._replace(amount=by * self.amount)

    def paid(self, times: Floats, log_moves: Floats) -> Floats:
        """[claim, path], from X at `times`, which hold all the claims' own."""
        rows = np.indices(self.times.shape)[0].ravel()
        nodes = times.searchsorted(self.times.ravel())

        def exponential(weights: Floats) -> Floats:
            matrix = sparse.csr_array((weights.ravel(), (rows, nodes)), (len(weights), times.size))
            found: Floats = np.exp(matrix @ log_moves)
            return found

        gain = self.side[:, None] * (exponential(self.weights) - self.strike[:, None])
        paid = np.maximum(gain, 0.0)
        paid[self.is_digital] = gain[self.is_digital] > 0
        paid *= self.amount[:, None]
        return paid * exponential(self.tilt) if self.tilt.any() else paid

    def means(self, dynamics: Dynamics, maturity: float) -> tuple[Floats, Floats]:
        """What each is expected to pay, under the maturity's forward measure, and its error."""
        laws, law_of = np.unique(
            np.hstack([self.times, self.tilt, self.weights]), axis=0, return_inverse=True
        )
        sums = _WeightedSums(dynamics, maturity, *np.hsplit(laws, 3))
        level, mean = np.exp(sums.at_zero[law_of]), np.exp(sums.at_one[law_of])
        k = np.log(self.strike * level / mean)
        near = np.flatnonzero(np.abs(k) < _FAR)
        near = near[np.argsort(law_of[near], kind="stable")]
        otm, slope, error = np.zeros((3, k.size))
        if near.size:
            integrand = Integrand(Model("claims", sums), dynamics.params, (PRICE, DELTA))
            found, _ = integrate(integrand, k[near], law_of[near].astype(float) + 1.0, "auto")
            (otm[near], slope[near]), error[near] = found.values, found.errors.sum(axis=0)
        above = (k < 0) + (slope - otm) * np.exp(-np.clip(k, -_FAR, _FAR))
        digital = level * np.clip(np.where(self.side > 0, above, 1.0 - above), 0.0, 1.0)
        intrinsic = np.maximum(self.side * (mean - self.strike * level), 0.0)
        vanilla = mean * np.maximum(otm, 0.0) + intrinsic
        return (
            self.amount * np.where(self.is_digital, digital, vanilla),
            np.abs(self.amount) * error * np.where(self.is_digital, np.exp(-k), mean),
        )


class Replica(NamedTuple):
    """Claims and cash that together pay what a product pays."""

    claims: Claims
    cash: float = 0.0


class Controls(NamedTuple):
    """Claims that move with a product: each by itself, or if `is_sum`, all as one."""

    claims: Claims
    is_sum: bool = False


@dataclass
class _WeightedSums(Part):
    """The sums' laws under their tilts, as a model whose maturity 1, 2, … picks one of them."""

    dynamics: Dynamics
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
