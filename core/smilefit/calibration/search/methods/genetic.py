"""`genetic`: Kovachev's genetic algorithm with restarts, and a local polish."""

from typing import Literal

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Indices
from smilefit.base.schema import Request
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.methods.tuning import Generations, Share, Size
from smilefit.calibration.search.polish import polish_population
from smilefit.calibration.search.state import Search

Selection = Literal["tournament", "roulette", "stochastic_uniform"]


class GeneticOptions(Request):
    population: Size = 40
    generations: Generations = Field(30, description="Of each run")
    restarts: int = Field(3, strict=True, ge=0, le=100, description="Further runs, from scratch")
    elite: Share = Field(0.05, description="Share that survives unchanged")
    crossover: Share = Field(0.7, description="Share of the other children that have two parents")
    mutation: Share = Field(0.15, description="First step of a mutation, as a share of the range")
    selection: Selection = "tournament"


def genetic(search: Search, options: GeneticOptions) -> None:
    runs, size, survivors = options.restarts + 1, options.population, []
    for run in range(runs):
        starts = search.space.draw(size, search.rng) if run else search.starts(size)
        living = search.population(starts).sorted()
        survivors.append(living.distinct(2))
        for generation in range(options.generations):
            if search.monitor.is_out_of_time():
                break
            done = generation / options.generations
            search.monitor.enter("genetic", 0.6 * (run + done) / runs)
            living = _next_generation(search, living, options, options.mutation * (1.0 - done))
        survivors.append(living.distinct(3, apart=0.15))
        if search.monitor.was_cut_short:
            break
    found = survivors[0].joined(*survivors[1:])
    search.record("genetic", found, runs=len(survivors) // 2)
    polish_population(search, found.distinct(40))


def _next_generation(
    search: Search, ranked: Population, options: GeneticOptions, step: float
) -> Population:
    rng, size = search.rng, len(ranked.costs)
    elite = min(int(np.ceil(options.elite * size)), size - 1)
    count = size - elite
    mothers, fathers = (
        ranked.points[select(options.selection, size, count, rng)] for _ in range(2)
    )
    # Each gene is a blend that may overshoot either parent, or the family would only shrink.
    crossed = mothers + rng.uniform(-0.3, 1.3, mothers.shape) * (fathers - mothers)
    mutated = mothers + step * rng.standard_normal(mothers.shape)
    is_crossed = np.arange(count)[:, None] < options.crossover * count
    born = search.population(np.clip(np.where(is_crossed, crossed, mutated), 0.0, 1.0))
    return ranked.take(slice(elite)).joined(born).sorted()


def select(selection: Selection, size: int, count: int, rng: np.random.Generator) -> Indices:
    """Parents, by their rank. Fitness falls with its root, whatever the costs' scale."""
    if selection == "tournament":
        return np.asarray(rng.integers(size, size=(2, count)).min(axis=0))
    wheel = np.cumsum(np.arange(1, size + 1) ** -0.5)
    evenly = rng.permutation((np.arange(count) + rng.random()) / count)
    spins = rng.random(count) if selection == "roulette" else evenly
    return np.asarray(wheel.searchsorted(wheel[-1] * spins))
