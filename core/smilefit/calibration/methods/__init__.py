"""The search methods. Each leaves its minima and its stages in the `Fitting` that it is given."""

from collections.abc import Callable, Mapping
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.schema import Request
from smilefit.base.validation import validated
from smilefit.calibration.fitting import Fitting
from smilefit.calibration.methods.annealing import AnnealingOptions, annealing
from smilefit.calibration.methods.auto import auto
from smilefit.calibration.methods.genetic import GeneticOptions, genetic
from smilefit.calibration.methods.local import local
from smilefit.calibration.methods.options import NoOptions
from smilefit.calibration.methods.swarm import SwarmOptions, pso
from smilefit.calibration.methods.three_phase import ThreePhaseOptions, three_phase

METHODS: dict[str, tuple[Callable[[Fitting, Any], None], type[Request]]] = {
    "auto": (auto, NoOptions),
    "local": (local, NoOptions),
    "three_phase": (three_phase, ThreePhaseOptions),
    "annealing": (annealing, AnnealingOptions),
    "pso": (pso, SwarmOptions),
    "genetic": (genetic, GeneticOptions),
}


def configured(method: str, options: Mapping[str, Any]) -> Callable[[Fitting], None]:
    """The method with its options; raises InputError for a bad one."""
    run, schema = METHODS[method]
    if options and schema is NoOptions:
        raise InputError(
            f"method_options has '{next(iter(options))[:80]}', but '{method}' has no options: "
            "leave them out, or choose another method",
            field="method_options",
        )
    checked = validated(schema, options, within="method_options")
    return lambda fitting: (
        run(fitting, checked) if fitting.space.size else local(fitting, NoOptions())
    )
