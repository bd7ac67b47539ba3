"""Two variance factors that could change places, in their one agreed order."""

from dataclasses import replace

from smilefit.calibration.objective.exact import Candidate
from smilefit.calibration.search.state import Search
from smilefit.models.parts.variance import FIRST_FACTOR, SECOND_FACTOR


def put_faster_factor_first(search: Search) -> None:
    """Unless co-jumps, the caller's controls or a prior tell the two apart."""
    space, model = search.space, search.model
    if model.parts[:2] != (FIRST_FACTOR, SECOND_FACTOR) or search.penalty:
        return
    paces = {name: name.replace("variance_2[", "variance[") for name in model.names}
    twins = {p.name: p.name.removesuffix("_2") for p in SECOND_FACTOR.parameters}
    twins |= {second: first for second, first in paces.items() if second != first}
    twins |= {first: second for second, first in twins.items()}
    # Bounds lift a toll, even where they repeat the search range.
    ranges = {name: (space.box[name], name in search.goal.controls.bounds) for name in twins}
    if any(ranges[name] != ranges[twin] for name, twin in twins.items()):
        return

    def swapped(params: dict[str, float]) -> dict[str, float]:
        is_in_order = params["kappa"] >= params["kappa_2"]
        return params if is_in_order else {name: params[twins.get(name, name)] for name in params}

    def in_order(candidate: Candidate) -> Candidate:
        params = swapped(candidate.params)
        return replace(candidate, params=params, point=space.point(params))

    search.relabel(in_order)
    search.stages = [s.model_copy(update={"params": swapped(s.params)}) for s in search.stages]
