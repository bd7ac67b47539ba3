"""Any model's valuation of options that may be American: the European one, plus the premium."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask, where_true
from smilefit.base.errors import InputError
from smilefit.market import ForwardCurve
from smilefit.market.curve import Curve
from smilefit.pricing.american import Vanillas
from smilefit.pricing.american.greeks import STEP, Premium
from smilefit.pricing.american.pricer import Prices
from smilefit.pricing.basis import Basis
from smilefit.pricing.hedging import DELTAS
from smilefit.pricing.hedging.smile import deviation_of
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import Valuation, own_rate, value

LEAST_DEVIATION = 1e-9
# Points on which a model's own bond prices are laid out as a curve.
_BOND_TIMES = np.geomspace(1e-4, 200.0, 600)


@np.errstate(all="ignore")
def value_with_exercise(
    basis: Basis, contracts: Contracts, is_american: Mask, greeks: Collection[str], formula: str
) -> Valuation:
    """As `value`. An American option's implied volatility is that of its European equivalent."""
    if (refused := where_true(is_american & contracts.is_digital)).size:
        raise american_digital(f"options[{refused[0]}].exercise")
    model, params, market = basis.model, basis.params, basis.market
    result = value(model, params, market, contracts, greeks, formula, basis.marks)
    rows = where_true(is_american & (contracts.maturity > 0))
    if not rows.size:
        return result

    options = Vanillas(*contracts[:3]).take(rows)
    k = np.log(options.strike / result.carry.forward[rows])
    # Only the option that is out of the money has its time value to full precision.
    twins = Contracts(options.strike, options.maturity, k >= 0, contracts.is_digital[rows])
    needed = {*greeks, *(name.replace("gamma", "delta") for name in greeks)}
    otm = value(model, params, market, twins, needed, marks=basis.marks)
    share = otm.price / (otm.carry.discount * otm.carry.forward)
    deviation = np.maximum(deviation_of(k, share), LEAST_DEVIATION)
    premium = Premium(own_curve(basis, options.maturity), otm.carry, options, deviation)

    moved = {}
    if "parameters" in greeks and (rate := own_rate(model, market)):
        for name in rate.log_bond(options.maturity, params).gradient():
            nudged = replace(basis, params={**params, name: params[name] + STEP})
            moved[f"parameters.{name}"] = own_curve(nudged, options.maturity)
    prices, slopes = premium.with_slopes(result.greeks, otm.greeks, moved)
    _add_premium(result, rows, premium, prices, slopes)
    premium_error = np.zeros(is_american.size)
    premium_error[rows] = prices.error
    return replace(result, premium_error=premium_error)


def american_digital(field: str) -> InputError:
    message = f"{field} is american, but a digital is European only"
    return InputError(message, field=field, code="conflicting_fields")


def own_curve(basis: Basis, t: Floats) -> ForwardCurve:
    """The market's curve; with no rates in it, a model with a short rate brings its own."""
    curve, rate = basis.market.forward_curve(), own_rate(basis.model, basis.market)
    if rate is None:
        return curve
    # A knot just before each maturity makes the rate there exact, which theta needs.
    times = np.unique(np.round(np.concatenate([_BOND_TIMES, t, t * (1 - 1e-4)]), 11))
    times = times[times > 0]
    levels = -rate.log_bond(times, basis.params).value
    return replace(curve, interest=Curve.through(times, levels, "params", is_dated=False))


def _add_premium(
    result: Valuation, rows: Indices, premium: Premium, prices: Prices, slopes: Mapping[str, Floats]
) -> None:
    options, amount = premium.options, prices.american - prices.european
    payoff = options.exercise_value(premium.curve.spot)
    is_exercised = (payoff > 0) & (prices.american <= payoff) & (amount > 0)
    held = np.maximum(result.price[rows] + amount, payoff)
    result.price[rows] = np.where(is_exercised, payoff, held)
    for name, slope in slopes.items():
        own = result.greeks[name][rows]
        at_once = options.sign if name in DELTAS else np.where(np.isnan(own), np.nan, 0.0)
        result.greeks[name][rows] = np.where(is_exercised, at_once, own + slope)
