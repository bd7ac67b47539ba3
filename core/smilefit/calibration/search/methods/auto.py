"""`auto`: many local descents in a race, some of them from the fits of the nested models."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.methods.tuning import NoOptions
from smilefit.calibration.search.polish import polish, rival_cost
from smilefit.calibration.search.state import Search
from smilefit.models import Model
from smilefit.models.catalogue import Nested, nested_in
from smilefit.models.part import Values

# Each lap of a race: the share of the field that runs it, and its iterations.
_LAPS = ((1.0, 7), (0.4, 9), (0.15, 25))
_APART = 0.1
_STARTS_A_PARAMETER, _STARTS_A_NESTED_FIT = 2, 3
_SCOUTS, _SCOUTS_SCREENED, _SCOUTING_ROUNDS = 36, 3, 3
_NESTED_MARGIN = 1.1


def auto(search: Search, options: NoOptions) -> None:
    family = _Family(search)
    starts = family.starts(search)
    search.monitor.enter("starts", 0.0)
    search.record("starts", Population(starts, search.rough.costs(starts)))
    found = _scouted(search, family.explore(search, starts))
    search.record("search", found)
    family.finish(search, found)
    search.record("polish")


class _Family:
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
        self._found[search.model] = _race(search, starts)
        if not (len(search.guesses) or search.penalty or search.monitor.was_cut_short):
            search.goal.explored[search.model] = (
                self._found[search.model],
                search.rng.bit_generator.state,
            )
        return self._found[search.model]

    def finish(self, search: Search, found: Population) -> None:
        """Polish. A nested model that comes close gets its own whole fit, and must not win."""
        polish(search, found)
        near = rival_cost(search, float(found.costs[0]), _NESTED_MARGIN)
        for nested in nested_in(search.model):
            simpler = self._searches[nested.model]
            its_minima = self._minima_of(simpler)
            if its_minima.costs[0] > near or search.monitor.is_out_of_time():
                continue
            if not simpler.minima:
                self.finish(simpler, _scouted(simpler, its_minima))
            if simpler.best.total < search.best.total:
                point = _imitating(nested, simpler.best.params, search)
                search.judge(point[0])
                search.settle(search.refine(point).points[0])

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
        simpler = self._searches[nested.model]
        found = self._minima_of(simpler)
        params = simpler.space.params(found.points[0])
        drawn = search.space.moved(search.space.draw(_STARTS_A_NESTED_FIT, search.rng), params)
        return np.concatenate([_imitating(nested, params, search), drawn])


def _imitating(nested: Nested, params: Values, search: Search) -> Floats:
    return search.space.moved(search.space.centre(), {**params, **nested.imitation(params)})


def _race(search: Search, starts: Floats, known: Population | None = None) -> Population:
    """After each lap the field thins to its best, one from each place, and none that is `known`."""
    field = Population(starts, np.zeros(len(starts)))
    for lap, (share, iterations) in enumerate(_LAPS):
        if lap and known:
            gaps = np.abs(field.points[:, None] - known.points).max(axis=2)
            is_known = ((gaps < _APART) & (field.costs[:, None] >= known.costs)).any(axis=1)
            if is_known.all():
                break
            field = field.take(~is_known)
        if lap:
            field = field.distinct(max(round(share * len(starts)), 2), _APART)
        field = search.descend(field.points, iterations)
    return (known.joined(field) if known else field).distinct(12)


def _scouted(search: Search, found: Population) -> Population:
    """Race again from far afield, for as long as that finds a better minimum.

    Half of the scouts come from anywhere in the box, and half are the best minimum with some
    parameters thrown anywhere. Each is the best of a few, since most of the box is hopeless.
    """
    size, rng = search.space.size, search.rng
    for _ in range(_SCOUTING_ROUNDS if size > 1 else 0):
        if search.monitor.is_out_of_time():
            break
        search.monitor.enter("search", 0.7)
        drawn = rng.random((_SCOUTS, _SCOUTS_SCREENED, size))
        is_kept = rng.random((_SCOUTS, 1, size)) < 0.5 * (np.arange(_SCOUTS) % 2)[:, None, None]
        drawn = np.where(is_kept, found.points[0], drawn)
        costs = search.rough.costs(drawn.reshape(-1, size)).reshape(_SCOUTS, -1)
        best = found.costs[0]
        found = _race(search, drawn[np.arange(_SCOUTS), costs.argmin(axis=1)], found)
        if not found.costs[0] < 0.995 * best:
            break
    return found
