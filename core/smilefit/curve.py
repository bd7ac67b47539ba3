"""Interpolation with flat forward rates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.arrays import Floats
from smilefit.errors import InputError

_ORIGIN = np.zeros(1)


@dataclass(frozen=True)
class Curve:
    """An accumulated rate, linear between knots (flat forward rates) and beyond the last."""

    knots: Floats
    levels: Floats
    slopes: Floats

    @classmethod
    def through(cls, times: Floats, levels: Floats, field: str) -> Self:
        order = np.argsort(times)
        knots, levels = np.append(0.0, times[order]), np.append(0.0, levels[order])
        gaps = np.diff(knots)
        if gaps.min() < 1e-12:
            raise InputError(
                f"{field} has a point at maturity {knots[1:][gaps.argmin()]:g}: "
                "each point needs a maturity of its own, above zero",
                field=field,
            )
        return cls(knots[:-1], levels[:-1], np.diff(levels) / gaps)

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(_ORIGIN, _ORIGIN, np.array([rate]))

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """The accumulated rate to each time, and the forward rate just before it."""
        piece = self.knots[1:].searchsorted(t)
        slope = self.slopes[piece]
        return self.levels[piece] + slope * (t - self.knots[piece]), slope
