"""A model is one function, log E[(S/F)^z] at a maturity, summed over its parts."""

from collections.abc import Mapping
from functools import reduce
from operator import add, and_

from pydantic import Field

from smilefit.base.arrays import Numeric
from smilefit.base.errors import InputError, suggestion
from smilefit.base.schema import Result
from smilefit.models.parameter import Parameter, ParameterInfo
from smilefit.models.part import Exponent, Part, Values
from smilefit.models.parts.short_rate import CirRate


class ModelInfo(Result):
    name: str
    aliases: list[str]
    description: str = Field(description="What the model is, short enough for a menu")
    parameters: list[ParameterInfo]
    parts: list[str] = Field([], description="The names that a `pace` may have")
    rules: list[str] = Field(description="Conditions that tie parameters together")


class Model:
    def __init__(
        self, name: str, *parts: Part, aliases: tuple[str, ...] = (), description: str = ""
    ) -> None:
        self.name, self.aliases, self.parts, self.description = name, aliases, parts, description
        self.parameters = tuple(parameter for part in parts for parameter in part.parameters)
        self.names = tuple(parameter.name for parameter in self.parameters)
        self.part_names = tuple(dict.fromkeys(part.name for part in parts if part.name))
        self.rules = tuple(rule for part in parts for rule in part.rules)
        self.tolls = tuple(toll for part in parts for toll in part.tolls)
        self.ripples = any(part.ripples for part in parts)
        self.short_rate = next((part for part in parts if isinstance(part, CirRate)), None)

    def __repr__(self) -> str:
        return f"<model {self.name}>"

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        """log E[(S/F)^z] under the forward measure; z, t and the parameters broadcast."""
        terms = [part.exponent(z, t, p) for part in self.parts]
        if len(terms) == 1:
            return terms[0]
        return Exponent(
            reduce(add, (term.value for term in terms)),
            lambda: {name: slope for term in terms for name, slope in term.gradient().items()},
            lambda: reduce(add, (term.time_slope() for term in terms)),
            {name: slope for term in terms for name, slope in term.at_hand.items()},
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        """As a part's. The nudge gives a spot that stands still the limit of one that diffuses."""
        return sum((part.covariance(z, t, p) for part in self.parts), 1e-200 * z)

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        return reduce(and_, (part.has_moment(power, t, p) for part in self.parts))

    def parameter(self, name: str, field: str) -> Parameter:
        if name not in self.names:
            raise InputError(
                f"{field} has '{name[:80]}', which is not a parameter of {self.name}: "
                + suggestion(name, dict.fromkeys(self.names)),
                field=field,
                code="unknown_name",
            )
        return self.parameters[self.names.index(name)]

    def check_values(self, params: Mapping[str, float], field: str) -> None:
        """Raise InputError unless each given value is in its own domain."""
        for name, value in params.items():
            domain = self.parameter(name, field).domain
            if value not in domain:
                raise InputError(
                    f"{field}.{name} is {value:g}, but {self.name} needs {domain.rule(name)}",
                    field=f"{field}.{name}",
                )

    def checked(self, params: Mapping[str, float]) -> dict[str, float]:
        """The whole parameter set, defaults filled in; raises InputError outside the domain."""
        self.check_values(params, "params")
        values = {}
        for parameter in self.parameters:
            value, field = params.get(parameter.name, parameter.default), f"params.{parameter.name}"
            if value is None:
                message = f"{field} is missing: {self.name} needs {', '.join(self.names)}"
                raise InputError(message, field=field, code="missing_field")
            values[parameter.name] = float(value)
        for rule in self.rules:
            for name, limits in rule.limits.items():
                low, high = limits(values, values)
                # The limits keep a margin from an open edge, which rounding may eat into.
                if not low - 1e-13 * abs(low) <= values[name] <= high + 1e-13 * abs(high):
                    given = " and ".join(f"{other} = {values[other]:g}" for other in rule.limits)
                    message = f"params has {given}, but {self.name} needs {rule.statement}"
                    raise InputError(message, field="params", code="conflicting_fields")
        return values

    def describe(self) -> ModelInfo:
        return ModelInfo(
            name=self.name,
            aliases=list(self.aliases),
            description=self.description,
            parameters=[parameter.describe() for parameter in self.parameters],
            parts=list(self.part_names),
            rules=[rule.statement for rule in self.rules],
        )
