"""Why a price determines no implied volatility."""

from math import isfinite

import numpy as np

from smilefit.base.arrays import Floats, Indices, where_true
from smilefit.market import Carry
from smilefit.pricing.notices import AUTO_TOLERANCES
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import Valuation


def no_vol_reasons(valuation: Valuation, contracts: Contracts) -> dict[int, str]:
    """Why, for each option that has no implied volatility."""
    if not (rows := where_true(np.isnan(valuation.implied_vol))).size:
        return {}
    found = why_no_vol(valuation.price, contracts, valuation.carry, rows)
    reasons = dict(zip(rows.tolist(), found, strict=True))
    is_rough = valuation.errors["price"] > AUTO_TOLERANCES[0] * valuation.scales["price"]
    for row in reasons:
        if contracts.is_digital[row]:
            reasons[row] = "a digital's price does not determine a volatility"
        elif is_rough[row]:
            reasons[row] = "the price's error is too large to determine a volatility"
    return reasons


def why_no_vol(price: Floats, contracts: Contracts, carry: Carry, rows: Indices) -> list[str]:
    """A reason for each of the rows, which are calls and puts that have none."""
    strike, maturity, is_call, _ = contracts
    columns = (price, maturity, strike, is_call, carry.forward, carry.discount)
    return list(map(_reason, *(column[rows].tolist() for column in columns)))


def why_no_american_vol(
    price: Floats, contracts: Contracts, spot: float, rows: Indices
) -> list[str]:
    """The same for American prices that have no European equivalent."""
    reasons = []
    for row in rows.tolist():
        strike, is_call = contracts.strike[row], contracts.is_call[row]
        payoff = max(spot - strike if is_call else strike - spot, 0.0)
        bound = "upper" if 2 * price[row] > payoff + (spot if is_call else strike) else "lower"
        reasons.append(
            f"the price, {price[row]:.10g}, is not above the exercise value, {payoff:.10g}"
            if price[row] <= payoff
            else f"the price, {price[row]:.10g}, is near or beyond its {bound} bound"
        )
    return reasons


def _reason(
    price: float, maturity: float, strike: float, is_call: bool, forward: float, discount: float
) -> str:
    if not isfinite(price):
        return f"the price is {price}"
    if maturity == 0:
        return "at expiry every volatility gives the same price"
    floor = discount * max(forward - strike if is_call else strike - forward, 0.0)
    ceiling = discount * (forward if is_call else strike)
    top = f"the discounted {'forward' if is_call else 'strike'}, {ceiling:.10g}"
    rounding = 1e-14 * ceiling
    if price < 0:
        return f"the price, {price:.10g}, is negative"
    if price < floor - rounding:
        return (
            f"the price, {price:.10g}, is below the intrinsic value, {floor:.10g}, at a forward of "
            f"{forward:.10g}: check the spot, the rate and the dividends"
        )
    if price > ceiling + rounding:
        return f"the price, {price:.10g}, is above {top}: check its units and the type"
    if price - floor < ceiling - price:
        return f"the price is too near its intrinsic value, {floor:.10g}, to determine a volatility"
    return f"the price is too near its upper bound, {top}, to determine a volatility"
