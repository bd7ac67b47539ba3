"""The last stage of every global method: from rough minima to true ones."""

import numpy as np

from smilefit.calibration.descent import Population
from smilefit.calibration.fitting import ROUGH_TOLERANCE, Fitting

_REFINED, _SETTLED = 5, 4
# The rough grid can misjudge a minimum by this factor in the error.
_ROUGH_MARGIN = 1.25
# A rival fits nearly as well if its error is within 10%, or within a twentieth of a vol point.
_RIVAL_FACTOR, _RIVAL_VOL = 1.1, 5e-4
APART = 0.08


def polish(fitting: Fitting, found: Population) -> None:
    """Settle the best minimum of `found` and its near rivals."""
    fitting.monitor.enter("polish", 0.85)
    leaders = _near_best(fitting, found.distinct(_REFINED, APART), _ROUGH_MARGIN)
    # The guesses too, so that the rough grid cannot lead away from a better start.
    starts = np.concatenate([leaders.points, fitting.guesses])
    refined = fitting.descend(starts, 40, fitting.full, 0.1 * ROUGH_TOLERANCE)
    rivals = _near_best(fitting, refined.distinct(_SETTLED, APART), _RIVAL_FACTOR)
    for point in fitting.refine(rivals.points).distinct(_SETTLED, APART).points:
        if not (fitting.minima and fitting.monitor.is_out_of_time()):
            fitting.settle(point)


def rival_cost(fitting: Fitting, cost: float, factor: float = _RIVAL_FACTOR) -> float:
    """The highest cost that counts as nearly as good as this one."""
    norm, slack = fitting.norm, fitting.in_own_units(_RIVAL_VOL)
    return norm.cost_at(max(factor * norm.size(cost), norm.size(cost) + slack))


def _near_best(fitting: Fitting, ranked: Population, factor: float) -> Population:
    return ranked.take(ranked.costs <= rival_cost(fitting, float(ranked.costs[0]), factor))


def polish_population(fitting: Fitting, found: Population) -> None:
    """The local half of a hybrid method, for points that are not minima yet."""
    fitting.monitor.enter("polish", 0.65)
    polish(fitting, fitting.descend(found.points, 60))
    fitting.record("polish")
