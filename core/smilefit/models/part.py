"""What a model is made of: independent parts, whose exponents add."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from smilefit.base.arrays import Numeric
from smilefit.models.parameter import Parameter
from smilefit.models.process import Process
from smilefit.models.tolls import Toll

# By name: a number, or an array that holds a whole population and broadcasts against z and t.
Values: TypeAlias = Mapping[str, Numeric]
Gradient: TypeAlias = dict[str, Numeric]
# From a simpler model's parameters to the further values that make a richer one the same.
Embedding: TypeAlias = Callable[[Values], dict[str, Numeric]]


class Exponent(NamedTuple):
    """log E[(S/F)^z]. Its derivatives reuse its terms, and cost nothing until called.

    `at_hand` has those of the gradient that are among the terms, and spare a call of it.
    """

    value: Numeric
    gradient: Callable[[], Gradient]
    time_slope: Callable[[], Numeric]
    at_hand: Values = MappingProxyType({})


class Rule(NamedTuple):
    """A condition that ties parameters together.

    `limits` maps each parameter to the interval that the rule leaves it, given the lowest and the
    highest values that the others may still take.
    """

    statement: str
    limits: Mapping[str, Callable[[Values, Values], tuple[Numeric, Numeric]]]


class Part(ABC):
    """One independent source of randomness in the log price."""

    # What its pace is called; None keeps it on calendar time.
    name: str | None = "variance"
    # What an error calls it if it has no process.
    description = ""
    parameters: tuple[Parameter, ...]
    rules: tuple[Rule, ...] = ()
    tolls: tuple[Toll, ...] = ()
    # Whether the transform's modulus can fall to nothing and then rise again.
    ripples = False

    @abstractmethod
    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        """This part's term of log E[(S/F)^z], for complex z. It is zero at z = 0 and z = 1."""

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        """Today's yearly covariance of the returns of the spot and of a claim to S^z at t.

        At z = 1 it is the spot's variance. NaN where it is not finite, or not known.
        """
        return z * float("nan")

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        """Whether E[S^power] is finite. The formula of the exponent does not show it."""
        return True

    def simplified(self) -> "tuple[Part | None, Embedding] | None":
        """The next simpler part (None for no part), and its embedding in this one."""
        return None

    def process(self, p: Values) -> Process | None:
        """How it moves at these parameters. Without that, it prices no exotics."""
        return None
