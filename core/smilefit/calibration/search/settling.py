"""The last descent of a fit, on exact prices and along the rules' true edges.

Searches take two short cuts, and each can stop a descent early. A fixed plan cannot price far
wings, and one made for them holds only near its own parameters. And the cube, which folds the
rules into its faces, has a crease wherever a rule meets a bound. So here each step gets its own
plan, and points are those of the plain box, where a rule is a constraint on the step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.exact import Candidate
from smilefit.calibration.search.descent import bounded_step, descend, predicted_gain
from smilefit.calibration.search.landscape import Landscape, Quadratic
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.space import Space

_ITERATIONS, _TOLERANCE = 100, 1e-6
# The damping of a bold step, as a share of the cost.
_BOLD = 0.01
_NUDGE, _BENDS = 1e-7, 3


@dataclass
class ExactDescent:
    """`evaluate` prices a point exactly, and `landscape_at` gives a plan that is right there."""

    space: Space
    monitor: Monitor
    evaluate: Callable[[Floats], Candidate]
    landscape_at: Callable[[Candidate], Landscape]
    lowest: Candidate

    def run(self) -> Candidate:
        start, step = self._start(), self._step_if_worthwhile
        descend(self.quadratics, self.monitor, start, _ITERATIONS, _TOLERANCE, step)
        return self.lowest

    def next_gain(self) -> float:
        """What one more step promises to take off the total: nothing at a minimum."""
        start = self._start()
        here = self.quadratics(start)
        return float(np.nan_to_num(predicted_gain(here, self._step(start, here, here.cost)))[0])

    def quadratics(self, points: Floats) -> Quadratic:
        if not np.array_equal(points, self._start()) and not self._moves_to(points):
            # The step will be turned down, so it needs no plan.
            size = self.space.size
            return Quadratic(np.array([np.inf]), 0 * points, np.zeros((1, size, size)))
        landscape = replace(self.landscape_at(self.lowest), space=self.space.without_rules)
        here = landscape.quadratics(points)
        return here._replace(cost=np.where(np.isfinite(here.cost), self.lowest.total, np.inf))

    def _moves_to(self, points: Floats) -> bool:
        """Keep this point of the box if it is lower than the lowest."""
        trial = self.evaluate(self._obeying(points)[0])
        if is_lower := trial.total < self.lowest.total:
            self.lowest = trial
        return is_lower

    def _step_if_worthwhile(self, points: Floats, here: Quadratic, damping: Floats) -> Floats:
        """Steps are dear, so once even a bold one promises next to nothing, it is the last."""
        bold = self._step(points, here, np.minimum(damping, _BOLD * here.cost))
        if abs(predicted_gain(here, bold)[0]) > _TOLERANCE * here.cost[0]:
            return self._step(points, here, damping)
        self._moves_to(points + bold)
        return np.zeros_like(points)

    def _start(self) -> Floats:
        return self._in_box(self.lowest.point[None])

    def _in_box(self, points: Floats) -> Floats:
        space = self.space
        return space.without_rules.encode(space.decode(points)) if space.rules else points

    def _step(self, points: Floats, here: Quadratic, damping: Floats) -> Floats:
        step = bounded_step(points, here, damping)
        if (self._slack(points + step) >= 0).all():
            return step
        nudges = np.where(points[0] > 0.5, -_NUDGE, _NUDGE)
        normals = (self._slack(points + np.diag(nudges)) - self._slack(points)).T / nudges
        identity, step = np.eye(self.space.size), np.zeros_like(points)
        for _ in range(_BENDS):
            # An edge curves, so each pass shifts its tangent by what the last one missed it by.
            slack = self._slack(points + step)[0] - normals @ step[0]
            step[0] = _least_within(
                here.curvature[0] + (damping[0] + 1e-13 * here.curvature[0].trace()) * identity,
                here.slope[0],
                np.vstack([normals, identity, -identity]),
                np.concatenate([slack, points[0], 1.0 - points[0]]),
            )
        return self._in_box(self._obeying(points + step)) - points

    def _obeying(self, points: Floats) -> Floats:
        """The points of the space that are nearest to these of the box."""
        return self.space.encode(self.space.without_rules.decode(points))

    def _slack(self, points: Floats) -> Floats:
        return self.space.slack(self.space.without_rules.decode(points))


def _least_within(curvature: Floats, slope: Floats, normals: Floats, slack: Floats) -> Floats:
    """The step that minimises 2·slope·step + step·curvature·step, with normals·step + slack ≥ 0.

    By non-negative least squares, as in Lawson and Hanson, "Solving Least Squares Problems".
    """
    scale = curvature.trace()
    if not (0 < scale < np.inf and np.isfinite(normals).all()):
        return np.zeros_like(slope)
    inverse_root = np.linalg.inv(np.linalg.cholesky(curvature / scale)).T
    free = -inverse_root @ (inverse_root.T @ slope) / scale
    system = np.vstack([(normals @ inverse_root).T, -(normals @ free + slack)])
    target = np.append(np.zeros_like(slope), 1.0)
    residual = system @ scipy.optimize.nnls(system, target, maxiter=30 * slack.size)[0] - target
    return np.asarray(np.nan_to_num(free - inverse_root @ residual[:-1] / residual[-1]))
