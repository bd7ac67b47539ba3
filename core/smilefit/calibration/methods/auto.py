"""`auto`: many local descents in a race, some of them from the fits of the nested models."""

import numpy as np

from smilefit.arrays import Floats
from smilefit.calibration.descent import Population
from smilefit.calibration.fitting import Fitting
from smilefit.calibration.methods.options import NoOptions
from smilefit.calibration.polish import polish, rival_cost
from smilefit.models import Model
from smilefit.models.catalogue import Nested, nested_in
from smilefit.models.part import Values

# Each lap of a race: the share of the field that runs it, and its iterations.
_LAPS = ((1.0, 7), (0.5, 10), (0.2, 25))
_STARTS_A_PARAMETER = 2
_STARTS_A_NESTED_FIT = 4
_SHAKES = 2
_NESTED_MARGIN = 1.1


def auto(fitting: Fitting, options: NoOptions) -> None:
    family = _Family(fitting)
    fitting.record("search", family.explore(fitting))
    family.finish(fitting)
    fitting.record("polish")


class _Family:
    """A model and all those nested in it, each searched once."""

    def __init__(self, head: Fitting) -> None:
        self._fittings = {head.model: head}
        self._add_nested(head)
        self._found: dict[Model, Population] = {}

    def explore(self, fitting: Fitting) -> Population:
        """The model's distinct minima on the rough grid."""
        if fitting.model not in self._found:
            starts = [self._starts_from(nested, fitting) for nested in nested_in(fitting.model)]
            fitting.monitor.enter("search", 0.8 * len(self._found) / len(self._fittings))
            count = _STARTS_A_PARAMETER * fitting.space.size + len(fitting.guesses) + 1
            found = _race(fitting, np.concatenate([*starts, fitting.starts(count)]))
            self._found[fitting.model] = _shaken(fitting, found)
        return self._found[fitting.model]

    def finish(self, fitting: Fitting) -> None:
        """Polish, and make sure that no nested model ends up with the better fit."""
        if fitting.minima:
            return
        polish(fitting, self._found[fitting.model])
        near = rival_cost(fitting, float(self._found[fitting.model].costs[0]), _NESTED_MARGIN)
        for nested in nested_in(fitting.model):
            if self._found[nested.model].costs[0] > near or fitting.monitor.is_out_of_time():
                continue
            simpler = self._fittings[nested.model]
            self.finish(simpler)
            if simpler.best.total < fitting.best.total:
                point = _imitating(nested, simpler.best.params, fitting)
                fitting.judge(point[0])
                fitting.settle(fitting.refine(point).points[0])

    def _add_nested(self, fitting: Fitting) -> None:
        for nested in nested_in(fitting.model):
            if nested.model not in self._fittings:
                self._fittings[nested.model] = Fitting(nested.model, fitting.task)
                self._add_nested(self._fittings[nested.model])

    def _starts_from(self, nested: Nested, fitting: Fitting) -> Floats:
        """The nested fit itself, and that fit with the further parameters drawn at random."""
        simpler = self._fittings[nested.model]
        params = simpler.space.params(self.explore(simpler).points[0])
        drawn = fitting.space.draw(_STARTS_A_NESTED_FIT, fitting.rng)
        return np.concatenate(
            [_imitating(nested, params, fitting), fitting.space.moved(drawn, params)]
        )


def _imitating(nested: Nested, params: Values, fitting: Fitting) -> Floats:
    return fitting.space.moved(fitting.space.centre(), {**params, **nested.imitation(params)})


def _race(fitting: Fitting, starts: Floats) -> Population:
    field = Population(starts, np.zeros(len(starts)))
    for lap, (share, iterations) in enumerate(_LAPS):
        if lap:
            field = field.distinct(max(round(share * len(starts)), 2))
        field = fitting.descend(field.points, iterations)
    return field.distinct(len(starts))


def _shaken(fitting: Fitting, found: Population) -> Population:
    """Race again from the best minimum with a few parameters redrawn, while that finds better."""
    size = fitting.space.size
    for _ in range(_SHAKES if size > 3 else 0):
        drawn = fitting.space.draw(size + 4, fitting.rng)
        is_redrawn = fitting.rng.random(drawn.shape) < 0.35
        best = found.costs[0]
        found = found.joined(_race(fitting, np.where(is_redrawn, drawn, found.points[0]))).distinct(
            12
        )
        if not found.costs[0] < 0.995 * best:
            break
    return found
