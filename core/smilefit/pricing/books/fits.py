"""Which fit each position asks for, and that fit as the book's markets move it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple, Self

from smilefit.base.errors import InputError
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
    """A fit, as positions name it."""

    underlying: str
    model: str | None
    term_structure: TermStructure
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
        rows[each.underlying, each.model, each.term_structure, each.calibration].append(row)
    return {Wanted(*key): own for key, own in rows.items()}


def given_fits(
    request: BookRequest, at_hand: Mapping[str, Sequence[Found]]
) -> dict[Wanted, Found | str]:
    """In place of a store: of each underlying's fits, the last that is as wanted, or why none."""

    def chosen(wanted: Wanted) -> Found | str:
        if wanted.calibration:
            return "calibration names a stored fit, and the fits are given here: leave it out"
        try:
            model = wanted.model and find_model(wanted.model).name
        except InputError as error:
            return str(error)
        fits = at_hand.get(wanted.underlying, ())
        for fit in reversed(fits):
            if model in (None, fit.model) and fit.term_structure == wanted.term_structure:
                return fit
        others = " and ".join(f"{fit.model} with {fit.term_structure!r}" for fit in fits)
        which = f"{model or 'fit'} with term_structure {wanted.term_structure!r}, only {others}"
        return f"underlying {wanted.underlying!r} was given no {which if fits else 'fit'}"

    return {wanted: chosen(wanted) for wanted in rows_by_fit(request)}


@dataclass(frozen=True)
class Basis:
    """All that prices come from."""

    unpaced: Model
    params: dict[str, float]
    market: Market
    paces: list[PacePoint] | None
    fitted_on: date | None

    @classmethod
    def of(cls, request: BookRequest, wanted: Wanted, fit: Found) -> Self:
        changes = request.markets.get(wanted.underlying)
        if fit.market is None and not (changes and changes.spot):
            raise InputError(
                f"an estimate has no market: give markets.{wanted.underlying} with at least a spot"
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
        return cls(*given_model(filled), filled.paces, fitted_on)

    @cached_property
    def model(self) -> Model:
        return on_paces(self.unpaced, self.paces, self.market)

    def later(self, days: float) -> Self:
        """With the spot and the parameters held, as under a later valuation date."""
        if not days:
            return self
        market, today = self.market, self.market.valuation_date
        if today is None:
            market = market.model_copy(update={"valuation_date": (today := _ANY_DAY)})
        then = instant(today) + timedelta(days)
        changes = validated(PartialMarket, {"valuation_date": then})
        return replace(
            self,
            market=moved(market, changes),
            paces=self.paces and rolled(self.paces, market, then),
        )
