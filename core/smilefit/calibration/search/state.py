"""The search for one model on one surface: its best point so far, and all that a method may use."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.exact import Candidate, reprice
from smilefit.calibration.objective.grids import Grid, Grids
from smilefit.calibration.objective.norms import BID_ASK, NORMS, RELATIVE_PRICE, per_vol
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.result import Stage
from smilefit.calibration.search.descent import STALL_GAIN, Population, descend
from smilefit.calibration.search.landscape import Landscape, LastEvaluation, Penalty
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.settling import ExactDescent
from smilefit.calibration.search.space import Controls, Space
from smilefit.models import Model
from smilefit.pricing.european.auto import adapted_plan
from smilefit.pricing.european.integrand import Integrand

ROUGH_TOLERANCE, FINE_TOLERANCE = 1e-5, 1e-9
_FINE_ITERATIONS = 300
# In an ill-conditioned fit, the last digits along a flat valley change no price that matters.
_FLAT_TOLERANCE, _FLAT_STALL = 3e-6, 0.01
# A descent has converged if a step promises less than this share of the cost, or this many vols.
_SETTLED, _SETTLED_VOL = 3e-5, 1e-10
# A plan has served if it moved the errors by less than this share of their size.
_AGREEMENT = 1e-3
_ALTERNATIONS = 2
_FEW_PARAMETERS = 12

Method = Callable[["Search"], None]
# For each round of a multistart: the share of the starts that go on in it, and its iterations.
Schedule = tuple[tuple[float, int], ...]
# The rough minima that `auto` found for each model, and its random numbers' state at that time.
# Sharing them saves a fifth of a comparison of all models.
Explored = dict[Model, tuple[Population, Mapping[str, Any]]]


@dataclass(frozen=True)
class Goal:
    """What the searches of one calibration share. `has_rates` is about the market."""

    request: CalibrationRequest
    grids: Grids
    controls: Controls
    has_rates: bool
    monitor: Monitor
    explored: Explored

    @cached_property
    def levels(self) -> tuple[float, float]:
        surface = self.grids.surface
        variances = surface.iv[surface.at_the_money] ** 2
        return float(variances.min()), float(variances.max())


class Search:
    def __init__(
        self, model: Model, goal: Goal, guesses: Iterable[Mapping[str, float]] = ()
    ) -> None:
        """`guesses` are whole or partial parameter sets that every method also starts from."""
        self.model, self.goal, self.monitor = model, goal, goal.monitor
        self.space = Space(model, goal.controls, goal.levels)
        self.norm = NORMS[goal.request.objective]
        self.loss = self.norm.loss
        self.own_rate = None if goal.has_rates else model.short_rate
        self._is_ill_conditioned = self.space.size > _FEW_PARAMETERS or self.norm is BID_ASK
        self.tolerance = _FLAT_TOLERANCE if self._is_ill_conditioned else FINE_TOLERANCE
        self.penalty: Penalty | None = None
        # Seeded by model, so that a model's search is the same alone and inside a larger one's.
        self.rng = np.random.default_rng([goal.request.seed, crc32(model.name.encode())])
        self._guessed = tuple(guesses)
        points = [self.space.point(guess) for guess in self._guessed]
        self.guesses = np.reshape(points, (len(points), self.space.size))
        self.stages: list[Stage] = []
        self.minima: list[Candidate] = []
        self._best: Candidate | None = None
        self._settled: list[Floats] = []
        self._last: LastEvaluation = {}

    @property
    def rough(self) -> Landscape:
        grids = self.goal.grids
        return self.exploring(grids.rough_for_paces if self.space.paces else grids.rough)

    @property
    def full(self) -> Landscape:
        return self.on(self.goal.grids.full)

    @property
    def best(self) -> Candidate:
        """The best of the candidates that were priced exactly."""
        assert self._best is not None
        return self._best

    def for_model(self, model: Model) -> "Search":
        """A search for another model, with this one's guesses and penalty as far as they apply."""
        other = Search(model, self.goal, self._guessed)
        if self.penalty:
            prior, pull = (dict(zip(self.space.names, x, strict=True)) for x in self.penalty[:2])
            other.penalty = self.penalty._replace(
                prior=np.array([prior.get(name, 0.0) for name in other.space.names]),
                pull=np.array([pull.get(name, 0.0) for name in other.space.names]),
            )
        return other

    def on(self, grid: Grid) -> Landscape:
        return Landscape(
            self.space, grid, self.norm, self.monitor, self.own_rate, self.penalty, self._last
        )

    def exploring(self, grid: Grid) -> Landscape:
        """For global searches, which pay no tolls: the way to a tame minimum may be wild."""
        return replace(self.on(grid), space=self.space.without_tolls)

    def penalise(self, penalty: Penalty | None) -> None:
        """Change the penalty, and forget what was best under the old one."""
        self.penalty, self._best, self.minima, self._settled = penalty, None, [], []

    def relabel(self, same_fit: Callable[[Candidate], Candidate]) -> None:
        """Write each candidate another way that prices alike."""
        self._best, self.minima = same_fit(self.best), list(map(same_fit, self.minima))

    def starts(self, count: int) -> Floats:
        return np.concatenate([self.guesses, self.space.draw(count, self.rng)])[:count]

    def population(self, points: Floats) -> Population:
        """A copy of the points, with their costs on the rough grid."""
        return Population(points.copy(), self.rough.costs(points))

    def descend(
        self,
        points: Floats,
        iterations: int,
        landscape: Landscape | None = None,
        tolerance: float = ROUGH_TOLERANCE,
    ) -> Population:
        """Local descents, on the rough grid unless told otherwise."""
        landscape = landscape or self.rough
        if not self.space.size:
            return Population(points, landscape.costs(points))
        stall = _FLAT_STALL if self._is_ill_conditioned else STALL_GAIN
        own, monitor = landscape.quadratics, self.monitor
        found = descend(own, monitor, points, iterations, tolerance, stall=stall)
        if self.goal.request.objective == "alternating":
            # Ben Haj Yedder: what is a trap under one norm is often a slope under the other.
            other = replace(landscape, norm=RELATIVE_PRICE, penalty=None).quadratics
            for _ in range(_ALTERNATIONS):
                detour = descend(other, monitor, found.points, min(iterations, 15), ROUGH_TOLERANCE)
                found.adopt(descend(own, monitor, detour.points, iterations, tolerance))
        return found

    def multistart(
        self,
        starts: Floats,
        schedule: Schedule,
        apart: float,
        landscape: Landscape | None = None,
        known: Population | None = None,
    ) -> Population:
        """Successive halving: all starts descend a little, and only the best go further.

        Of points closer than `apart` one goes on, and none that nears a lower `known` minimum.
        """
        found = self.descend(starts, schedule[0][1], landscape)
        for share, iterations in schedule[1:]:
            if known:
                gaps = np.abs(found.points[:, None] - known.points).max(axis=2)
                is_known = ((gaps < apart) & (found.costs[:, None] >= known.costs)).any(axis=1)
                if is_known.all():
                    break
                found = found.take(~is_known)
            best = found.distinct(max(round(share * len(starts)), 2), apart)
            found = self.descend(best.points, iterations, landscape)
        return found.sorted()

    def quotes_under(self, params: dict[str, float], surface: Surface) -> Surface:
        if self.own_rate is None:
            return surface
        return surface.rediscounted(self.own_rate.log_bond(surface.t, params).value)

    def evaluate(self, point: Floats) -> Candidate:
        """Price a point exactly, and keep it if it is the best yet."""
        params = self.space.params(point)
        surface = self.quotes_under(params, self.goal.grids.surface)
        pricing = reprice(self.model, params, surface)
        objective = float(self.loss.cost(pricing.errors(self.norm), surface.weight))
        objective, x = objective if objective >= 0 else np.inf, self.space.decode(point[None])[0]
        total = objective * float(self.space.taming.factor(x))
        if self.penalty:
            total += self.penalty.strength * float(self.penalty.distance(x)) ** 2
        candidate = Candidate(point, params, pricing, objective, total)
        self.monitor.count(1)
        if self._best is None or total < self._best.total:
            self._best = candidate
        return candidate

    def settle(self, point: Floats) -> Candidate:
        """The true minimum near a point that is a minimum on the full grid.

        An optimiser exploits any quadrature error. So wherever the grid and the exact prices
        disagree, or the descent stopped on a slope, it goes on with exact prices.
        """
        best = self.evaluate(point)
        if self._agrees(self.full, best) and self._is_stationary(best, lambda _: self.full):
            self._settled.append(best.point)
        elif not self.monitor.is_out_of_time():
            if self._is_ill_conditioned:
                best = self._on_own_plan(best)
            if not (self._is_ill_conditioned and self._is_stationary(best, self._adapted)):
                best = self._descent_from(best, self._adapted).run()
        self.minima.append(best)
        return best

    def has_converged(self, landscape: Landscape) -> bool:
        """Whether the best candidate is a minimum. The landscape's plan must be right there."""
        is_known = any(self.best.point is point for point in self._settled)
        return is_known or self._is_stationary(self.best, lambda _: landscape)

    def in_own_units(self, vol: float) -> float:
        """The size of the error of a fit that misses every volatility by this much."""
        surface = self.goal.grids.surface
        return self.loss.size_of(vol * per_vol(self.norm, surface), surface.weight)

    def refine(self, points: Floats) -> Population:
        """Descend on all quotes."""
        return self.descend(points, _FINE_ITERATIONS, self.full, self.tolerance)

    def finish(self, start: Floats) -> Candidate:
        """From any point to the true minimum that it leads to."""
        return self.settle(self.refine(start[None]).points[0])

    def landscape_at(self, candidate: Candidate) -> Landscape:
        """A landscape whose plan is right at this candidate."""
        return self.full if self._agrees(self.full, candidate) else self._adapted(candidate)

    def record(self, name: str, found: Population | None = None, **details: float) -> None:
        """End a stage. It reports the best point so far, for which that of `found` competes."""
        if found is not None:
            self.evaluate(found.points[found.costs.argmin()])
        if np.isfinite(self.best.objective):
            stage = Stage(
                name=name,
                objective=self.best.objective,
                params=self.own_params(self.best),
                evaluations=self.monitor.evaluations,
                details=details,
            )
            self.stages.append(stage)

    def own_params(self, candidate: Candidate) -> dict[str, float]:
        """Without the paces."""
        model = self.space.paces.base if self.space.paces else self.model
        return {name: candidate.params[name] for name in model.names}

    def _agrees(self, landscape: Landscape, candidate: Candidate) -> bool:
        if not np.isfinite(candidate.total) or not self.space.size:
            return True
        x = self.space.decode(candidate.point[None])
        planned = landscape.errors(x, self.space.gradient_names)[0][0]
        gap = planned - candidate.pricing.errors(self.norm)
        size = self.loss.size_of(gap, landscape.grid.surface.weight)
        return size <= _AGREEMENT * self.loss.size(candidate.objective)

    def _is_stationary(
        self, candidate: Candidate, landscape_at: Callable[[Candidate], Landscape]
    ) -> bool:
        if not 0 < candidate.total < np.inf or not self.space.size:
            return True
        share = self._descent_from(candidate, landscape_at).next_gain() / candidate.total
        is_rounding = share * self.loss.size(candidate.total) < self.in_own_units(_SETTLED_VOL)
        return share < _SETTLED or is_rounding

    def _on_own_plan(self, start: Candidate) -> Candidate:
        """Many steps on one exact plan: far cheaper than a plan for each, where it holds."""
        own = self._adapted(start)
        found = self.descend(start.point[None], _FINE_ITERATIONS, own, self.tolerance)
        return min(start, self.evaluate(found.points[0]), key=lambda candidate: candidate.total)

    def _descent_from(
        self, candidate: Candidate, landscape_at: Callable[[Candidate], Landscape]
    ) -> ExactDescent:
        return ExactDescent(self.space, self.monitor, self.evaluate, landscape_at, candidate)

    def _adapted(self, candidate: Candidate) -> Landscape:
        surface, pricing = self.goal.grids.surface, candidate.pricing
        integrand = Integrand(self.model, candidate.params)
        plan = adapted_plan(integrand, surface.k, surface.t, pricing.otm)
        floor = np.where(plan.is_between, 1e-14 * np.minimum(np.exp(surface.k), 1.0), 1e-290)
        return self.on(Grid(surface, plan, floor))
