"""Which fit each position asks for, and that fit as the book's markets move it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple, Self

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.schema import Request, instant
from smilefit.base.validation import validated
from smilefit.market import Market, PartialMarket
from smilefit.market.rolling import moved
from smilefit.models import Model, ModelName, Params, find_model
from smilefit.pricing.books.request import BookRequest
from smilefit.pricing.paces import PacePoint, Paces, TermStructure, on_paces, rolled
from smilefit.pricing.request import Exercise, PricedFrom
from smilefit.pricing.respond import given_model
from smilefit.pricing.stored_fit import on_fit

# A market without a date has no dated points, so any day serves to count from.
_ANY_DAY = date(2000, 1, 1)


class Wanted(NamedTuple):
    """A fit, as positions name it. With no `term_structure`, one of "none" comes before others."""

    underlying: str
    model: str | None
    term_structure: TermStructure | None
    calibration: str | None


class _Given(Request):
    model: ModelName
    params: Params
    market: Market | None = None
    paces: Paces | None = None
    term_structure: TermStructure = "none"
    exercise: Exercise = "european"


@dataclass(frozen=True)
class Found:
    """A fit, from a store or a file. An estimate has no market."""

    model: str
    params: dict[str, float]
    market: Market | None
    paces: list[PacePoint] | None = None
    term_structure: TermStructure = "none"
    calibration: str | None = None
    submitted_at: datetime | None = None
    withdrawn_at: datetime | None = None
    exercise: Exercise = "european"

    @classmethod
    def of(cls, fields: Mapping[str, Any], within: str) -> Self:
        """From the fields of a fit or an estimate. `within` names it in errors."""
        own = {name: fields[name] for name in _Given.model_fields if fields.get(name) is not None}
        return cls(**dict(validated(_Given, own, within)))


def rows_by_fit(request: BookRequest) -> dict[Wanted, list[int]]:
    rows = defaultdict(list)
    for row, each in enumerate(request.positions):
        rows[each.wanted()].append(row)
    return {Wanted(*key): own for key, own in rows.items()}


def given_fits(
    request: BookRequest, at_hand: Mapping[str, Sequence[Found]]
) -> dict[Wanted, Found | SmilefitError]:
    """In place of a store: of each underlying's fits, the last that is as wanted, or why none."""
    found: dict[Wanted, Found | SmilefitError] = {}
    for wanted in rows_by_fit(request):
        try:
            found[wanted] = _chosen(wanted, at_hand.get(wanted.underlying, ()))
        except InputError as error:
            found[wanted] = error
    return found


def _chosen(wanted: Wanted, fits: Sequence[Found]) -> Found:
    if wanted.calibration:
        message = "calibration names a stored fit, and the fits are given here: leave it out"
        raise InputError(message, code="conflicting_fields")
    model, structure = wanted.model and find_model(wanted.model).name, wanted.term_structure
    own = [fit for fit in fits if model in (None, fit.model)]
    exact = [fit for fit in own if fit.term_structure == (structure or "none")]
    if exact or (own and structure is None):
        return (exact or own)[-1]
    message = f"underlying {wanted.underlying!r} was given no {model or 'fit'}"
    message += f" with term_structure {structure!r}" * bool(structure)
    others = " and ".join(f"{fit.model} with {fit.term_structure!r}" for fit in fits)
    raise InputError(f"{message}, only {others}" if fits else message, code="not_found")


@dataclass(frozen=True)
class Basis:
    """All that prices come from."""

    unpaced: Model
    model: Model
    params: dict[str, float]
    market: Market
    paces: list[PacePoint] | None
    fitted_on: date | None

    @classmethod
    def of(cls, request: BookRequest, wanted: Wanted, fit: Found) -> Self:
        changes = request.markets.get(wanted.underlying)
        if fit.market is None and not (changes and changes.spot):
            raise InputError(
                f"an estimate has no market: give markets.{wanted.underlying} with at least a spot",
                code="missing_field",
            )
        if request.valuation_date and not (changes and changes.valuation_date):
            dated = {"valuation_date": request.valuation_date}
            changes = (changes or PartialMarket()).model_copy(update=dated)
        asked = PricedFrom.model_construct(
            model=wanted.model,
            market=changes,
            as_of=request.as_of,
            max_age_days=request.max_age_days,
        )
        filled, fitted_on = on_fit(
            asked, fit.model, fit.params, fit.market, fit.paces, fit.submitted_at
        )
        model, params, market = given_model(filled)
        paced = on_paces(model, filled.paces, market)
        return cls(model, paced, params, market, filled.paces, fitted_on)

    def later(self, days: float) -> Self:
        """With the spot and the parameters held, as under a later valuation date."""
        if not days:
            return self
        market, today = self.market, self.market.valuation_date
        if today is None:
            market = market.model_copy(update={"valuation_date": (today := _ANY_DAY)})
        then = instant(today) + timedelta(days)
        paces = self.paces and rolled(self.paces, market, then)
        market = moved(market, validated(PartialMarket, {"valuation_date": then}))
        return replace(
            self, model=on_paces(self.unpaced, paces, market), market=market, paces=paces
        )
