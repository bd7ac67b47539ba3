"""The search for paces, which follows each method's search without them.

The best fit with paces seldom lies near the best without, and a rich model has dozens of minima
within a few percent. So descents race again from afar: on a few expiries, then on all of them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple
from zlib import crc32

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.free_paces import FreePaces
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.landscape import Landscape
from smilefit.calibration.search.polish import APART, near_best
from smilefit.calibration.search.state import Search
from smilefit.models import Model
from smilefit.models.catalogue import nested_in
from smilefit.models.part import Gradient, Values

Method = Callable[[Search], None]
# Each lap of a race: the share of the field that runs it, and its iterations.
Laps = tuple[tuple[float, int], ...]

_STARTS_A_PARAMETER = 2
_LAPS: Laps = ((1.0, 16), (0.6, 16), (0.3, 40))
_QUICK_LAPS: Laps = ((1.0, 10), (0.3, 20))
_WIDE_FIELD = 8
_WIDE_LAPS: Laps = ((1.0, 10), (0.35, 40))
_ROUNDS = 2
_NESTED_MARGIN = 1.04


class _Simpler(NamedTuple):
    model: Model
    imitation: Callable[[Values], Gradient] = lambda _: {}


def with_paces(method: Method, name: str) -> Method:
    """The method, for a search whose model has free paces."""
    if name == "auto":
        return lambda search: _auto(search, method, {})
    return lambda search: _after(search, method, is_global=name != "local")


def _after(search: Search, method: Method, is_global: bool) -> None:
    plain = search.for_model(_paces_of(search).base)
    with search.monitor.within(0.3):
        method(plain)
    search.stages += plain.stages
    starts = np.concatenate([_carried(plain, plain.best.point[None], search), search.guesses])
    search.judge(starts[0])
    if is_global:
        rough = _on_few_expiries(search)
        found = _explored(rough, _carried(search, starts, rough))
        starts = np.concatenate([starts, _carried(rough, found.points, search)])
    _finish(search, starts)


def _auto(search: Search, method: Method, done: dict[tuple[str, ...], Search]) -> None:
    """A simpler model that comes close gets its own whole fit, and must not win."""
    rough = _on_few_expiries(search)
    search.monitor.enter("starts", 0.0)
    quick = {simpler: _quick_fit(search, simpler) for simpler in _simpler_than(_paces_of(search))}
    starts = [_carried(search, search.guesses, rough)]
    starts += [_carried(own, found.points, rough, s.imitation) for s, (own, found) in quick.items()]
    found = _explored(rough, np.concatenate(starts))
    _finish(search, np.concatenate([_carried(rough, found.points, search), search.guesses]))

    near = search.norm.cost_at(_NESTED_MARGIN * search.norm.size(found.costs[0]))
    for simpler, (_, own_found) in quick.items():
        if own_found.costs[0] <= near and not search.monitor.is_out_of_time():
            whole = done.setdefault(simpler.model.names, search.for_model(simpler.model))
            if not whole.minima:
                _auto(whole, method, done) if whole.space.paces else method(whole)
            if whole.best.total < search.best.total:
                point = _carried(whole, whole.best.point[None], search, simpler.imitation)
                search.judge(point[0])
                _finish(search, point)


def _simpler_than(paces: FreePaces) -> Iterator[_Simpler]:
    yield _Simpler(paces.base)
    if len(paces.clocks) > 1:
        yield _Simpler(FreePaces(paces.base, paces.ends, is_shared=True))
    for nested in nested_in(paces.base):
        yield _Simpler(FreePaces(nested.model, paces.ends, paces.is_shared), nested.imitation)


def _quick_fit(search: Search, simpler: _Simpler) -> tuple[Search, Population]:
    own = search.for_model(simpler.model)
    own = _on_few_expiries(own) if own.space.paces else own
    starts = own.space.draw(own.space.first_pace // 2 + 2, _fixed_draws(own))
    landscape = own.on(search.goal.grids.rough_for_paces)
    return own, _raced(own, landscape, starts, _QUICK_LAPS).take([0])


def _on_few_expiries(search: Search) -> Search:
    """With paces for the rough grid's expiries alone."""
    paces, ends = _paces_of(search), np.unique(search.goal.grids.rough_for_paces.surface.t)
    return search.for_model(FreePaces(paces.base, ends, paces.is_shared))


def _explored(rough: Search, starts: Floats) -> Population:
    """A race from afar, then races of the leaders with one part drawn anew."""
    rng, space = _fixed_draws(rough), rough.space
    rough.monitor.enter("paces", 0.3)
    drawn = space.draw(_STARTS_A_PARAMETER * space.first_pace + 1, rng)
    found = _raced(rough, rough.rough, np.concatenate([starts, drawn]), _LAPS)
    for done in range(_ROUNDS if space.first_pace else 0):
        rough.monitor.enter("paces", 0.5 + 0.2 * done / _ROUNDS)
        leaders = found.distinct(3, APART).points
        mutants = _mutated(rough, np.resize(leaders, (space.first_pace // 2 + 2, space.size)), rng)
        found = found.joined(_raced(rough, rough.rough, mutants, _LAPS))
    return found.distinct(_WIDE_FIELD, APART)


def _mutated(rough: Search, points: Floats, rng: np.random.Generator) -> Floats:
    space, parts = rough.space, rough.model.parts
    drawn = space.draw(len(points), rng)
    for row in range(len(points)):
        own = {parameter.name for parameter in parts[rng.integers(len(parts))].parameters}
        is_kept = ~np.isin(space.names, list(own))
        is_kept[: space.first_pace] |= rng.random(space.first_pace) < 0.25
        is_kept[space.first_pace :] = False
        drawn[row, is_kept] = points[row, is_kept]
    return drawn


def _finish(search: Search, starts: Floats) -> None:
    search.monitor.enter("paces", 0.7)
    found = _raced(search, search.on(search.goal.grids.wide), starts, _WIDE_LAPS)
    search.record("paces", found)
    search.monitor.enter("polish", 0.85)
    rivals = near_best(search, found.distinct(3, APART), 1.1)
    best = search.descend(rivals.points, 8, search.full).sorted().points[:1]
    search.settle(search.refine(best).points[0])
    search.record("polish")


def _raced(search: Search, landscape: Landscape, starts: Floats, laps: Laps) -> Population:
    field = Population(starts, np.zeros(len(starts)))
    for lap, (share, iterations) in enumerate(laps):
        if lap:
            field = field.distinct(max(round(share * len(starts)), 2), APART)
        field = search.descend(field.points, iterations, landscape)
    return field.sorted()


def _carried(
    source: Search,
    points: Iterable[Floats],
    target: Search,
    imitation: Callable[[Values], Gradient] = lambda _: {},
) -> Floats:
    """The same fits as points of another search, whose periods and parts may differ."""
    paces, carried = _paces_of(target), [np.empty((0, target.space.size))]
    for point in points:
        params: Mapping[str, float] = source.space.params(point)
        values = {name: params[name] for name in params if name in paces.base.names}
        if given := source.space.paces:
            values |= paces.log_paces(given.paces(params, until=paces.ends))
        carried.append(target.space.moved(target.space.centre(), values | imitation(params)))
    return np.concatenate(carried)


def _fixed_draws(search: Search) -> np.random.Generator:
    """Not from the seed: no affordable race finds the lowest of so many minima every time, and the
    same quotes should give the same marks."""
    return np.random.default_rng([0, crc32(search.model.name.encode())])


def _paces_of(search: Search) -> FreePaces:
    assert search.space.paces is not None
    return search.space.paces
