"""`three_phase`: Yang and Lee's local descents, sup-local search and particle swarm."""

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.schema import Request
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.methods.swarm import SwarmOptions, fly, room_along
from smilefit.calibration.search.methods.tuning import Generations, Size
from smilefit.calibration.search.polish import polish
from smilefit.calibration.search.state import Search

_PHI = 4.1
_CONSTRICTION = 2 / abs(2 - _PHI - (_PHI**2 - 4 * _PHI) ** 0.5)
_ITERATIONS = 40
_MAX_MOVES = 5
# Shares of the way from a minimum to the wall at which a ray is sampled.
_ALONG_RAY = np.linspace(0.0, 1.0, 11)[1:] ** 1.5


class ThreePhaseOptions(Request):
    population: Size = Field(
        30, description="Starts of the first phase, and particles of the third"
    )
    rays: int = Field(6, strict=True, ge=1, le=50, description="Rays out of each minimum")
    generations: Generations = 40


def three_phase(search: Search, options: ThreePhaseOptions) -> None:
    search.monitor.enter("local", 0.0)
    minima = search.descend(search.starts(options.population), _ITERATIONS)
    minima = minima.distinct(options.population)
    search.record("local", minima, minima=len(minima.costs))

    search.monitor.enter("sup_local", 0.25)
    sup_local, moves = sup_local_search(search, minima, options.rays)
    search.record("sup_local", sup_local, moves=moves)

    pulls = SwarmOptions(cognitive=_PHI / 2, social=_PHI / 2, boundary="nearest")
    inertias = np.linspace(0.9, 0.4, options.generations)
    # Several particles may start from one minimum; their velocities differ.
    starts = np.resize(sup_local.points, (options.population, search.space.size))
    swarm = fly(search, starts, pulls, inertias, _CONSTRICTION)
    for generation, bests in enumerate(swarm):  # noqa: B007
        search.monitor.enter("swarm", 0.7 + 0.15 * generation / options.generations)
    search.record("swarm", bests)
    polish(search, search.descend(bests.distinct(4).points, _ITERATIONS).joined(minima, sup_local))
    search.record("polish")


def sup_local_search(search: Search, minima: Population, rays: int) -> tuple[Population, int]:
    """Move each minimum to its lowest neighbouring minimum, for as long as that is lower."""
    current = Population(minima.points.copy(), minima.costs.copy())
    moving, moves = np.arange(len(current.costs)), 0
    for _ in range(_MAX_MOVES):
        if not moving.size or search.monitor.is_out_of_time():
            break
        beyond = _beyond_ridges(search, current.take(np.repeat(moving, rays)))
        probes = search.descend(beyond, 8)
        lowest = np.arange(moving.size) * rays + probes.costs.reshape(-1, rays).argmin(axis=1)
        neighbours = search.descend(probes.points[lowest], _ITERATIONS)
        is_lower = neighbours.costs < 0.999 * current.costs[moving]
        moving = moving[is_lower]
        current.points[moving], current.costs[moving] = neighbours.take(is_lower)
        moves += moving.size
        # Walks that have met go on as one.
        places = np.round(current.points[moving] * 30)
        moving = moving[np.unique(places, axis=0, return_index=True)[1]]
    return current.distinct(len(current.costs)), moves


def _beyond_ridges(search: Search, origins: Population) -> Floats:
    """Along a random ray from each origin: the first minimum past a ridge, or else the wall."""
    points = origins.points
    directions = search.rng.standard_normal(points.shape)
    directions = np.where(points < 0.02, np.abs(directions), directions)
    directions = np.where(points > 0.98, -np.abs(directions), directions)
    whole = room_along(points, directions) * directions
    path = np.clip(points[:, None] + _ALONG_RAY[:, None] * whole[:, None], 0.0, 1.0)
    costs = search.rough.costs(path.reshape(-1, points.shape[1])).reshape(len(points), -1)
    falls = np.diff(costs, prepend=origins.costs[:, None]) < 0
    is_trough = falls & ~np.roll(falls, -1, axis=1)
    is_trough[:, -1] = True
    return np.asarray(path[np.arange(len(points)), is_trough.argmax(axis=1)])
