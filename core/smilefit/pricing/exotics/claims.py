"""Options on a weighted sum of log prices, which a model's transform prices exactly.

Vanillas, forward starts and geometric Asians are all such claims. They replicate some products,
and are the control variates of the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from smilefit.base.arrays import Floats, Mask, Numeric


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

    def scaled(self, by: Numeric) -> "Claims":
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


class Replica(NamedTuple):
    """Claims and cash that together pay what a product pays."""

    claims: Claims
    cash: float = 0.0


class Controls(NamedTuple):
    """Claims that move with a product: each by itself, or if `is_sum`, all as one."""

    claims: Claims
    is_sum: bool = False
