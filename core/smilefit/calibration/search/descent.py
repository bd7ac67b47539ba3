"""Bounded Levenberg-Marquardt from many points at once.

scipy's least_squares takes one start at a time. Here a whole population shares each call of the
transform, which is what makes a global search cheap; `benchmarks/descent.py` compares the two.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask, Numeric
from smilefit.calibration.search.landscape import Quadratic
from smilefit.calibration.search.monitor import Monitor

_FIRST_DAMPING, _LIGHT_DAMPING = 1.0, 0.1
_LONGEST_STEP = 0.3
_SHORTEST_STEP = 1e-11
_SAME_PLACE = 0.03
# A descent that gains less than this share in so many steps only follows a plan's noise.
STALL_GAIN, _STALL_STEPS = 1e-5, 25


class Population(NamedTuple):
    points: Floats
    costs: Floats

    def sorted(self) -> "Population":
        return self.take(np.argsort(self.costs, kind="stable"))

    def take(self, which: slice | list[int] | Indices | Mask) -> "Population":
        return Population(self.points[which], self.costs[which])

    def adopt(self, other: "Population", which: Mask | None = None) -> None:
        """Take over these of the other's rows, or else those that are better."""
        which = other.costs < self.costs if which is None else which
        self.points[which], self.costs[which] = other.take(which)

    def joined(self, *others: "Population") -> "Population":
        return Population(*map(np.concatenate, zip(self, *others, strict=True)))

    def distinct(self, most: int, apart: float = _SAME_PLACE) -> "Population":
        """The best points, leaving out each that lies close to a better one."""
        ranked = self.sorted()
        kept: list[int] = []
        is_free = np.ones(len(ranked.costs), bool)
        while len(kept) < most and is_free.any():
            kept.append(int(is_free.argmax()))
            gaps = np.abs(ranked.points - ranked.points[kept[-1]]).max(axis=1, initial=0)
            is_free &= gaps > apart
        return ranked.take(kept)


def descend(
    quadratics: Callable[[Floats], Quadratic],
    monitor: Monitor,
    starts: Floats,
    iterations: int,
    tolerance: float,
    step_from: Callable[[Floats, Quadratic, Floats], Floats] | None = None,
    stall: float = STALL_GAIN,
) -> Population:
    """Each start goes downhill until a step gains less than `tolerance`, as a share of the cost.

    `step_from` stands in for `bounded_step`, where more than the cube limits a step.
    """
    points = starts.copy()
    here = quadratics(points)
    costs, moving = here.cost.copy(), np.flatnonzero(np.isfinite(here.cost))
    here = Quadratic(*(part[moving] for part in here))
    # The damping is a multiple of the cost, so it fades by itself as a fit becomes exact.
    damping, growth = np.full(moving.size, _FIRST_DAMPING), np.full(moving.size, 2.0)
    checked = costs.copy()
    for iteration in range(1, iterations + 1):
        if not moving.size or monitor.is_out_of_time():
            break
        origin = points[moving]
        step = (step_from or bounded_step)(origin, here, damping * here.cost)
        if not step.any():
            break
        predicted = np.abs(predicted_gain(here, step))
        trial = _in_cube(origin + step)
        there = quadratics(trial)
        gain = here.cost - there.cost
        is_better = gain > 0
        points[moving[is_better]] = trial[is_better]
        for old, new in zip(here, there, strict=True):
            old[is_better] = new[is_better]
        costs[moving] = here.cost

        ratio = np.minimum(gain / predicted, 1.0)
        # Less damping could raise a gain in proportion, at the most.
        attainable = np.maximum(predicted, np.abs(gain))
        attainable *= np.where(is_better, np.maximum(damping / _LIGHT_DAMPING, 1.0), 1.0)
        is_done = attainable <= tolerance * here.cost
        is_done |= np.abs(step).max(axis=1) < _SHORTEST_STEP
        if iteration % _STALL_STEPS == 0:
            is_done |= checked[moving] - here.cost < stall * here.cost
            checked = costs.copy()
        damping *= np.where(is_better, np.maximum(1.0 - (2.0 * ratio - 1.0) ** 3, 0.2), growth)
        growth = np.where(is_better, 3.0, 2.0 * growth)
        if is_done.any():
            go_on = ~is_done
            moving, damping, growth = moving[go_on], damping[go_on], growth[go_on]
            here = Quadratic(*(part[go_on] for part in here))
    return Population(points, costs)


def predicted_gain(here: Quadratic, step: Floats) -> Floats:
    gain: Floats = -np.vecdot(step, 2.0 * here.slope + np.matvec(here.curvature, step))
    return gain


def bounded_step(points: Floats, here: Quadratic, damping: Floats) -> Floats:
    system = here.curvature.copy()
    diagonal = system.reshape(len(system), -1)[:, :: points.shape[1] + 1]
    diagonal += damping[:, None] + (1e-15 * diagonal + 1e-300)
    is_held = np.where(here.slope > 0, points <= 0.0, points >= 1.0)
    step = _solve(system, here.slope, is_held, 0.0)
    step *= _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True, initial=_LONGEST_STEP)
    for _ in range(2):
        inside = _in_cube(points + step) - points
        is_out = np.abs(inside - step) > 1e-15
        if not is_out.any():
            return step
        # Coordinates that reach a bound stop there, and the others adjust to that.
        is_held |= is_out
        again = _solve(system, here.slope, is_held, inside)
        step = np.where(is_out.any(axis=1, keepdims=True), again, step)
    return _in_cube(points + step) - points


def _in_cube(points: Floats) -> Floats:
    return np.minimum(np.maximum(points, 0.0), 1.0)


def _solve(system: Floats, slope: Floats, is_held: Mask, held_step: Numeric) -> Floats:
    if any_held := is_held.any():
        system = np.where(is_held[:, :, None], np.eye(slope.shape[1]), system)
        slope = np.where(is_held, -held_step, slope)
    try:
        step = np.linalg.solve(system, -slope[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        step = (np.linalg.pinv(system) @ -slope[:, :, None])[:, :, 0]
    finite: Floats = np.where(np.isfinite(step), step, 0.0)
    return np.where(is_held, held_step, finite) if any_held else finite
