"""Among fits that are as good, the tame one.

A search minimises the objective times a factor: 1, plus a ridge on the log paces, plus the model's
tolls. Being a factor, it suits any objective's units, and leaves an exact fit exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.models.tolls import Toll

# Log paces whose mean square is 1 must cut the objective by this share to be worth having. That
# also settles their common scale.
_RIDGE = 0.5
_STEP = 1e-8


@dataclass(frozen=True)
class Taming:
    """The free parameters are those named, and then so many log paces."""

    tolls: Sequence[Toll]
    names: Sequence[str]
    fixed: Mapping[str, float]
    paces: int

    @cached_property
    def ridge(self) -> Floats:
        """The weight of each free parameter's square."""
        return np.repeat([0.0, _RIDGE / max(self.paces, 1)], [len(self.names), self.paces])

    def factor(self, x: Floats) -> Floats:
        """For rows of free parameters."""
        return self._factor(x, self._excesses(x))

    def expansion(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The factor, with half its slope and half its Gauss-Newton curvature."""
        own = len(self.names)
        nudged = self._excesses(x[:, None, :own] + _STEP * np.eye(own + 1, own, -1))
        excesses, jacobian = nudged[:, 0], (nudged[:, 1:] - nudged[:, :1]) / _STEP
        slope, curvature = self.ridge * x, np.zeros((len(x), 1, 1)) + np.diag(self.ridge)
        slope[:, :own] += np.matvec(jacobian, excesses)
        curvature[:, :own, :own] += jacobian @ jacobian.swapaxes(1, 2)
        return self._factor(x, excesses), slope, curvature

    def _factor(self, x: Floats, excesses: Floats) -> Floats:
        return np.asarray(1.0 + x**2 @ self.ridge + np.vecdot(excesses, excesses))

    def _excesses(self, x: Floats) -> Floats:
        """The root of each toll, along the last axis, where `x` has the parameters."""
        values = {**self.fixed, **dict(zip(self.names, x.T, strict=False))}
        found = np.empty((*x.shape[:-1], len(self.tolls)))
        for place, (names, excess, weight) in enumerate(self.tolls):
            found.T[place] = weight**0.5 * excess(*(values[name] for name in names))
        return np.maximum(found, 0.0)
