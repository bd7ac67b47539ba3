"""`auto`: many local descents at once, some of them from the fits of the nested models."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.polish import polish, rival_cost
from smilefit.calibration.search.state import Schedule, Search
from smilefit.models import Model
from smilefit.models.catalogue import Nested, nested_in

_SCHEDULE: Schedule = ((1.0, 7), (0.4, 9), (0.15, 25))
_APART, _MINIMA = 0.1, 12
_STARTS_A_PARAMETER, _STARTS_A_NESTED_FIT = 2, 3
_RESTARTS, _STARTS_A_RESTART, _DRAWS_A_START = 3, 36, 3


def auto(search: Search) -> None:
    hierarchy = _Hierarchy(search)
    starts = hierarchy.starts(search)
    search.monitor.enter("starts", 0.0)
    search.record("starts", search.population(starts))
    found = _restarted(search, hierarchy.explore(search, starts))
    search.record("search", found)
    hierarchy.finish(search, found)
    search.record("polish")


class _Hierarchy:
    """A model and all those nested in it, each searched once."""

    def __init__(self, head: Search) -> None:
        self._searches = {head.model: head}
        self._add_nested(head)
        self._found: dict[Model, Population] = {}

    def starts(self, search: Search) -> Floats:
        inherited = [self._starts_from(nested, search) for nested in nested_in(search.model)]
        count = _STARTS_A_PARAMETER * search.space.size + len(search.guesses) + 1
        return np.concatenate([*inherited, search.starts(count)])

    def explore(self, search: Search, starts: Floats) -> Population:
        """The minima on the rough grid that these starts lead to."""
        search.monitor.enter("search", 0.6 * len(self._found) / len(self._searches))
        found = search.multistart(starts, _SCHEDULE, _APART).distinct(_MINIMA)
        self._found[search.model] = found
        if not (len(search.guesses) or search.penalty or search.monitor.was_cut_short):
            search.goal.explored[search.model] = found, search.rng.bit_generator.state
        return found

    def finish(self, search: Search, found: Population) -> None:
        """Polish. A nested model that comes close gets its own whole fit, and must not win.

        It can still have a slightly lower error: if the larger model is tamer, or if a search range
        leaves out the value that nests it. Sigma's range, for one, starts above zero.
        """
        polish(search, found)
        near = rival_cost(search, float(found.costs[0]))
        for nested in nested_in(search.model):
            simpler = self._searches[nested.model]
            its_minima = self._minima_of(simpler)
            if its_minima.costs[0] > near or search.monitor.is_out_of_time():
                continue
            if not simpler.minima:
                self.finish(simpler, _restarted(simpler, its_minima))
            if simpler.best.total < search.best.total:
                params = simpler.best.params
                point = search.space.point(params | nested.embedding(params))
                search.evaluate(point)
                search.finish(point)

    def _add_nested(self, search: Search) -> None:
        for nested in nested_in(search.model):
            if nested.model not in self._searches:
                self._searches[nested.model] = Search(nested.model, search.goal)
                self._add_nested(self._searches[nested.model])

    def _minima_of(self, search: Search) -> Population:
        """A comparison may have searched this nested model already, with the same outcome."""
        model, known = search.model, search.goal.explored
        if model not in self._found and model in known:
            self._found[model], search.rng.bit_generator.state = known[model]
        return self._found.get(model) or self.explore(search, self.starts(search))

    def _starts_from(self, nested: Nested, search: Search) -> Floats:
        """The nested fit itself, and that fit with the further parameters drawn at random."""
        simpler, space = self._searches[nested.model], search.space
        params = simpler.space.params(self._minima_of(simpler).points[0])
        drawn = space.moved(space.draw(_STARTS_A_NESTED_FIT, search.rng), params)
        return np.vstack([space.point(params | nested.embedding(params)), drawn])


def _restarted(search: Search, found: Population) -> Population:
    """Search again from far away, for as long as that finds a better minimum.

    Half of the starts come from anywhere in the box, and half are the best minimum with some
    parameters drawn anew. Each is the best of a few draws, since most of the box is hopeless.
    """
    size, rng, rows = search.space.size, search.rng, np.arange(_STARTS_A_RESTART)
    for _ in range(_RESTARTS if size > 1 else 0):
        if search.monitor.is_out_of_time():
            break
        search.monitor.enter("search", 0.7)
        drawn = rng.random((rows.size, _DRAWS_A_START, size))
        is_kept = rng.random((rows.size, 1, size)) < 0.5 * (rows % 2)[:, None, None]
        drawn = np.where(is_kept, found.points[0], drawn)
        costs = search.rough.costs(drawn.reshape(-1, size)).reshape(rows.size, -1)
        more = search.multistart(drawn[rows, costs.argmin(axis=1)], _SCHEDULE, _APART, known=found)
        best, found = found.costs[0], found.joined(more).distinct(_MINIMA)
        if not found.costs[0] < 0.995 * best:
            break
    return found
