"""What prices come from: given parameters, or a fit with its market moved as asked.

Options, books and exotics all start here, in Python, in the terminal and over HTTP.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any, Self, TypeVar

from pydantic import BaseModel

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import Request, instant
from smilefit.base.validation import validated
from smilefit.market import Market, PartialMarket, day_of
from smilefit.market.dates import timed, year_fraction
from smilefit.market.plausibility import about_roll
from smilefit.market.rolling import ReadyMarket
from smilefit.marks.record import Marks
from smilefit.marks.surface import MarkedSurface
from smilefit.models import Model, ModelName, Params, find_model
from smilefit.pricing.paces import PacePoint, Paces, TermStructure, on_paces, rolled
from smilefit.pricing.quoted_strikes import QuotedStrikes
from smilefit.pricing.request import Exercise, PricedFrom, SourceName

R = TypeVar("R", bound=PricedFrom)

# A market without a date has no dated points, so any day serves to count from.
_ANY_DAY = date(2000, 1, 1)


class _Given(Request):
    model: ModelName
    params: Params
    market: Market | None = None
    paces: Paces | None = None
    term_structure: TermStructure = "none"
    exercise: Exercise = "european"
    marks: Marks | None = None


@dataclass(frozen=True)
class Fitted:
    """All that pricing needs of a fit. An estimate has no market.

    What no request changes is worked out on first use, so keep one for as long as the fit serves.
    """

    model: str
    params: dict[str, float]
    market: Market | None = None
    paces: Sequence[PacePoint] | None = None
    term_structure: TermStructure = "none"
    # That of its quotes.
    exercise: Exercise = "european"
    marks: Marks | None = None
    # Of a stored fit. Its submission dates it, if its market has no date.
    calibration: str | None = None
    submitted_at: datetime | None = None
    withdrawn_at: datetime | None = None
    # Only for exotics.
    iv_rmse: float | None = None
    is_ranked: bool = False
    alternatives: Sequence["Fitted"] = ()
    quoted: QuotedStrikes | None = None

    @classmethod
    def of(cls, fields: Mapping[str, Any], within: str = "") -> Self:
        """From the fields of a fit or an estimate. `within` names it in errors."""
        own = {name: fields[name] for name in _Given.model_fields if fields.get(name) is not None}
        return cls(**dict(validated(_Given, own, within)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def checked(self) -> tuple[Model, dict[str, float]]:
        model = find_model(self.model)
        return model, model.checked(self.params)

    @cached_property
    def ready_market(self) -> ReadyMarket | None:
        """Where no forwards say at what time options expire, the marks may."""
        market = ReadyMarket.of(self.market) if self.market else None
        if market and self.marks and not market.timed_expiries:
            return replace(market, timed_expiries=timed(x.expiry for x in self.marks.smiles))
        return market

    @cached_property
    def paced(self) -> Model:
        assert self.ready_market is not None
        return on_paces(self.checked[0], self.paces, self.ready_market)

    @cached_property
    def surface(self) -> MarkedSurface | None:
        return MarkedSurface.of(self.marks) if self.marks else None


def for_fit_at_hand(schema: type[R], fields: Mapping[str, Any], source: str = "calibration") -> R:
    """A request that names no stored fit, since the caller has one."""
    return validated(schema, {**fields, source: "at hand"}).model_copy(update={source: None})


@dataclass(frozen=True)
class Basis:
    unpaced: Model
    model: Model
    params: dict[str, float]
    market: ReadyMarket
    paces: Sequence[PacePoint] | None
    # The fit's own date, or else the market's.
    fitted_on: date | None
    fit: Fitted
    notices: Sequence[Notice] = ()
    # If vanillas are priced from them.
    marks: MarkedSurface | None = None

    @property
    def priced_from(self) -> SourceName:
        return "marks" if self.marks else "model"

    @classmethod
    def of(cls, asked: PricedFrom, fit: Fitted | None = None) -> Self:
        """With no fit, the request must have its own parameters."""
        fit, changes = fit or _own(asked), asked.market
        if asked.model is not None and find_model(asked.model).name != find_model(fit.model).name:
            message = f"model is '{asked.model}', but that fit is of '{fit.model}': leave model out"
            raise InputError(message, field="model", code="conflicting_fields")
        model, params = fit.checked
        fitted_on = (fit.market and fit.market.valuation_date) or fit.submitted_at
        today = changes.valuation_date if changes else None
        if asked.max_age_days is not None:
            priced_on = today or instant(asked.as_of or datetime.now(UTC))
            _check_age(fitted_on, priced_on, asked.max_age_days)
        if changes and today and fit.submitted_at and fitted_on == fit.submitted_at:
            # When a job was submitted says nothing of its market's time of day.
            changes = changes.model_copy(update={"valuation_date": instant(today)})
        market, paces = _market(fit.ready_market, changes), asked.paces or fit.paces
        if fit.ready_market and not (asked.paces or today):
            paced = fit.paced
        else:
            if fit.ready_market and fit.paces and not asked.paces:
                paces = rolled(fit.paces, fit.ready_market, market.valuation_date)
            paced = on_paces(model, paces, market)
        if asked.params is not None:
            fitted_on = market.valuation_date
        marks, notices = _marks(asked, fit)
        marks = marks.rolled(market.valuation_date) if marks and today else marks
        notices += _about_spot(fit.ready_market, changes, market)
        return cls(model, paced, params, market, paces, fitted_on, fit, notices, marks)

    def later(self, days: float, spot: float) -> Self:
        """With the parameters held, as under a later valuation date and this spot."""
        if not days and spot == self.market.spot:
            return self
        today = self.market.valuation_date or _ANY_DAY
        market, then = replace(self.market, valuation_date=today), instant(today) + timedelta(days)
        paces = self.paces and rolled(self.paces, market, then)
        market = market.moved(validated(PartialMarket, {"valuation_date": then, "spot": spot}))
        model, marks = on_paces(self.unpaced, paces, market), self.marks and self.marks.rolled(then)
        return replace(self, model=model, market=market, paces=paces, marks=marks)


def _marks(asked: PricedFrom, fit: Fitted) -> tuple[MarkedSurface | None, list[Notice]]:
    """On their own clock, or on the one that the request's market gives."""
    if asked.marks and fit.marks is None:
        message = "marks is true, but these parameters have none: use a calibration with marks"
        raise InputError(message, field="marks", code="no_marks")
    if fit.marks is None or asked.marks is False:
        return None, []
    if not (asked.market and asked.market.clock_fields()):
        return fit.surface, []
    surface = MarkedSurface.of(fit.marks, asked.market)
    return surface, list(surface.timing.notices())


