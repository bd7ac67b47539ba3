"""The models: each is the transform of the log price, with its parameter gradient."""

from typing import Annotated

from pydantic import AfterValidator, Field

from smilefit.base.schema import Number
from smilefit.models.catalogue import MODELS, find_model
from smilefit.models.model import Model, ModelInfo

__all__ = ["MODELS", "Model", "ModelInfo", "ModelName", "Params", "find_model"]

ModelName = Annotated[
    str,
    AfterValidator(lambda name: find_model(name).name),
    Field(description="A model's name or alias, in any letter case", examples=["heston"]),
]
Params = Annotated[dict[str, Number], Field(max_length=50)]
