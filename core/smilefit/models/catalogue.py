"""The 28 models, composed from parts."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from smilefit.base.errors import InputError, suggestion
from smilefit.models.model import Model
from smilefit.models.part import Gradient, Part, Values
from smilefit.models.parts import jumps, variance
from smilefit.models.parts.bns import GammaOu
from smilefit.models.parts.cojumps import CoJumps
from smilefit.models.parts.nig import NigOnCirClock
from smilefit.models.parts.short_rate import CirRate

_VARIANCES = {
    "cv": variance.CONSTANT_VARIANCE,
    "dv": variance.DETERMINISTIC_VARIANCE,
    "sv": variance.STOCHASTIC_VARIANCE,
}
_INTENSITIES = {
    "ci": jumps.CONSTANT_INTENSITY,
    "di": jumps.DETERMINISTIC_INTENSITY,
    "si": jumps.STOCHASTIC_INTENSITY,
}
_JUMP_SIZES = {"": jumps.LOGNORMAL, "_de": jumps.DOUBLE_EXPONENTIAL}
_COMMON_NAMES = {
    "cvnj": "black_scholes",
    "cvci": "merton",
    "svnj": "heston",
    "svci": "bates",
    "cvci_de": "kou",
}


def _affine(code: str, *parts: Part) -> Model:
    if code in _COMMON_NAMES:
        return Model(_COMMON_NAMES[code], *parts, aliases=(code,))
    return Model(code, *parts)


def _models() -> Iterator[Model]:
    for prefix, diffusion in _VARIANCES.items():
        yield _affine(f"{prefix}nj", diffusion)
        for suffix, size in _JUMP_SIZES.items():
            for infix, clock in _INTENSITIES.items():
                yield _affine(prefix + infix + suffix, diffusion, jumps.Jumps(size, clock))
    yield Model(
        "bates_cir",
        variance.STOCHASTIC_VARIANCE,
        jumps.Jumps(jumps.LOGNORMAL, jumps.CONSTANT_INTENSITY),
        CirRate(),
    )
    yield Model("bns", GammaOu())
    yield Model("nig_cir", NigOnCirClock())
    first, second = variance.FIRST_FACTOR, variance.SECOND_FACTOR
    kou = jumps.Jumps(jumps.DOUBLE_EXPONENTIAL, jumps.CONSTANT_INTENSITY)
    yield Model("svjj", CoJumps(variance.STOCHASTIC_VARIANCE))
    yield Model("double_heston", first, second)
    yield Model("double_heston_de", first, second, kou)
    yield Model("double_svjj_de", CoJumps(first), second, kou)


MODELS = tuple(_models())
_BY_NAME = {name: model for model in MODELS for name in (model.name, *model.aliases)}


def find_model(name: str) -> Model:
    """The model with this name or alias, in any letter case."""
    model = _BY_NAME.get(name.strip().lower())
    if model is None:
        message = f"unknown model '{name[:80]}': {suggestion(name, _BY_NAME)}"
        raise InputError(message, field="model", code="unknown_name")
    return model


class Nested(NamedTuple):
    """A simpler model, and the further values that make the larger one imitate it."""

    model: Model
    imitation: Callable[[Values], Gradient]


def _bates_as_svjj(p: Values) -> Gradient:
    size = {"cojump_mean": p["jump_mean"], "cojump_std": p["jump_std"]}
    return size | {"cojump_intensity": p["intensity"], "cojump_variance": 0.0, "cojump_slope": 0.0}


def _svjj_alone(p: Values) -> Gradient:
    nothing = dict.fromkeys(("v0_2", "theta_2", "sigma_2", "intensity"), 0.0)
    return nothing | dict(jumps.DOUBLE_EXPONENTIAL.negligible)


# These take more than the simplification of one part.
_ALSO_NESTED = {
    "svjj": [Nested(find_model("bates"), _bates_as_svjj)],
    "double_svjj_de": [Nested(find_model("svjj"), _svjj_alone)],
}


@cache
def nested_in(model: Model) -> tuple[Nested, ...]:
    """The models that are one step simpler."""
    found = list(_ALSO_NESTED.get(model.name, ()))
    for part in model.parts:
        if simplified := part.simplified():
            simpler, imitation = simplified
            swapped = (simpler if other is part else other for other in model.parts)
            parts = tuple(other for other in swapped if other is not None)
            found += [Nested(other, imitation) for other in MODELS if other.parts == parts]
    return tuple(found)
