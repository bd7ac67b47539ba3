"""The 28 models, composed from parts."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from smilefit.base.errors import InputError, suggestion
from smilefit.models.model import Model
from smilefit.models.part import Embedding, Gradient, Part, Values
from smilefit.models.parts import jumps, variance
from smilefit.models.parts.bns import GammaOu
from smilefit.models.parts.cojumps import CoJumps
from smilefit.models.parts.nig import NigOnCirClock
from smilefit.models.parts.short_rate import CirRate

# The affine models' codes, with the words for a description and the parts.
_VARIANCES = {
    "cv": ("Constant vol", variance.CONSTANT_VARIANCE),
    "dv": ("Term structure of vol", variance.DETERMINISTIC_VARIANCE),
    "sv": ("Stochastic vol", variance.STOCHASTIC_VARIANCE),
}
_INTENSITIES = {
    "ci": ("", jumps.CONSTANT_INTENSITY),
    "di": (" at a rate that reverts", jumps.DETERMINISTIC_INTENSITY),
    "si": (" at a random rate", jumps.STOCHASTIC_INTENSITY),
}
_JUMP_SIZES = {
    "": ("lognormal jumps", jumps.LOGNORMAL),
    "_de": ("fat-tailed jumps up and down", jumps.DOUBLE_EXPONENTIAL),
}
_COMMON_NAMES = {
    "cvnj": "black_scholes",
    "cvci": "merton",
    "svnj": "heston",
    "svci": "bates",
    "cvci_de": "kou",
}


def _model(code: str, description: str, *parts: Part) -> Model:
    aliases = (code,) if code in _COMMON_NAMES else ()
    return Model(_COMMON_NAMES.get(code, code), *parts, aliases=aliases, description=description)


def _models() -> Iterator[Model]:
    for prefix, (vol, diffusion) in _VARIANCES.items():
        yield _model(f"{prefix}nj", f"{vol}, no jumps", diffusion)
        for suffix, (kind, size) in _JUMP_SIZES.items():
            for infix, (rate, clock) in _INTENSITIES.items():
                code, description = prefix + infix + suffix, f"{vol}, {kind}{rate}"
                yield _model(code, description, diffusion, jumps.Jumps(size, clock))
    heston = variance.STOCHASTIC_VARIANCE
    first, second = variance.FIRST_FACTOR, variance.SECOND_FACTOR
    merton, kou = (jumps.Jumps(size, jumps.CONSTANT_INTENSITY) for _, size in _JUMP_SIZES.values())
    yield _model(
        "bates_cir", "Stochastic vol and rates, lognormal jumps", heston, merton, CirRate()
    )
    yield _model("bns", "Vol that spikes as the price gaps, then decays", GammaOu())
    yield _model("nig_cir", "Pure jumps, with random spells of activity", NigOnCirClock())
    yield _model("svjj", "Stochastic vol that jumps with the price", CoJumps(heston))
    two = "Two stochastic vols"
    yield _model("double_heston", f"{two}, one fast and one slow", first, second)
    yield _model("double_heston_de", f"{two}, fat-tailed jumps up and down", first, second, kou)
    richest = f"{two}, jumps in both price and vol: the richest"
    yield _model("double_svjj_de", richest, CoJumps(first), second, kou)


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
    """A simpler model, and its embedding in a richer one."""

    model: Model
    embedding: Embedding = lambda _: {}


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
            simpler, embedding = simplified
            swapped = (simpler if other is part else other for other in model.parts)
            parts = tuple(other for other in swapped if other is not None)
            found += [Nested(other, embedding) for other in MODELS if other.parts == parts]
    return tuple(found)
