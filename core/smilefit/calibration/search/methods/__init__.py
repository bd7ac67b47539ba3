"""The search methods. Each leaves its minima and its stages in the `Search` that it is given."""

from collections.abc import Callable, Mapping
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.schema import Request
from smilefit.base.validation import validated
from smilefit.calibration.search.methods.annealing import AnnealingOptions, annealing
from smilefit.calibration.search.methods.auto import auto
from smilefit.calibration.search.methods.genetic import GeneticOptions, genetic
from smilefit.calibration.search.methods.local import local
from smilefit.calibration.search.methods.swarm import SwarmOptions, pso
from smilefit.calibration.search.methods.three_phase import ThreePhaseOptions, three_phase
from smilefit.calibration.search.methods.tuning import NoOptions
from smilefit.calibration.search.state import Method, Search

METHODS: dict[str, tuple[Callable[[Search, Any], None], type[Request]]] = {
    "auto": (lambda search, _: auto(search), NoOptions),
    "local": (lambda search, _: local(search), NoOptions),
    "three_phase": (three_phase, ThreePhaseOptions),
    "annealing": (annealing, AnnealingOptions),
    "pso": (pso, SwarmOptions),
    "genetic": (genetic, GeneticOptions),
}


def configured(method: str, options: Mapping[str, Any]) -> Method:
    """The method with its options; raises InputError for a bad one."""
    run, schema = METHODS[method]
    if options and schema is NoOptions:
        raise InputError(
            f"method_options has '{next(iter(options))[:80]}', but '{method}' has no options: "
            "leave them out, or choose another method",
            field="method_options",
            code="unknown_field",
        )
    checked = validated(schema, options, within="method_options")
    return lambda search: run(search, checked) if search.space.size else local(search)
