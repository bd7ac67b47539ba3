"""The search for a model's parameters together with its paces, which `models/paced.py` defines.

The best fit with paces seldom lies near the best without, and a rich model has dozens of minima
within a few percent of each other. Each expiry also adds parameters. So there are two steps:

1. `_coarse_search` is global, and cheap because it keeps only a few expiries and their paces.
2. `_fine_search` gives its best minima a pace for every expiry, and polishes one on all quotes.

Each variant of the model has a `Search` of its own, and `_transferred` moves fits between them.
"""

from collections.abc import Iterable, Iterator
from zlib import crc32

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.free_paces import FreePaces
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.landscape import Landscape
from smilefit.calibration.search.polish import APART, near_best
from smilefit.calibration.search.state import Method, Schedule, Search
from smilefit.models.catalogue import Nested, nested_in
from smilefit.models.part import Embedding

_NESTED_SCHEDULE: Schedule = ((1.0, 10), (0.3, 20))
_COARSE_SCHEDULE: Schedule = ((1.0, 16), (0.6, 16), (0.3, 40))
_FINE_SCHEDULE: Schedule = ((1.0, 10), (0.35, 40))
_STARTS_A_PARAMETER, _RESTARTS, _COARSE_MINIMA = 2, 2, 8
# A nested model within this factor of the error may turn out better once it is polished.
_NESTED_MARGIN = 1.04
# A minimum is wild if tolls raise its cost by this factor.
_WILD = 1.01


def with_paces(method: Method, name: str) -> Method:
    """The method, for a search whose model has free paces."""
    if name == "auto":
        return lambda search: _from_nested_fits(search, method, {})
    return lambda search: _from_plain_fit(search, method, is_global=name != "local")


def _from_plain_fit(search: Search, method: Method, is_global: bool) -> None:
    """The method fits without paces, and that fit, with all paces at 1, is the first start."""
    plain = search.for_model(_paces_of(search).base)
    with search.monitor.within(0.3):
        method(plain)
    search.stages += plain.stages
    starts = np.concatenate([_transferred([plain.best.point], plain, search), search.guesses])
    search.evaluate(starts[0])
    if is_global:
        coarse = _on_few_expiries(search)
        found = _coarse_search(coarse, _transferred(starts, search, coarse))
        starts = np.concatenate([starts, _transferred(found.points, coarse, search)])
    _fine_search(search, starts)


def _from_nested_fits(search: Search, method: Method, done: dict[tuple[str, ...], Search]) -> None:
    """Quick fits of the simpler models are starts. `done` has their full fits, by parameters."""
    coarse = _on_few_expiries(search)
    search.monitor.enter("starts", 0.0)
    starts, quick_costs = [_transferred(search.guesses, search, coarse)], {}
    for nested in _nested_in(_paces_of(search)):
        simpler, found = _quick_fit(search.for_model(nested.model))
        starts.append(_transferred(found.points[:1], simpler, coarse, nested.embedding))
        quick_costs[nested] = found.costs[0]
    found = _coarse_search(coarse, np.concatenate(starts))
    minima = _transferred(found.points, coarse, search)
    _fine_search(search, np.concatenate([minima, search.guesses]))

    # No model may end worse than one nested in it, so each that came close gets a full fit.
    near = search.loss.cost_at(_NESTED_MARGIN * search.loss.size(found.costs[0]))
    for nested, cost in quick_costs.items():
        if cost <= near and not search.monitor.is_out_of_time():
            simpler = done.setdefault(nested.model.names, search.for_model(nested.model))
            if not simpler.minima:
                _from_nested_fits(simpler, method, done) if simpler.space.paces else method(simpler)
            if simpler.best.total < search.best.total:
                point = _transferred([simpler.best.point], simpler, search, nested.embedding)
                search.evaluate(point[0])
                _fine_search(search, point)


def _nested_in(paces: FreePaces) -> Iterator[Nested]:
    """The model without paces, then with shared ones, then each simpler model with paces."""
    yield Nested(paces.base)
    if len(paces.clocks) > 1:
        yield Nested(FreePaces(paces.base, paces.ends, is_shared=True))
    for nested in nested_in(paces.base):
        yield Nested(FreePaces(nested.model, paces.ends, paces.is_shared), nested.embedding)


