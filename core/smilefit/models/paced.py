"""Paces are a deterministic change of time: a part runs on τ(t) = ∫ pace, in place of t.

A pace is constant from one expiry to the next, and 1 is calendar time. A martingale stays one under
such a change, so a surface with paces is as free of arbitrage as the model without.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smilefit.base.arrays import Numeric
from smilefit.models.part import Exponent, Part, Values

# From calendar time to the part's own, and how fast passing time uses that up.
OwnTime = Callable[[Numeric], tuple[Numeric, Numeric]]


@dataclass
class Paced(Part):
    part: Part
    own_time: OwnTime

    def __post_init__(self) -> None:
        for name in ("name", "description", "parameters", "rules", "tolls", "ripples"):
            setattr(self, name, getattr(self.part, name))

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        time, pace = self.own_time(t)
        exponent = self.part.exponent(z, time, p)
        return exponent._replace(time_slope=lambda: pace * exponent.time_slope())

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        todays_pace = self.own_time(np.zeros(1))[1]
        return todays_pace * self.part.covariance(z, self.own_time(t)[0], p)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return self.part.has_moment(power, self.own_time(t)[0], p)
