"""A pull towards a prior, and Morozov's choice of its strength.

After Chowdhury, Agarwal and Jayanthi, who follow Cont and Tankov with a Euclidean distance.

Each difference is divided by `Parameter.scale`: the prior's size, or a floor if that is near zero.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.norms import IMPLIED_VOL, half_spreads, vol_weights
from smilefit.calibration.request import Regularization
from smilefit.calibration.result import RegularizationReport
from smilefit.calibration.search.landscape import Penalty
from smilefit.calibration.search.state import FINE_TOLERANCE, Method, Search
from smilefit.models.parameter import Parameter

# Strengths are tried between these powers of ten, times the cost that is allowed.
_WEAKEST, _STRONGEST = -8.0, 12.0
_RESOLUTION = 0.004
_RETREATS = (0.0, 0.01, 0.1, 0.5, 2.0)
# Today's level moves from day to day, and the quotes show it well: it gets this share of a pull.
_LEVEL_PULL = 0.003
# Noise averages out over the quotes, so it excuses little of an error that they all share.
_LEVEL_VOLS = 0.001


def regularized(search: Search, method: Method, settings: Regularization) -> RegularizationReport:
    """Run the search under the penalty. The prior must be the last of the search's guesses."""
    prior = search.goal.controls.anchors[-1]
    free = search.space.free
    penalty = Penalty(
        np.array([prior.get(p.name, 0.0) for p in free]),
        np.array([1.0 / p.scale(prior[p.name]) if p.name in prior else 0.0 for p in free]),
        0.0 if settings.strength == "morozov" else settings.strength,
    )
    search.penalise(penalty)
    method(search)
    rule: Literal["given", "bid_ask", "error_multiple"] = "given"
    noise = least = None
    strength, loose = penalty.strength, []
    if settings.strength == "morozov":
        least = search.loss.size(search.best.objective)
        noise, rule = _spread_noise(search), "bid_ask"
        if not noise > settings.error_multiple * least:
            noise, rule = settings.error_multiple * least, "error_multiple"
        loose = [p.name for p in free if p.name in prior and _is_todays_level(p)]
        shares = np.where(np.isin(search.space.names, loose), _LEVEL_PULL, 1.0)
        strength = _morozov(search, penalty._replace(pull=shares * penalty.pull), noise).strength
    return RegularizationReport(
        prior=dict(prior),
        strength=strength,
        rule=rule,
        noise_level=noise,
        error=search.loss.size(search.best.objective),
        unregularized_error=least,
        distance=float(penalty.distance(search.space.decode(search.best.point[None])[0])),
        held_loosely=loose,
        mean_iv_error=_mean_error(search, search.best.pricing.iv_errors),
    )


def _is_todays_level(parameter: Parameter) -> bool:
    """A variance or volatility other than a long-run one; without any, the scale of the jumps."""
    if parameter.level:
        return "theta" not in parameter.name
    return parameter.name == "delta"


def _spread_noise(search: Search) -> float:
    """The weighted median of the half spreads, which a few wide quotes cannot raise; or NaN.

    The paper takes the root mean square of whole spreads, which those few would decide.
    """
    surface = search.best.pricing.surface
    spreads = half_spreads(search.norm, surface)
    if np.isnan(spreads).any():
        return np.nan
    order = spreads.argsort()
    return float(spreads[order[surface.weight[order].cumsum().searchsorted(0.5)]])


def _mean_error(search: Search, iv_errors: Floats) -> float:
    return float(iv_errors @ vol_weights(search.norm, search.goal.grids.surface))


def _morozov(search: Search, penalty: Penalty, noise: float) -> Penalty:
    """Refit at the largest strength that keeps the error within the noise, and the mean error
    near the unregularised fit's. It is found by bisection."""
    search.monitor.enter("regularization", 0.9)
    free_fit, rivals = search.best, search.minima
    allowed = search.loss.cost_at(noise)
    allowed_mean = abs(_mean_error(search, free_fit.pricing.iv_errors)) + _LEVEL_VOLS
    unpenalised = replace(search.full, penalty=None)
    in_vols = replace(unpenalised, norm=IMPLIED_VOL)

    def is_allowed(cost: float, iv_errors: Floats) -> bool:
        return cost <= allowed and abs(_mean_error(search, iv_errors)) <= allowed_mean

    def at(power: float) -> Penalty:
        return penalty._replace(strength=allowed * 10.0**power)

    # The penalised objective may have one minimum near the prior and another near the free fit.
    starts = np.array([search.guesses[-1], *(rival.point for rival in rivals)])
    low, high, within = _WEAKEST, _STRONGEST, free_fit.point
    tolerance = max(100 * FINE_TOLERANCE, 10 * search.tolerance)
    while high - low > _RESOLUTION and not search.monitor.is_out_of_time():
        middle = 0.5 * (low + high)
        landscape = replace(unpenalised, penalty=at(middle))
        found = search.descend(starts, 60, landscape, tolerance).distinct(2)
        x = search.space.decode(found.points[:1])
        cost = search.loss.cost(unpenalised.errors(x)[0][0], unpenalised.grid.surface.weight)
        if is_allowed(float(cost), in_vols.errors(x)[0][0]):
            low, within = middle, found.points[0]
        else:
            high = middle
        starts = np.concatenate([found.points, within[None], search.guesses[-1:]])

    # The grid may have flattered the fit: retreat until the exact error is within the noise too.
    for retreat in _RETREATS:
        search.penalise(at(low - retreat))
        settled = search.finish(within)
        if is_allowed(settled.objective, settled.pricing.iv_errors):
            break
    else:
        search.penalise(penalty)
        search.evaluate(free_fit.point)
    search.record("regularization")
    return search.penalty or penalty