def _quick_fit(search: Search) -> tuple[Search, Population]:
    search = _on_few_expiries(search) if search.space.paces else search
    starts = search.space.draw(search.space.first_pace // 2 + 2, _fixed_draws(search))
    landscape = search.exploring(search.goal.grids.rough_for_paces)
    return search, search.multistart(starts, _NESTED_SCHEDULE, APART, landscape)


def _coarse_search(coarse: Search, starts: Floats) -> Population:
    """From these starts and random ones; then from the best minima, with one part drawn anew."""
    rng, space = _fixed_draws(coarse), coarse.space
    coarse.monitor.enter("paces", 0.3)
    drawn = space.draw(_STARTS_A_PARAMETER * space.first_pace + 1, rng)
    found = coarse.multistart(np.concatenate([starts, drawn]), _COARSE_SCHEDULE, APART)
    for done in range(_RESTARTS if space.first_pace else 0):
        coarse.monitor.enter("paces", 0.5 + 0.2 * done / _RESTARTS)
        found = _restarted(coarse, found, coarse.rough, rng)
    found = found.distinct(_COARSE_MINIMA, APART)
    tolled = coarse.on(coarse.rough.grid)
    if tolled.costs(found.points[:1]) > _WILD * found.costs[0]:
        # Among so many minima, the best tame one need not lie beside a wild one.
        found = _restarted(coarse, coarse.descend(found.points, 16, tolled), tolled, rng)
    return found.distinct(_COARSE_MINIMA, APART)


def _restarted(
    coarse: Search, found: Population, landscape: Landscape, rng: np.random.Generator
) -> Population:
    space = coarse.space
    best = np.resize(found.distinct(3, APART).points, (space.first_pace // 2 + 2, space.size))
    starts = _redrawn(coarse, best, rng)
    return found.joined(coarse.multistart(starts, _COARSE_SCHEDULE, APART, landscape))


def _redrawn(coarse: Search, points: Floats, rng: np.random.Generator) -> Floats:
    """Each point with its paces back at 1, and most parameters of one of its parts at random."""
    space, parts = coarse.space, coarse.model.parts
    drawn = space.draw(len(points), rng)
    for row in range(len(points)):
        part = [parameter.name for parameter in parts[rng.integers(len(parts))].parameters]
        is_kept = ~np.isin(space.names[: space.first_pace], part)
        kept = np.flatnonzero(is_kept | (rng.random(space.first_pace) < 0.25))
        drawn[row, kept] = points[row, kept]
    return drawn


def _fine_search(search: Search, starts: Floats) -> None:
    search.monitor.enter("paces", 0.7)
    found = search.multistart(starts, _FINE_SCHEDULE, APART, search.on(search.goal.grids.wide))
    search.record("paces", found)
    search.monitor.enter("polish", 0.85)
    rivals = near_best(search, found.distinct(3, APART))
    search.finish(search.descend(rivals.points, 8, search.full).sorted().points[0])
    search.record("polish")


def _on_few_expiries(search: Search) -> Search:
    """With paces for the rough grid's expiries alone."""
    paces, ends = _paces_of(search), np.unique(search.goal.grids.rough_for_paces.surface.t)
    return search.for_model(FreePaces(paces.base, ends, paces.is_shared))


def _transferred(
    points: Iterable[Floats], source: Search, target: Search, embedding: Embedding = lambda _: {}
) -> Floats:
    """The same fits as points of another search, whose periods and parts may differ."""
    paces, moved = _paces_of(target), [np.empty((0, target.space.size))]
    for params in map(source.space.params, points):
        values = {name: params[name] for name in params if name in paces.base.names}
        if given := source.space.paces:
            values |= paces.log_paces(given.paces(params, until=paces.ends))
        moved.append(target.space.point(values | embedding(params))[None])
    return np.concatenate(moved)


def _fixed_draws(search: Search) -> np.random.Generator:
    """Not from the seed: no affordable search finds the lowest of so many minima every time, and
    the same quotes should give the same marks."""
    return np.random.default_rng([0, crc32(search.model.name.encode())])


def _paces_of(search: Search) -> FreePaces:
    assert search.space.paces is not None
    return search.space.paces
