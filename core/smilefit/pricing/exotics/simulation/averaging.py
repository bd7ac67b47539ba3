"""Means and their standard errors, less what control variates explain."""

from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.pricing.exotics.simulation.sampling import REPLICATES

# Controls are in shares of the product's size, and one that varies less than this is rounding.
_LEAST_SPREAD = 1e-6
_RIDGE = 1e-10


class Estimates(NamedTuple):
    mean: Floats
    error: Floats

    @classmethod
    def of(cls, by_replicate: Floats) -> "Estimates":
        return cls(by_replicate.mean(axis=0), by_replicate.std(axis=0, ddof=1) / REPLICATES**0.5)


class Averages:
    """Sums of products by replicate, so that memory does not grow with the paths.

    Each replicate takes its coefficients from all the others. Its mean is then unbiased, and a
    control that is fitted to a few rare paths shows in the error.
    """

    def __init__(self, targets: int, controls: int) -> None:
        self.paths = 0
        self._targets = slice(1, 1 + targets)
        self._controls = slice(1 + targets, None)
        self._sums = np.zeros((REPLICATES, 1 + targets + controls, 1 + targets + controls))

    def add(self, targets: Floats, controls: Floats) -> None:
        """Both are [quantity, path]. The controls' true means are zero."""
        rows = np.vstack([np.ones(targets.shape[1]), targets, controls])
        by_replicate = rows.reshape(len(rows), REPLICATES, -1).swapaxes(0, 1)
        self._sums += by_replicate @ by_replicate.swapaxes(1, 2)
        self.paths += targets.shape[1]

    def _means(self) -> Floats:
        return self._sums[:, 0] / self._sums[:, 0, :1]

    def controls(self) -> Estimates:
        return Estimates.of(self._means()[:, self._controls])

    def targets(self) -> Estimates:
        total, x, y = self._sums.sum(axis=0), self._controls, self._targets
        others = (total - self._sums) / (self.paths * (1.0 - 1.0 / REPLICATES))
        covariance = others - others[:, 0, :, None] * others[:, 0, None, :]
        ridge = _RIDGE * np.maximum(np.diag(total)[x] / self.paths, _LEAST_SPREAD)
        coefficients = np.linalg.solve(covariance[:, x, x] + np.diag(ridge), covariance[:, x, y])
        means = self._means()
        return Estimates.of(means[:, y] - np.einsum("rc,rct->rt", means[:, x], coefficients))
