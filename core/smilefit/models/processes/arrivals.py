"""When jumps come. The work follows their number, which is mostly far below that of the steps."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats, Indices


class Arrivals(NamedTuple):
    """Each jump's place in a flattened array [step, path]."""

    cells: Indices
    shape: tuple[int, int]

    @classmethod
    def draw(cls, expected: Floats, paths: int, rng: Generator) -> "Arrivals":
        """`expected` is the mean number in each step, [step, path] or [step, 1]."""
        steps, width = expected.shape
        running = np.cumsum(expected.ravel())
        count = rng.poisson(running[-1] * (paths // width))
        cells = running[:-1].searchsorted(np.sort(rng.random(count)) * running[-1], "right")
        if width < paths:
            cells = cells * paths + rng.integers(paths, size=count)
        return cls(cells, (steps, paths))

    def total(self, amounts: Floats) -> Floats:
        """The jumps' amounts, summed in each step of each path."""
        sums = np.bincount(self.cells, amounts, self.shape[0] * self.shape[1])
        return sums.astype(float, copy=False).reshape(self.shape)
