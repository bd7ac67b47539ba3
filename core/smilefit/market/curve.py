"""Interpolation with flat forward rates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError

REACHED = 1e-9
_ORIGIN = np.zeros(1)


@dataclass(frozen=True)
class Curve:
    """An accumulated rate, linear between knots (flat forward rates) and beyond the last."""

    knots: Floats
    levels: Floats
    slopes: Floats
    # As time passes, dated knots stay on their dates; others keep their distance from today.
    is_dated: bool = False

    @classmethod
    def through(cls, times: Floats, levels: Floats, field: str, *, is_dated: bool) -> Self:
        order = np.argsort(times)
        knots, levels = np.append(0.0, times[order]), np.append(0.0, levels[order])
        gaps = np.diff(knots)
        if gaps.min() < 1e-12:
            raise InputError(
                f"{field} has a point at maturity {knots[1:][gaps.argmin()]:g}: "
                "each point needs a maturity of its own, above zero",
                field=field,
            )
        return cls(knots[:-1], levels[:-1], np.diff(levels) / gaps, is_dated)

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(_ORIGIN, _ORIGIN, np.array([rate]))

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """The accumulated rate to each time, and how fast passing time uses it up.

        A dated curve loses its start, today's rate. Any other loses the rate just before the time.
        """
        piece = self.knots[1:].searchsorted(t)
        slope = self.slopes[piece]
        level = self.levels[piece] + slope * (t - self.knots[piece])
        return level, self.slopes[0 * piece] if self.is_dated else slope

    def later(self, years: float) -> Self:
        """As seen so many years on. A knot that is all but reached counts as passed."""
        if not (self.is_dated and years):
            return self
        piece = self.knots[1:].searchsorted(years + REACHED)
        knots, slopes = self.knots[piece:] - years, self.slopes[piece:]
        levels = self.levels[piece:] - (self.levels[piece] - slopes[0] * knots[0])
        knots[0] = levels[0] = 0.0
        return type(self)(knots, levels, slopes, True)

    def raised(self, by: float) -> Self:
        return replace(self, levels=self.levels + by * self.knots, slopes=self.slopes + by)

    def flat_until(self) -> float:
        """The time at which the rate first changes."""
        changes = self.knots[np.abs(self.slopes - self.slopes[0]) > 1e-9]
        return float(changes.min(initial=np.inf))
