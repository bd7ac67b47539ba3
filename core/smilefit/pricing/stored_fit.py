"""Prices from a fit made earlier: its market moved as asked, and its age checked."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TypeVar

from pydantic import BaseModel

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice, with_notices
from smilefit.base.schema import instant
from smilefit.market import Market, PartialMarket, day_of
from smilefit.market.rolling import moved
from smilefit.models import find_model
from smilefit.pricing.paces import PacePoint, rolled
from smilefit.pricing.request import Exercise, PricedFrom, PriceRequest, PriceResult
from smilefit.pricing.respond import price_request

R = TypeVar("R", bound=PricedFrom)


def price_from_fit(
    request: PriceRequest,
    model: str,
    params: dict[str, float],
    market: Market | None,
    *,
    paces: Sequence[PacePoint] | None = None,
    exercise: Exercise = "european",
    calibration: str | None = None,
    submitted_at: datetime | None = None,
) -> PriceResult:
    """Price the request's options on this fit. An estimate has no market of its own.

    A fit made by a job has its id, `calibration`. The job's `submitted_at` dates a fit that was
    given no valuation date. `exercise` is that of the fit's quotes.
    """
    filled, fitted_on = on_fit(request, model, params, market, paces, submitted_at)
    unset = about_exercise(exercise, enumerate(request.options), "options")
    result = with_notices(price_request(filled), unset)
    return result.model_copy(update={"calibration": calibration, "valuation_date": fitted_on})


def on_fit(
    request: R,
    model: str,
    params: dict[str, float],
    market: Market | None,
    paces: Sequence[PacePoint] | None = None,
    submitted_at: datetime | None = None,
) -> tuple[R, date | None]:
    """The request with the fit's parameters, paces and moved market in it, and the fit's date."""
    if request.model is not None and find_model(request.model) is not find_model(model):
        raise InputError(
            f"model is '{request.model}', but that fit is of '{model}': leave model out",
            field="model",
        )
    fitted_on = (market and market.valuation_date) or submitted_at
    changes = request.market or PartialMarket()
    if request.max_age_days is not None:
        priced_on = changes.valuation_date or instant(request.as_of or datetime.now(UTC))
        _check_age(fitted_on, priced_on, request.max_age_days)
    if changes.valuation_date and submitted_at and fitted_on == submitted_at:
        # When a job was submitted says nothing of its market's time of day.
        changes = changes.model_copy(update={"valuation_date": instant(changes.valuation_date)})
    current = moved(market, changes) if market and request.market else market or request.market
    if paces and market and current:
        paces = rolled(paces, market, current.valuation_date)
    filled: dict[str, object] = {
        "model": model,
        "params": params,
        "market": current,
        "max_age_days": None,
    }
    filled["paces"] = request.paces or paces
    return request.model_copy(update=filled), fitted_on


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
        )


def _shown(moment: date) -> str:
    return moment.isoformat(timespec="seconds") if isinstance(moment, datetime) else str(moment)
