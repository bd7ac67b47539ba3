"""From a price request to its answer."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Floats, nullable
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_PRICED_MATURITIES
from smilefit.market import Dated, Market, day_of
from smilefit.models import Model, find_model
from smilefit.pricing.early_exercise import value_with_exercise
from smilefit.pricing.hedging.cautions import greek_warnings
from smilefit.pricing.no_vol import why_no_vol
from smilefit.pricing.odd_carry import carry_warnings
from smilefit.pricing.paces import on_paces
from smilefit.pricing.request import Option, OptionPrice, PricedFrom, PriceRequest, PriceResult
from smilefit.pricing.valuation import Contracts, Valuation

# As shares of discount·forward (or of the discount, for a digital), or of the Greek if larger.
_AUTO_TOLERANCES, _CLASSICAL_TOLERANCES = (1e-9, 1e-6), (1e-6, 1e-4)
_PREMIUM_TOLERANCE = 5e-5
_PERCENT_LIKE_VOL = 5.0


def price_request(request: PriceRequest) -> PriceResult:
    """Price from the request's own parameters: a stored fit must be filled in first."""
    model, params, market = given_model(request)
    t = maturities_of(request.options, market)
    contracts = _contracts(request.options, t)
    paced = on_paces(model, request.paces, market)
    is_american = np.array([option.exercise == "american" for option in request.options])
    valuation = value_with_exercise(
        paced, params, market, contracts, is_american, request.greeks, request.method
    )
    results = answers(valuation, contracts, request.method)
    warnings = input_warnings(params, market) + carry_warnings(market, t, request.greeks)
    warnings += greek_warnings(paced, params, request.greeks, bool(is_american.any()))
    warnings += summary_of_warnings(results, "results")
    return PriceResult.model_construct(
        model=model.name,
        calibration=None,
        valuation_date=market.valuation_date,
        results=results,
        warnings=warnings,
    )


def given_model(request: PricedFrom) -> tuple[Model, dict[str, float], Market]:
    if request.model is None or request.params is None:
        raise InputError(
            "params is missing: only the service can look up a stored fit", field="params"
        )
    if request.max_age_days is not None:
        raise InputError(
            "max_age_days limits the age of a stored fit, and params has none: leave it out",
            field="max_age_days",
        )
    model = find_model(request.model)
    return model, model.checked(request.params), _whole_market(request)


def answers(valuation: Valuation, contracts: Contracts, formula: str) -> list[OptionPrice]:
    """Each option's numbers, with its reasons and warnings."""
    results = _rows(valuation)
    for row, reason in no_vol_reasons(valuation, contracts).items():
        results[row]["implied_vol_reason"] = reason
    doubts = doubts_about(valuation, formula)
    errors = valuation.errors["price"] + valuation.premium_error
    for row, own in doubts.items():
        results[row]["error_estimate"] = min(float(errors[row]), 1e300)
        results[row]["warnings"] = own
    return results


def summary_of_warnings(rows: Sequence[Mapping[str, Any]], field: str) -> list[str]:
    places = [place for place, row in enumerate(rows) if "warnings" in row]
    return [
        f"{len(places)} of the {field} carry warnings; {field}[{first}]: "
        + rows[first]["warnings"][0]
        for first in places[:1]
    ]


def input_warnings(params: dict[str, float], market: Market) -> list[str]:
    found, vol = market.warnings(), params.get("vol", 0.0)
    if vol > _PERCENT_LIKE_VOL:
        found.append(
            f"params.vol of {vol:g} looks like a percentage: write {vol / 100:g} for {vol:g}%"
        )
    return found


def no_vol_reasons(valuation: Valuation, contracts: Contracts) -> dict[int, str]:
    """Why, for each option that has no implied volatility."""
    rows = np.flatnonzero(np.isnan(valuation.implied_vol))
    found = why_no_vol(valuation.price, contracts, valuation.carry, rows)
    reasons = dict(zip(rows.tolist(), found, strict=True))
    is_rough = valuation.errors["price"] > _AUTO_TOLERANCES[0] * valuation.scales["price"]
    for row in reasons:
        if contracts.is_digital[row]:
            reasons[row] = "a digital's price does not determine a volatility"
        elif is_rough[row]:
            reasons[row] = "the price's error is too large to determine a volatility"
    return reasons