def _own(asked: PricedFrom) -> Fitted:
    if asked.model is None or asked.params is None:
        message = "params is missing: only the service can look up a stored fit"
        raise InputError(message, field="params", code="missing_field")
    if asked.max_age_days is not None:
        message = "max_age_days limits the age of a stored fit, and params has none: leave it out"
        raise InputError(message, field="max_age_days", code="conflicting_fields")
    return Fitted(asked.model, asked.params)


def _market(fitted_in: ReadyMarket | None, changes: PartialMarket | None) -> ReadyMarket:
    if fitted_in:
        return fitted_in.moved(changes) if changes else fitted_in
    if changes is None or changes.spot is None:
        field = "market" if changes is None else "market.spot"
        message = f"{field} is missing: give at least a spot, and a rate unless it is zero"
        raise InputError(message, field=field, code="missing_field")
    return ReadyMarket.of(
        changes if isinstance(changes, Market) else Market.model_construct(**vars(changes))
    )


def _about_spot(
    fitted_in: ReadyMarket | None, changes: PartialMarket | None, to: ReadyMarket
) -> list[Notice]:
    """The fit's spot holds a dividend until its ex-date, whether given or only in the forwards."""
    if not (fitted_in and fitted_in.valuation_date and changes) or changes.spot:
        return []
    # New dividends by maturity count from the new date, so none of those has passed.
    dated = [each for each in changes.dividends or () if each.ex_date]
    markets = fitted_in, replace(fitted_in, dividends=dated)
    if not (amount := max(each.dividends_passed(to.valuation_date) for each in markets)):
        if fitted_in.forward_times is None or changes.forwards or not to.valuation_date:
            return []
        years = year_fraction(fitted_in.valuation_date, to.valuation_date)
        return about_roll(fitted_in.forward_curve(), years, fitted_in.forward_times[-1])
    message = (
        f"dividends of {amount:.6g} go ex between the fit's date and valuation_date, but the spot "
        f"is still the fit's, {to.spot:g}: give spot"
    )
    return [notice("ex_date_passed", message, field="market.spot", amount=amount, spot=to.spot)]


def about_exercise(
    quoted: Exercise, options: Iterable[tuple[int, BaseModel]], field: str
) -> list[Notice]:
    """For calls and puts, by place, that are European only by default."""
    for place, each in options if quoted == "american" else ():
        if "exercise" not in each.model_fields_set and vars(each)["type"] in ("call", "put"):
            return [unset_exercise(f"{field}[{place}].exercise")]
    return []


def unset_exercise(field: str) -> Notice:
    message = "the fit's quotes were American, but options with no exercise are priced as European"
    return notice("exercise_unset", f"{message}: give exercise", field=field)


def about_withdrawal(withdrawn_at: datetime | None, subject: str = "this fit") -> list[Notice]:
    if withdrawn_at is None:
        return []
    message = f"{subject} was withdrawn at {_shown(withdrawn_at)}: check that you want it"
    return [notice("fit_withdrawn", message, withdrawn_at=withdrawn_at)]


def _check_age(fitted_on: date | None, priced_on: date, max_age_days: float) -> None:
    if fitted_on is None:
        raise InputError(
            "the fit has no valuation date, so its age is unknown: calibrate with one, or leave "
            "max_age_days out",
            field="max_age_days",
        )
    if isinstance(fitted_on, datetime) and isinstance(priced_on, datetime):
        age = (priced_on - fitted_on) / timedelta(days=1)
    else:
        age = (day_of(priced_on) - day_of(fitted_on)).days
    # A fit dated ahead by mistake would otherwise stay fresh for years.
    if abs(age) > max_age_days:
        side, remedy = ("before", "calibrate again") if age > 0 else ("after", "check its date")
        raise InputError(
            f"the fit's valuation date, {_shown(fitted_on)}, is {abs(age):.6g} days {side} "
            f"{_shown(priced_on)}, and max_age_days is {max_age_days:g}: {remedy}, or allow more",
            field="max_age_days",
            code="fit_too_old",
        )


def _shown(moment: date) -> str:
    return moment.isoformat(timespec="seconds") if isinstance(moment, datetime) else str(moment)
