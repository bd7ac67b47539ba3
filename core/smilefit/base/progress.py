"""How long-running work says where it is."""

from collections.abc import Callable
from typing import TypeAlias

from smilefit.base.schema import Result


class Progress(Result):
    stage: str
    fraction: float
    best_objective: float | None = None


# Called many times a second. Whatever it raises ends the work: that is how to cancel.
OnProgress: TypeAlias = Callable[[Progress], None]
