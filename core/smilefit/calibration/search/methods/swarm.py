"""Particle swarms: `pso` after Kovachev, and the one that `three_phase` ends with."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.schema import Request
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.methods.tuning import Generations, Share, Size
from smilefit.calibration.search.polish import polish_population
from smilefit.calibration.search.state import Search

Boundary = Literal["penalize", "penalise", "absorb", "nearest"]
Attraction = Annotated[float, Field(strict=True, ge=0, le=4)]


class SwarmOptions(Request):
    population: Size = 50
    generations: Generations = 60
    inertia: Share = 0.7
    cognitive: Attraction = Field(1.6, description="Pull towards a particle's own best")
    social: Attraction = Field(0.8, description="Pull towards the swarm's best")
    boundary: Boundary = "penalize"


def pso(search: Search, options: SwarmOptions) -> None:
    inertias = np.full(options.generations, options.inertia)
    starts = search.starts(options.population)
    earlier = []
    for generation, bests in enumerate(fly(search, starts, options, inertias)):
        search.monitor.enter("swarm", 0.6 * generation / options.generations)
        # A swarm ends in one basin, so its earlier leaders are polished too.
        if generation in (0, options.generations // 4):
            earlier.append(bests.distinct(8))
    search.record("swarm", bests)
    polish_population(search, bests.distinct(8).joined(*earlier))


def fly(
    search: Search, starts: Floats, pulls: SwarmOptions, inertias: Floats, constriction: float = 1.0
) -> Iterator[Population]:
    """Each particle's best so far, at the start and after each generation."""
    points, bests, rng = starts, search.population(starts), search.rng
    velocity = rng.uniform(-0.1, 0.1, points.shape)
    yield bests
    for inertia in inertias:
        if search.monitor.is_out_of_time():
            return
        own, shared = rng.random((2, *points.shape))
        velocity = constriction * (
            inertia * velocity
            + pulls.cognitive * own * (bests.points - points)
            + pulls.social * shared * (bests.points[bests.costs.argmin()] - points)
        )
        points, velocity = move(points, np.clip(velocity, -1.0, 1.0), pulls.boundary)
        costs = np.full(len(points), np.inf)
        is_inside = ((points >= 0) & (points <= 1)).all(axis=1)
        if is_inside.any():
            costs[is_inside] = search.rough.costs(points[is_inside])
        bests.adopt(Population(points, costs))
        yield bests


def move(points: Floats, velocity: Floats, boundary: Boundary) -> tuple[Floats, Floats]:
    """One step. `penalize` lets a particle leave the cube, where its cost is infinite.

    `absorb` stops it where its path meets the wall; `nearest` puts it on the nearest wall.
    """
    if boundary == "absorb":
        share = np.minimum(room_along(points, velocity), 1.0)
        return np.clip(points + share * velocity, 0.0, 1.0), np.where(share < 1, 0.0, velocity)
    moved = points + velocity
    if boundary == "nearest":
        inside = np.clip(moved, 0.0, 1.0)
        return inside, np.where(inside == moved, velocity, 0.0)
    return moved, velocity


def room_along(points: Floats, directions: Floats) -> Floats:
    """How many times each direction fits between its point and the cube's wall, as a column."""
    room = np.where(directions > 0, 1.0 - points, points)
    times = np.divide(
        room, np.abs(directions), out=np.full(room.shape, np.inf), where=directions != 0
    )
    return np.asarray(times.min(axis=-1, keepdims=True))
