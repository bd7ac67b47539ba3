"""What a fit pays for wild parameters, so that it has them only where its quotes insist.

Quotes end at some strike, and a rare, huge jump prices them much as a modest one does. Left alone,
a search takes the huge one for a gain in the fourth digit, and other prices then rest on it.

Only bounds on one of its parameters lift a toll, and a start does not. Nor do tolls weaken a prior,
so a history that is regularised to a wild fit stays wild until a day goes without one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Numeric


class Toll(NamedTuple):
    """`excess` takes the values of `names`, and is positive where they are wild.

    They must then cut the objective by the share weight·excess² to be worth having.
    """

    names: tuple[str, ...]
    excess: Callable[..., Numeric]
    weight: float


def too_large(
    names: tuple[str, ...], size: Callable[..., Numeric], most: float, weight: float = 0.05
) -> Toll:
    return Toll(names, lambda *x: np.log(np.maximum(size(*x) / most, 1e-9)), weight)


def lower_tail(names: tuple[str, ...], mean_fall: Callable[..., Numeric]) -> Toll:
    """For log jumps whose density falls off as exp(−|jump| / mean_fall)."""
    return too_large(names, mean_fall, 1 / 3)


def upper_tail(names: tuple[str, ...], mean_rise: Callable[..., Numeric]) -> Toll:
    """This one is dearer, since from a mean rise of 1/2 on, the spot has no finite variance."""
    return too_large(names, mean_rise, 1 / 4, 0.2)


def normal_jumps(*mean_and_std: str) -> tuple[Toll, Toll]:
    """They may be too large, or so alike that the density is a comb."""
    alike = Toll(
        mean_and_std, lambda mean, std: 1.0 - 2.5 * std / (np.hypot(mean, std) + 1e-9), 0.03
    )
    return too_large(mean_and_std, np.hypot, 0.5), alike


def correlation(name: str) -> Toll:
    """At ±1 the density ends abruptly on one side."""
    return Toll((name,), lambda rho: (np.abs(rho) - 0.95) / 0.05, 0.1)
