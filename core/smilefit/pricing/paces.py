"""Paces: how fast each part of a model runs, from one expiry to the next."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from smilefit.base.errors import InputError, suggestion
from smilefit.base.limits import MAX_CURVE_POINTS
from smilefit.base.schema import Moment, Result, instant
from smilefit.market import YEAR, Dated, is_dated, year_fraction
from smilefit.market.curve import REACHED, Curve
from smilefit.market.market import Counting
from smilefit.models import Model
from smilefit.models.paced import Paced

TermStructure = Literal["none", "shared", "by_part"]
_Pace = Annotated[float, Field(strict=True, gt=0, le=1e6)]


def _shape(value: Any) -> str:
    return "by part" if isinstance(value, dict) else "for all"


class PacePoint(Dated):
    """A pace holds up to its maturity, from the one before. The last goes on."""

    pace: Annotated[
        Annotated[_Pace, Tag("for all")] | Annotated[dict[str, _Pace], Tag("by part")],
        Discriminator(_shape),
    ] = Field(description="1 is calendar time. One for all parts, or by part; 1 for those left out")


class FittedPace(Result):
    """The paces of the period that ends at this expiry."""

    maturity: float
    expiry: Moment | None = None
    pace: dict[str, float]


def _as_point(given: Any) -> Any:
    return dict(given) if isinstance(given, FittedPace) else given


Paces = Annotated[
    list[Annotated[PacePoint, BeforeValidator(_as_point)]],
    Field(min_length=1, max_length=MAX_CURVE_POINTS, fail_fast=True),
]


def on_paces(model: Model, paces: Sequence[PacePoint] | None, market: Counting) -> Model:
    """The model with each of its parts on its own time."""
    if not paces:
        return model
    _check_names(model, paces)
    times = market.maturities(paces, "paces")
    order = np.argsort(times)
    # Periods that are over count for nothing, unless all are.
    ahead = order[times[order] > 0] if times.max() > 0 else order[-1:]
    ends = times[ahead] if times.max() > 0 else np.ones(1)

    def own_time(name: str) -> Curve:
        given = [paces[place].pace for place in ahead]
        rates = [each.get(name, 1.0) if isinstance(each, dict) else each for each in given]
        levels = np.cumsum(rates * np.diff(ends, prepend=0.0))
        return Curve.through(ends, levels, "paces", is_dated=is_dated(paces))

    parts = (Paced(part, own_time(part.name).at) if part.name else part for part in model.parts)
    return Model(model.name, *parts)


def rolled(paces: Sequence[PacePoint], market: Counting, today: date | None) -> list[PacePoint]:
    """The paces that were given with this market, as seen from another valuation date."""
    origin = market.valuation_date if is_dated(paces) else None
    start = year_fraction(origin, today) if origin and today else 0.0
    times = market.maturities(paces, "paces")
    order = np.argsort(times).tolist()
    ahead = [
        (float(times[n]), paces[n].expiry, paces[n].pace)
        for n in order
        if times[n] > start + REACHED
    ]
    # The last pace goes on, so any one time stands for it.
    return [
        PacePoint.model_construct(
            maturity=t - start, expiry=expiry or (origin and instant(origin) + t * YEAR), pace=pace
        )
        for t, expiry, pace in ahead or [(start + 1.0, None, paces[order[-1]].pace)]
    ]


def _check_names(model: Model, paces: Sequence[PacePoint]) -> None:
    for place, point in enumerate(paces):
        for name in point.pace if isinstance(point.pace, dict) else ():
            if name not in model.part_names:
                raise InputError(
                    f"paces[{place}].pace has '{name[:80]}', which is not a part of {model.name}: "
                    + suggestion(name, model.part_names),
                    field=f"paces[{place}].pace",
                    code="unknown_name",
                )
