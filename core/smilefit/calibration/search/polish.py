"""The last stage of every global method: from rough minima to true ones."""

import numpy as np

from smilefit.calibration.objective.norms import BID_ASK
from smilefit.calibration.search.descent import Population
from smilefit.calibration.search.state import ROUGH_TOLERANCE, Search

_REFINED, _SETTLED = 5, 4
# The rough grid can misjudge a minimum by this factor in the error.
_ROUGH_MARGIN = 1.25
# A rival fits nearly as well if its error is within 10%, or within a twentieth of a vol point.
_RIVAL_FACTOR, _RIVAL_VOL = 1.1, 5e-4
# Where spreads are the measure, that may be at most this many half spreads.
_RIVAL_SPREADS = 0.05
APART = 0.08


def polish(search: Search, found: Population) -> None:
    """Settle the best minimum of `found` and its near rivals."""
    search.monitor.enter("polish", 0.85)
    leaders = near_best(search, found.distinct(_REFINED, APART), _ROUGH_MARGIN)
    # The guesses too, so that the rough grid cannot lead away from a better start.
    starts = np.concatenate([leaders.points, search.guesses])
    refined = search.descend(starts, 40, search.full, 0.1 * ROUGH_TOLERANCE)
    rivals = near_best(search, refined.distinct(_SETTLED, APART))
    for point in search.refine(rivals.points).distinct(_SETTLED, APART).points:
        if not (search.minima and search.monitor.is_out_of_time()):
            search.settle(point)


def rival_cost(search: Search, cost: float, factor: float = _RIVAL_FACTOR) -> float:
    """The highest cost that counts as nearly as good as this one."""
    loss, slack = search.loss, search.in_own_units(_RIVAL_VOL)
    if search.norm is BID_ASK:
        slack = min(slack, _RIVAL_SPREADS)
    return loss.cost_at(max(factor * loss.size(cost), loss.size(cost) + slack))


def near_best(search: Search, ranked: Population, factor: float = _RIVAL_FACTOR) -> Population:
    return ranked.take(ranked.costs <= rival_cost(search, float(ranked.costs[0]), factor))


def polish_population(search: Search, found: Population) -> None:
    """The local half of a hybrid method, for points that are not minima yet."""
    search.monitor.enter("polish", 0.65)
    polish(search, search.descend(found.points, 60))
    search.record("polish")
