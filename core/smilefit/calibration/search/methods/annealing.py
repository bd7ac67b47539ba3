"""`annealing`: Peeraparp and Sattayatham's simulated annealing, in several chains at once."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.schema import Request
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.methods.tuning import Generations, Size
from smilefit.calibration.search.polish import polish_population
from smilefit.calibration.search.state import Search

_FIRST_STEP = 0.2
_WARM_UP = 12
_LAST_TEMPERATURE = 1e-3

# The temperature as a share of the first, by the share of the steps made.
_SCHEDULES: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda done: _LAST_TEMPERATURE**done,
    "fast": lambda done: 1.0 / (1.0 + done / _LAST_TEMPERATURE),
}


class AnnealingOptions(Request):
    population: Size = Field(20, description="Independent chains")
    generations: Generations = Field(250, description="Steps of each chain")
    initial_acceptance: float = Field(0.875, strict=True, ge=0.8, le=0.95)
    cooling: Literal["exponential", "fast"] = "exponential"


def annealing(search: Search, options: AnnealingOptions) -> None:
    search.monitor.enter("annealing", 0.0)
    chains = _Chains(search, search.starts(options.population))
    first, acceptance = _first_temperature(chains, options.initial_acceptance)
    cooling = _SCHEDULES[options.cooling](np.linspace(0.0, 1.0, options.generations))
    for step, share in enumerate(cooling):
        if search.monitor.is_out_of_time():
            break
        search.monitor.enter("annealing", 0.6 * step / options.generations)
        # Boltzmann's proposals: Gaussian, with a variance in proportion to the temperature.
        chains.step(_FIRST_STEP * share**0.5, first * share)
    search.record(
        "annealing", chains.bests, initial_temperature=first, initial_acceptance=acceptance
    )
    polish_population(search, chains.bests.distinct(24))


class _Chains:
    """A point's energy is the logarithm of its cost, so one schedule suits every objective."""

    def __init__(self, search: Search, starts: Floats) -> None:
        self.search = search
        self.current = search.population(starts)
        self.bests = Population(starts.copy(), self.current.costs.copy())

    def step(self, length: float, temperature: float) -> Floats:
        """One Metropolis step of each chain; returns the rises in energy that were proposed."""
        rng, points = self.search.rng, self.current.points
        # Folded back at the walls, which keeps the proposals symmetric.
        moved = 1.0 - np.abs((points + length * rng.standard_normal(points.shape)) % 2.0 - 1.0)
        proposed = self.search.population(moved)
        rise: Floats = np.log(proposed.costs / self.current.costs)
        is_accepted = rng.random(rise.size) < np.exp(-rise / temperature)
        self.current.adopt(proposed, is_accepted | np.isinf(self.current.costs))
        self.bests.adopt(proposed)
        return rise


def _first_temperature(chains: _Chains, target: float) -> tuple[float, float]:
    """The temperature at which a free walk's steps are accepted at this rate, and the rate got."""
    rises = np.concatenate([chains.step(_FIRST_STEP, np.inf) for _ in range(_WARM_UP)])
    rises = np.maximum(rises[np.isfinite(rises)], 0.0)

    def acceptance(log_temperature: float) -> float:
        return float(np.exp(-rises / np.exp(log_temperature)).mean()) if rises.size else 1.0

    found = -20.0
    if acceptance(found) < target:
        found = scipy.optimize.brentq(lambda log: acceptance(log) - target, found, 20.0)
    return float(np.exp(found)), acceptance(found)
