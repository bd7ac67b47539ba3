"""How the spot moves: by a `model`, or so that it reprices the `marked` vanillas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats
from smilefit.models.process import Moves
from smilefit.pricing.exotics.claims import Claims

# The rise of all marked volatilities that a vega is taken over.
SHIFT = 0.0025
# Called often during long work, with the share that is done at least.
Report = Callable[[float], None]
# Draws independent normal numbers, [row, path].
Normals = Callable[[], Floats]


class Walk(NamedTuple):
    """Draws so many paths on given times, from so many `rows` of normal numbers.

    Each `drift` is the whole continuous move. Any second moves are under the shifted marks.
    """

    rows: int
    draw: Callable[[int, Generator, Normals], list[Moves]]


class Dynamics(ABC):
    """X is log(S/F), which does not depend on the spot."""

    name: str
    report: Report
    # The draws for each path and step.
    cost: int
    # What every result under it should say.
    caveats: Sequence[str] = ()
    has_small_jumps = has_leverage = False
    # By how much of a volatility its paths may miss the vanillas, however short the steps.
    slack = 0.0
    # The same on marks that are higher by the SHIFT, if it rests on marks.
    shifted: "Dynamics | None" = None

    @abstractmethod
    def walk(self, times: Floats, rng: Generator, pilot: int) -> Walk:
        """It may spend a `pilot` of so many paths on getting ready."""

    @abstractmethod
    def means(self, claims: Claims, maturity: float) -> tuple[Floats, Floats]:
        """What each is expected to pay, under the maturity's forward measure, and its error."""

    @abstractmethod
    def deviation(self, t: float) -> float:
        """A typical size of X."""

    @abstractmethod
    def quadratic_variation(self, t: Floats) -> Floats:
        """[part, time]."""

    @abstractmethod
    def return_moments(self, dates: Floats, maturity: float) -> tuple[Floats, Floats]:
        """The mean and the variance of X's move up to each date, from the one before."""

    @abstractmethod
    def activity(self, t: Floats) -> Floats:
        """Rises from 0 to 1 over the times, by as much in each step as in any other."""

    def knows(self, claims: Claims) -> bool:
        """Whether it has all their means."""
        return True

    def least_steps(self, t: float) -> float:
        """For the vanillas to come out right, at the usual tolerance."""
        return 0.0

    def unrest(self, t: float) -> float:
        """The volatility of the variance, times the time."""
        return 0.0

    def jumps(self, t: float) -> Floats:
        """How many each part is expected to make by this time."""
        return np.zeros(1)

    def has_moment(self, power: float, t: float) -> bool:
        return True
