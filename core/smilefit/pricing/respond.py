"""From a price request to its answer."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Floats, nullable, where_true
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_PRICED_MATURITIES
from smilefit.base.notices import Notice, noticed
from smilefit.market import Dated, day_of
from smilefit.market.market import Counting
from smilefit.pricing.basis import Basis, Fitted, about_exercise
from smilefit.pricing.greeks import value_of
from smilefit.pricing.no_vol import no_vol_reasons
from smilefit.pricing.notices import about_accuracy, about_inputs, merged
from smilefit.pricing.request import OptionPrice, PriceRequest, PriceResult
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import Valuation


def price_request(request: PriceRequest, fit: Fitted | None = None) -> PriceResult:
    """On the fit, or else on the request's own parameters."""
    basis = Basis.of(request, fit)
    t = maturities_of(request.options, basis.market)
    contracts = contracts_of(request.options, t)
    is_american = np.array([option.exercise == "american" for option in request.options])
    valuation = value_of(basis, contracts, is_american, request.greeks, request.method)
    doubts = about_accuracy(valuation, request.method)
    notices = [
        *about_exercise(basis.fit.exercise, enumerate(request.options), "options"),
        *about_inputs(basis, t, request.greeks, bool(is_american.any())),
        *merged(doubts, "results"),
    ]
    return PriceResult.model_construct(
        model=basis.model.name,
        calibration=basis.fit.calibration,
        valuation_date=basis.fitted_on,
        priced_from=basis.priced_from,
        results=answers(valuation, contracts, doubts),
        **noticed(notices),
    )


def maturities_of(options: Sequence[Dated], market: Counting) -> Floats:
    t = market.maturities(options, "options")
    for row in where_true(t < 0).tolist():
        t[row] = time_left(t[row], options[row].expiry, market, f"options[{row}].expiry")
    check_maturities(t, "options")
    return t


def time_left(years: float, expiry: date | None, market: Counting, field: str) -> float:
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
