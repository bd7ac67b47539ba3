"""Other minima that fit nearly as well, and how differently they hedge."""

from collections.abc import Iterator

import numpy as np

from smilefit.base.notices import Notice, notice
from smilefit.calibration.objective.exact import deltas
from smilefit.calibration.preparation import Prepared
from smilefit.calibration.result import Alternative
from smilefit.calibration.search.polish import APART, rival_cost
from smilefit.calibration.tables import pace_table

_ALTERNATIVES = 3
_DELTA_GAP = 0.01


def alternatives(prepared: Prepared) -> list[Alternative]:
    search, spot = prepared.search, prepared.market.spot
    best, model = search.best, search.model
    kept, limit = [best], rival_cost(search, best.total)
    for other in sorted(search.minima, key=lambda candidate: candidate.total):
        is_new = all(np.abs(other.point - seen.point).max(initial=0) > APART for seen in kept)
        if is_new and other.total <= limit and len(kept) <= _ALTERNATIVES:
            kept.append(other)
    if len(kept) == 1:
        return []
    own, *others = (deltas(model, each.params, each.pricing.surface, spot) for each in kept)
    return [
        Alternative(
            params=search.own_params(other),
            paces=pace_table(prepared, other),
            objective=other.objective,
            iv_rmse=float(np.mean(other.pricing.iv_errors**2)) ** 0.5,
            max_delta_difference=float(np.abs(delta - own).max()),
        )
        for other, delta in zip(kept[1:], others, strict=True)
    ]


def about_rivals(rivals: list[Alternative]) -> Iterator[Notice]:
    gap = max((rival.max_delta_difference for rival in rivals), default=0.0)
    if gap > _DELTA_GAP:
        message = (
            f"other parameters fit nearly as well, with deltas up to {gap:.3f} apart: this model's "
            "calibration lists them as alternatives, and a prior would choose between them"
        )
        yield notice("rival_fits", message, field="regularization", max_delta_difference=gap)
