"""Each expiry's smile: the log of its total variance w, as a cubic spline in u = asinh(k / a).

k is log(strike / forward), and the scale a is about the deviation at the money. So the knots, which
are even in u, lie closest where a smile bends most. Beyond its ends a spline is straight in u.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from smilefit.base.arrays import Floats, Indices, Numeric

# [B-spline, power]: the four that are not zero between two knots, as polynomials there.
_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


class Variance(NamedTuple):
    """Total variance, and its first three derivatives to the log strike."""

    level: Floats
    slope: Floats
    bend: Floats
    twist: Floats

    def density_factor(self, k: Numeric) -> Floats:
        """The density over that of Black's formula at this variance: Durrleman's expression."""
        w, slope, bend, _ = self
        factor: Floats = (1 - k * slope / (2 * w)) ** 2 - slope**2 * (0.25 / w + 1 / 16) + bend / 2
        return factor


@dataclass(frozen=True)
class Knots:
    first: float
    step: float
    splines: int

    def centres(self) -> Floats:
        """Of the B-splines. The first and the last lie outside the knots."""
        return self.first + self.step * (np.arange(self.splines) - 1.0)

    def points(self, a_step: int) -> Floats:
        """So many for each step, from the first knot to the last."""
        return self.first + self.step / a_step * np.arange(a_step * (self.splines - 3) + 1)

    def locate(self, u: Floats) -> tuple[Indices, Floats]:
        """Each point's piece and its place there, in steps. Pieces 0 and the last are straight."""
        steps = (u - self.first) / self.step
        piece = np.minimum(np.maximum(steps + 1.0, 0.0), self.splines - 2).astype(np.intp)
        return piece, steps - np.maximum(piece - 1, 0)

    @cached_property
    def pieces(self) -> tuple[Indices, Floats]:
        """Each piece's four B-splines, and those as polynomials: [piece, B-spline, power]."""
        powers = np.tile(_POWERS, (self.splines - 1, 1, 1))
        powers[-1, :, :2] = np.roll(_POWERS[:, :2], 1, axis=0)
        powers[[0, -1], :, 2:] = 0.0
        starts = np.clip(np.arange(-1, self.splines - 2), 0, self.splines - 4)
        return starts[:, None] + np.arange(4), powers

    def basis(self, u: Floats, order: int = 0) -> tuple[Indices, Floats]:
        """At each point, the B-splines that are not zero, and their derivatives of that order."""
        (piece, x), (splines, powers) = self.locate(u), self.pieces
        own = polyder(powers, order, 1 / self.step, axis=2)
        own = own.transpose(2, 0, 1).take(piece, axis=1)
        return splines[piece], np.asarray(polyval(x[..., None], own, tensor=False), float)


@dataclass(frozen=True)
class Smiles:
    """`coefficients` has a row for each expiry."""

    knots: Knots
    scales: Floats
    coefficients: Floats

    @classmethod
    def through(cls, knots: Knots, scales: Floats, values: Floats) -> "Smiles":
        """With these log variances at the B-splines' centres, to the fourth order in the step."""
        bends = np.pad(np.diff(values, 2), ((0, 0), (1, 1)), "edge")
        return cls(knots, scales, values - bends / 6)

    @cached_property
    def _polynomials(self) -> Floats:
        """[power, expiry, piece]"""
        splines, powers = self.knots.pieces
        found: Floats = np.einsum("eps,psn->nep", self.coefficients[:, splines], powers)
        return found

    def at(self, expiry: Indices, k: Floats) -> Variance:
        scale = self.scales[expiry]
        piece, x = self.knots.locate(np.arcsinh(k / scale))
        c0, c1, c2, c3 = self._polynomials[:, expiry, piece]
        # The derivatives of x to k, and then those of the log variance.
        inverse = 1.0 / (k * k + scale * scale)
        x1, pull = np.sqrt(inverse) / self.knots.step, k * inverse
        cubic = c3 * x
        by_x, by_xx = c1 + x * (2.0 * c2 + 3.0 * cubic), (2.0 * c2 + 6.0 * cubic) * x1 * x1
        y1 = by_x * x1
        y2 = by_xx - y1 * pull
        y3 = 6.0 * c3 * x1**3 - 3.0 * pull * y2 - y1 * inverse
        w, square = np.exp(c0 + x * (c1 + x * (c2 + cubic))), y1 * y1
        return Variance(w, w * y1, w * (y2 + square), w * (y3 + y1 * (3.0 * y2 + square)))
