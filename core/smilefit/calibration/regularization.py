"""A pull towards a prior, and Morozov's choice of its strength.

After Chowdhury, Agarwal and Jayanthi, who follow Cont and Tankov with a Euclidean distance.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from smilefit.calibration.descent import Population
from smilefit.calibration.exact import Candidate
from smilefit.calibration.fitting import FINE_TOLERANCE, Fitting
from smilefit.calibration.objective import half_spreads
from smilefit.calibration.problem import Penalty
from smilefit.calibration.request import Regularization
from smilefit.calibration.result import RegularizationReport

# Strengths are tried between these powers of ten, times the cost that is allowed.
_WEAKEST, _STRONGEST = -8.0, 8.0
_RESOLUTION = 0.004
_RETREATS = (0.0, 0.01, 0.1, 0.5, 2.0)


def regularized(
    fitting: Fitting,
    search: Callable[[Fitting], None],
    settings: Regularization,
    prior: Mapping[str, float],
) -> RegularizationReport:
    """Run the search under the penalty. The prior must be the last of the fitting's guesses."""
    free = fitting.space.free
    penalty = Penalty(
        np.array([prior.get(p.name, 0.0) for p in free]),
        np.array([1.0 / p.scale(prior[p.name]) if p.name in prior else 0.0 for p in free]),
        0.0 if settings.strength == "morozov" else settings.strength,
    )
    fitting.penalise(penalty)
    search(fitting)
    rule: Literal["given", "bid_ask", "error_multiple"] = "given"
    noise = least = None
    if settings.strength == "morozov":
        least = fitting.norm.size(fitting.best.objective)
        noise, rule = _spread_noise(fitting), "bid_ask"
        if not noise > least:
            noise, rule = settings.error_multiple * least, "error_multiple"
        penalty = _morozov(fitting, penalty, noise)
    return RegularizationReport(
        prior=dict(prior),
        strength=penalty.strength,
        rule=rule,
        noise_level=noise,
        error=fitting.norm.size(fitting.best.objective),
        unregularized_error=least,
        distance=float(penalty.distance(fitting.space.decode(fitting.best.point[None])[0])),
    )


def _spread_noise(fitting: Fitting) -> float:
    """The error of a fit that lay on the bid or the ask of every quote; NaN without spreads."""
    surface, norm = fitting.best.pricing.surface, fitting.norm
    return norm.size_of(half_spreads(norm, surface), surface.weight)


def _morozov(fitting: Fitting, penalty: Penalty, noise: float) -> Penalty:
    """Refit at the largest strength whose error is within the noise, found by bisection."""
    fitting.monitor.enter("regularization", 0.9)
    free_fit, rivals = fitting.best, fitting.minima
    allowed = fitting.norm.cost_at(noise)
    unpenalised = fitting.full

    def at(power: float) -> Penalty:
        return penalty._replace(strength=allowed * 10.0**power)

    # The penalised objective may have one minimum near the prior and another near the free fit.
    starts = np.array([fitting.guesses[-1], *(rival.point for rival in rivals)])
    low, high, within = _WEAKEST, _STRONGEST, free_fit.point
    while high - low > _RESOLUTION and not fitting.monitor.is_out_of_time():
        middle = 0.5 * (low + high)
        found: Population = fitting.descend(
            starts, 60, replace(unpenalised, penalty=at(middle)), 100 * FINE_TOLERANCE
        ).distinct(2)
        if unpenalised.costs(found.points[:1])[0] <= allowed:
            low, within = middle, found.points[0]
        else:
            high = middle
        starts = np.concatenate([found.points, within[None], fitting.guesses[-1:]])

    # The grid may have flattered the fit: retreat until the exact error is within the noise too.
    for retreat in _RETREATS:
        fitting.penalise(at(low - retreat))
        settled: Candidate = fitting.settle(fitting.refine(within[None]).points[0])
        if settled.objective <= allowed:
            break
    else:
        fitting.penalise(penalty)
        fitting.judge(free_fit.point)
    fitting.record("regularization")
    return fitting.penalty or penalty
