"""The kinds of field that several methods have in their `method_options`."""

from typing import Annotated

from pydantic import Field

from smilefit.base.limits import MAX_GENERATIONS, MAX_POPULATION
from smilefit.base.schema import Request

Size = Annotated[int, Field(strict=True, ge=4, le=MAX_POPULATION)]
Generations = Annotated[int, Field(strict=True, ge=1, le=MAX_GENERATIONS)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]


class NoOptions(Request):
    pass
