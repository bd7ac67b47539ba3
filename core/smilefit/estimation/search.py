"""Find the highest of the likelihood's maxima."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from smilefit.base.arrays import Floats
from smilefit.base.progress import OnProgress, Progress
from smilefit.estimation.laws import VOL_FLOOR, Law
from smilefit.estimation.sample import Sample

_BLOCK = 1024
_FINALISTS = 4
# A point on the floor of vol is no maximum but the flank of a spike, and a few returns that happen
# to lie together will raise one. It has to beat a true maximum by what a 5% test would ask.
_FLOOR_PENALTY = 1.92


@dataclass(frozen=True)
class Maximum:
    point: Floats
    log_likelihood: float
    converged: bool

    @property
    def is_on_floor(self) -> bool:
        return bool(self.point[1] < np.log(1.01 * VOL_FLOOR))

    @property
    def merit(self) -> float:
        return self.log_likelihood - _FLOOR_PENALTY * self.is_on_floor


def log_likelihood(law: Law, point: Floats, sample: Sample) -> tuple[float, Floats]:
    """The log-likelihood of the returns in their own unit, and its gradient."""
    value, gradient = -sample.size * np.log(sample.unit), np.zeros_like(point)
    for first in range(0, sample.values.size, _BLOCK):
        block = slice(first, first + _BLOCK)
        log_density, score = law.log_density(point, sample.values[block])
        value += log_density @ sample.counts[block]
        gradient += score @ sample.counts[block]
    return float(value), gradient


def maximise(law: Law, on_progress: OnProgress | None) -> Maximum:
    """Climb a little from every start on grouped returns, then follow up on the best."""
    starts, best, size = law.starts(), np.inf, law.sample.size
    grouped = law.sample.grouped(VOL_FLOOR / 2)

    def objective(point: Floats, sample: Sample, stage: str, done: float) -> tuple[float, Floats]:
        nonlocal best
        value, gradient = log_likelihood(law, point, sample)
        best = min(best, -value)
        if on_progress:
            on_progress(Progress(stage=stage, fraction=done, best_objective=best))
        # The first step is as long as the gradient, so the objective is taken per return.
        return -value / size, -gradient / size

    for stage, sample, steps, kept, span in (
        ("search", grouped, 15, _FINALISTS, (0.0, 0.5)),
        ("refine", grouped, 300, 1, (0.5, 0.8)),
        ("polish", law.sample, 500, 1, (0.8, 1.0)),
    ):
        found = [
            _climb(partial(objective, sample=sample, stage=stage, done=done), law, start, steps)
            for start, done in zip(starts, np.linspace(*span, len(starts) + 1), strict=False)
        ]
        found.sort(key=lambda maximum: -maximum.merit)
        starts = [maximum.point for maximum in found[:kept]]
    return found[0]


def _climb(
    objective: Callable[[Floats], tuple[float, Floats]], law: Law, start: Floats, steps: int
) -> Maximum:
    size = law.sample.size
    found = scipy.optimize.minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds(law.low, law.high),
        options={"maxiter": steps, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-4 / size},
    )
    slope = found.x - np.clip(found.x - found.jac, law.low, law.high)
    return Maximum(found.x, -found.fun * size, bool(np.abs(slope).max() * size**0.5 < 1e-2))
