"""A part at given parameters, as it moves from one time to the next. Exotics need this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import NamedTuple

from numpy.random import Generator

from smilefit.base.arrays import Floats, Numeric

# A and B in exp(A + B·state).
Affine = tuple[Numeric, Numeric]


class Moves(NamedTuple):
    """What happens to log(S/F). Each is an array [step, path], or broadcasts to one.

    The continuous move is `drift` plus a normal number of variance `free_variance`, which the
    caller draws for all parts at once. `variance` is all that the continuous path accumulates,
    and `log_discount` what a random rate adds to the logarithm of the market's discount factor.

    The last two only sharpen early exercise, and may be left out. `outlook` is what the state at a
    step's end adds to the variance that is expected up to the last time. `surprise` is the move,
    but for that normal number, less what was expected of it.
    """

    drift: Numeric = 0.0
    free_variance: Numeric = 0.0
    variance: Numeric = 0.0
    jumps: Numeric = 0.0
    log_discount: Numeric = 0.0
    outlook: Numeric = 0.0
    surprise: Numeric = 0.0

    @classmethod
    def total(cls, several: Iterable["Moves"]) -> "Moves":
        return cls(*(reduce(add, terms) for terms in zip(*several, strict=True)))


class Process(ABC):
    """It may have one state, such as a variance, in which its transform is exponential-affine."""

    state = 0.0
    # The volatility of its variance, which calls for shorter steps.
    unrest = 0.0
    # Infinitely many jumps, which a grid follows less closely than it does a diffusion.
    has_small_jumps = False
    # What every result under it should say.
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def draw(self, times: Floats, paths: int, rng: Generator) -> Moves:
        """The moves between the times, which rise from zero."""

    @abstractmethod
    def step(self, z: Numeric, loading: Numeric, begin: Numeric, end: Numeric) -> Affine:
        """A and B in E[exp(z·move + loading·state at the end)] = exp(A + B·state at the begin)."""

    @abstractmethod
    def quadratic_variation(self, t: Floats) -> Numeric:
        """The mean sum of squared moves up to each time, in the limit of short steps."""

    def expected_jumps(self, t: float) -> float:
        """How many are drawn one by one up to this time."""
        return 0.0
