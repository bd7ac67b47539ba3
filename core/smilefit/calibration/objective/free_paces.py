"""A model whose paces are parameters too: one logarithm for each fitted expiry and clock.

A clock is what shares one set of paces: each part, or all of them together.

A held-out expiry takes the pace of the period that it lies in. A caller's start and prior, and the
standard errors, are of the model's own parameters only.
"""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from operator import add

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.calibration.objective.surface import Surface
from smilefit.models import Model
from smilefit.models.paced import Paced
from smilefit.models.parameter import REAL, Parameter
from smilefit.models.part import Exponent, Gradient, Part, Values

# A pace lies between 1/55 and 55.
_LOG_RANGE = 4.0


class FreePaces(Model):
    """The gradient has an entry for each clock's own time, in place of its paces."""

    def __init__(self, base: Model, ends: Floats, is_shared: bool) -> None:
        super().__init__(base.name, *base.parts)
        self.base, self.ends, self.is_shared = base, ends, is_shared
        self._starts = np.append(0.0, ends[:-1])
        self._clock_of = {name: "all" if is_shared else name for name in base.part_names}
        self.clocks = tuple(dict.fromkeys(self._clock_of.values()))
        self._names_of = {
            clock: [f"{clock}[{period}]" for period in range(ends.size)] for clock in self.clocks
        }
        self.pace_names = tuple(name for names in self._names_of.values() for name in names)
        self.names += self.pace_names
        self.parameters += tuple(
            Parameter(name, "A log pace", REAL, (-_LOG_RANGE, _LOG_RANGE), (0, 0), 100.0)
            for name in self.pace_names
        )

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        terms = [(part, part.exponent(z, t, p)) for part in self._paced_parts(p)]

        def gradient() -> Gradient:
            slopes: Gradient = {}
            for part, term in terms:
                slopes |= term.gradient()
                if part.name:
                    clock = self._clock_of[part.name]
                    slopes[clock] = slopes.get(clock, 0.0) + term.time_slope()
            return slopes

        return Exponent(reduce(add, (term.value for _, term in terms)), gradient, _no_theta)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return Model(self.name, *self._paced_parts(p)).has_moment(power, t, p)

    def time_by_pace(self, log_paces: Floats, t: Floats) -> Floats:
        """How each clock's own time at t moves with its log paces, [point, clock, period, time]."""
        overlap = np.clip(t - self._starts[:, None], 0.0, (self.ends - self._starts)[:, None])
        paces = np.exp(log_paces).reshape(len(log_paces), len(self.clocks), -1, 1)
        return np.asarray(paces * overlap)

    def gram(self, rows: Floats, weights: Floats, log_paces: Floats, surface: Surface) -> Floats:
        """rows·weights·rows, as if the last rows, by each clock's own time, were by its log paces.

        An expiry's quotes share their own times, so they are summed before those rows multiply.
        """
        expiries, first = surface.expiries, rows.shape[1] - len(self.clocks)
        scaled, columns = rows * weights[..., None, :], rows.swapaxes(1, 2)
        sums = np.stack([scaled[..., own] @ columns[:, own] for own in expiries], axis=-1)
        chain = self.time_by_pace(log_paces, surface.t[[own.start for own in expiries]])
        count, size = len(rows), log_paces.shape[1]
        mixed = (chain @ sums[:, first:, :first].swapaxes(2, 3)).reshape(count, size, first)
        halfway = sums[:, first:, None, first:] * chain[:, :, :, None]
        paces = halfway.swapaxes(2, 3) @ chain[:, None].swapaxes(3, 4)
        paces = paces.swapaxes(2, 3).reshape(count, size, size)
        return np.block(
            [[sums[:, :first, :first].sum(axis=-1), mixed.swapaxes(1, 2)], [mixed, paces]]
        )

    def paces(self, params: Values, until: Floats | None = None) -> list[dict[str, float]]:
        """By part, for each period, or for the periods that hold these times."""
        periods = self.ends[:-1].searchsorted(self.ends if until is None else until)
        by_part = [
            self._paces(clock, params)[periods].tolist() for clock in self._clock_of.values()
        ]
        return [dict(zip(self._clock_of, each, strict=True)) for each in zip(*by_part, strict=True)]

    def log_paces(self, paces: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """The inverse of `paces`. A part that they lack follows the variance."""
        return {
            name: float(np.log(pace.get(part, pace["variance"])))
            for part, clock in self._clock_of.items()
            for name, pace in zip(self._names_of[clock], paces, strict=True)
        }

    def _paces(self, clock: str, p: Values) -> Floats:
        """[period], or [point, period] for a population."""
        logs = np.array([p[name] for name in self._names_of[clock]])
        return np.asarray(np.exp(logs.reshape(logs.shape[:2]).T))

    def _paced_parts(self, p: Values) -> list[Part]:
        times = {clock: partial(self._own_time, self._paces(clock, p)) for clock in self.clocks}
        return [
            Paced(part, times[self._clock_of[part.name]]) if part.name else part
            for part in self.parts
        ]

    def _own_time(self, paces: Floats, t: Numeric) -> tuple[Numeric, float]:
        period = self.ends[:-1].searchsorted(t)
        at_ends = np.cumsum(paces * (self.ends - self._starts), axis=-1)
        return at_ends[..., period] + paces[..., period] * (t - self.ends[period]), 1.0


def _no_theta() -> Numeric:
    raise NotImplementedError("theta comes from pricing on the fitted paces")
