"""From a price request to its answer."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Floats, nullable
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_PRICED_MATURITIES
from smilefit.base.notices import Notice, noticed
from smilefit.market import Dated, Market, day_of
from smilefit.models import Model, find_model
from smilefit.pricing.early_exercise import value_with_exercise
from smilefit.pricing.no_vol import no_vol_reasons
from smilefit.pricing.notices import about_accuracy, about_inputs, merged
from smilefit.pricing.paces import on_paces
from smilefit.pricing.request import OptionPrice, PricedFrom, PriceRequest, PriceResult
from smilefit.pricing.valuation import Contracts, Valuation


def price_request(request: PriceRequest) -> PriceResult:
    """Price from the request's own parameters: a stored fit must be filled in first."""
    model, params, market = given_model(request)
    t = maturities_of(request.options, market)
    contracts = contracts_of(request.options, t)
    model = on_paces(model, request.paces, market)
    is_american = np.array([option.exercise == "american" for option in request.options])
    valuation = value_with_exercise(
        model, params, market, contracts, is_american, request.greeks, request.method
    )
    doubts = about_accuracy(valuation, request.method)
    notices = about_inputs(model, params, market, t, request.greeks, bool(is_american.any()))
    return PriceResult.model_construct(
        model=model.name,
        calibration=None,
        valuation_date=market.valuation_date,
        results=answers(valuation, contracts, doubts),
        **noticed(notices + merged(doubts, "results")),
    )


def given_model(request: PricedFrom) -> tuple[Model, dict[str, float], Market]:
    if request.model is None or request.params is None:
        message = "params is missing: only the service can look up a stored fit"
        raise InputError(message, field="params", code="missing_field")
    if request.max_age_days is not None:
        message = "max_age_days limits the age of a stored fit, and params has none: leave it out"
        raise InputError(message, field="max_age_days", code="conflicting_fields")
    model = find_model(request.model)
    params, market = model.checked(request.params), request.market
    if market is None or market.spot is None:
        field = "market" if market is None else "market.spot"
        message = f'{field} is missing: give at least "market": {{"spot": 100}}'
        raise InputError(message, field=field, code="missing_field")
    whole = market if isinstance(market, Market) else Market.model_construct(**vars(market))
    return model, params, whole


def maturities_of(options: Sequence[Dated], market: Market) -> Floats:
    t = market.maturities(options, "options")
    for row in np.flatnonzero(t < 0).tolist():
        t[row] = time_left(t[row], options[row].expiry, market, f"options[{row}].expiry")
    check_maturities(t, "options")
    return t


def time_left(years: float, expiry: date | None, market: Market, field: str) -> float:
    """Of an option that is so many years away. A bare date that is today has not passed."""
    today = market.valuation_date
    if years < 0 and not (today and expiry == day_of(today)):
        message = f"{field} is {expiry}, before the valuation date {today}: leave expired ones out"
        raise InputError(message, field=field, code="expired")
    return max(years, 0.0)


def check_maturities(t: Floats, field: str) -> None:
    if t.size > MAX_PRICED_MATURITIES and (count := np.unique(t).size) > MAX_PRICED_MATURITIES:
        raise InputError(
            f"{field} has {count} distinct maturities: split the request into parts of at most "
            f"{MAX_PRICED_MATURITIES}",
            field=field,
            code="limit_exceeded",
        )


def contracts_of(options: Sequence[Any], t: Floats) -> Contracts:
    """Of options or positions."""
    return Contracts(
        np.array([option.strike for option in options], float),
        t,
        np.array([option.type.endswith("call") for option in options], bool),
        np.array([option.type.startswith("digital") for option in options], bool),
    )


def answers(
    valuation: Valuation, contracts: Contracts, doubts: Mapping[int, list[Notice]]
) -> list[OptionPrice]:
    """Each option's numbers, with its reason and its notices."""
    pairs = zip(valuation.price.tolist(), nullable(valuation.implied_vol), strict=True)
    rows: list[dict[str, Any]] = [{"price": price, "implied_vol": vol} for price, vol in pairs]
    for name, column in valuation.greeks.items():
        greek, _, parameter = name.partition(".")
        for row, amount in zip(rows, nullable(column), strict=True):
            if parameter:
                row.setdefault(greek, {})[parameter] = amount
            else:
                row[greek] = amount
    for place, reason in no_vol_reasons(valuation, contracts).items():
        rows[place]["implied_vol_reason"] = reason
    errors = valuation.errors["price"] + valuation.premium_error
    for place, own in doubts.items():
        rows[place].update(error_estimate=min(float(errors[place]), 1e300), **noticed(own))
    return cast(list[OptionPrice], rows)
