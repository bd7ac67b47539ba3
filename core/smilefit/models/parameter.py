"""A parameter is declared once; validation, bounds, OpenAPI and the manual all read it here."""

from dataclasses import dataclass, field
from math import inf
from typing import Literal

from pydantic import Field

from smilefit.base.schema import Result


@dataclass(frozen=True)
class Domain:
    """The values that the mathematics allows."""

    low: float = -inf
    high: float = inf
    low_included: bool = True

    def __contains__(self, value: float) -> bool:
        return self.low < value <= self.high or (self.low_included and value == self.low)

    def rule(self, name: str) -> str:
        below = "≤" if self.low_included else "<"
        if self.high < inf:
            return f"{self.low:g} {below} {name} ≤ {self.high:g}"
        if self.low > -inf:
            return f"{name} {'≥' if self.low_included else '>'} {self.low:g}"
        return f"{name} is any number"


REAL = Domain()
NON_NEGATIVE = Domain(0.0)
POSITIVE = Domain(0.0, low_included=False)


class ParameterInfo(Result):
    name: str
    description: str
    domain: str = Field(description="The values that pricing accepts")
    minimum: float | None
    maximum: float | None
    search_range: tuple[float, float] | None = Field(
        description="Calibration's default bounds; null for a parameter that is not searched"
    )
    default: float | None


@dataclass(frozen=True)
class Parameter:
    """`search` is calibration's default box, and `typical` where most of its starts are drawn.

    Searches move linearly within `unit` of zero and logarithmically beyond it. For a `level`
    parameter, `typical` is in multiples of the surface's own at-the-money level. A parameter
    with a `default` may be left out, and is not searched. Parameters that mean the same are equal.
    """

    name: str
    description: str
    domain: Domain
    search: tuple[float, float] = field(compare=False)
    typical: tuple[float, float] = field(compare=False)
    unit: float = field(compare=False)
    level: Literal["variance", "volatility"] | None = None
    default: float | None = None

    def scale(self, value: float) -> float:
        """What counts as a large change from this value."""
        return max(abs(value), min(self.unit, 1.0))

    def describe(self) -> ParameterInfo:
        return ParameterInfo(
            name=self.name,
            description=self.description,
            domain=self.domain.rule(self.name),
            minimum=self.domain.low if self.domain.low > -inf else None,
            maximum=self.domain.high if self.domain.high < inf else None,
            search_range=self.search if self.default is None else None,
            default=self.default,
        )