def doubts_about(valuation: Valuation, formula: str) -> dict[int, list[str]]:
    """Warnings by option: each number that missed its tolerance, or has no finite value."""
    doubts: dict[int, list[str]] = {}
    for_prices, for_greeks = _AUTO_TOLERANCES if formula == "auto" else _CLASSICAL_TOLERANCES
    if valuation.formula_miss is not None:
        for row in np.flatnonzero(~np.isnan(valuation.formula_miss)).tolist():
            miss = valuation.formula_miss[row] * valuation.scales["price"][row]
            doubts[row] = [
                f"{formula} cannot reach its tolerance here (its price is off by {miss:.1e}), "
                "so these numbers are from method 'auto'"
            ]
    for name, error in valuation.errors.items():
        amount, scale = valuation.greeks.get(name), valuation.scales[name]
        allowed = (
            for_prices * scale if amount is None else for_greeks * np.maximum(scale, np.abs(amount))
        )
        for row in (~(error <= allowed)).nonzero()[0].tolist():
            doubts.setdefault(row, []).append(
                f"{name} missed its tolerance: its error may be {error[row]:.1e}"
                if amount is None or isfinite(amount[row])
                else f"{name} has no finite value: the payoff's kink is hit with certainty"
            )
    for row in np.flatnonzero(
        valuation.premium_error
        > _PREMIUM_TOLERANCE * np.maximum(valuation.scales["price"], valuation.price)
    ).tolist():
        doubts.setdefault(row, []).append(
            "the premium for early exercise missed its tolerance: its error may be "
            f"{valuation.premium_error[row]:.1e}"
        )
    return doubts


def _whole_market(request: PricedFrom) -> Market:
    given = request.market
    if isinstance(given, Market):
        return given
    if given is None or given.spot is None:
        field = "market" if given is None else "market.spot"
        raise InputError(
            f'{field} is missing: give at least "market": {{"spot": 100}}', field=field
        )
    return Market.model_construct(**vars(given))


def maturities_of(options: Sequence[Dated], market: Market) -> Floats:
    t = market.maturities(options, "options")
    for row in np.flatnonzero(t < 0).tolist():
        expiry, today = options[row].expiry, market.valuation_date
        if not today or expiry != day_of(today):
            raise InputError(
                f"options[{row}].expiry is {expiry}, before the valuation date {today}: "
                "leave expired options out",
                field=f"options[{row}].expiry",
            )
        # A bare date that is today has not passed, whatever the hour.
        t[row] = 0.0
    if t.size > MAX_PRICED_MATURITIES and (count := np.unique(t).size) > MAX_PRICED_MATURITIES:
        raise InputError(
            f"options has {count} distinct maturities: split the request into parts of at most "
            f"{MAX_PRICED_MATURITIES}",
            field="options",
        )
    return t


def _contracts(options: list[Option], t: Floats) -> Contracts:
    return Contracts(
        np.array([option.strike for option in options], float),
        t,
        np.array([option.type.endswith("call") for option in options]),
        np.array([option.type.startswith("digital") for option in options]),
    )


def _rows(valuation: Valuation) -> list[OptionPrice]:
    rows: list[dict[str, Any]] = [
        {"price": price, "implied_vol": vol}
        for price, vol in zip(
            valuation.price.tolist(), nullable(valuation.implied_vol), strict=True
        )
    ]
    for name, column in valuation.greeks.items():
        greek, _, parameter = name.partition(".")
        for row, amount in zip(rows, nullable(column), strict=True):
            if parameter:
                row.setdefault(greek, {})[parameter] = amount
            else:
                row[greek] = amount
    return cast(list[OptionPrice], rows)
