"""Prices, implied volatilities and Greeks of options in a market, on arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from smilefit.base.arrays import Floats, Numeric, times_weight
from smilefit.base.errors import InputError
from smilefit.market import Carry, Market, ReadyMarket
from smilefit.market.market import Counting
from smilefit.marks.surface import MarkedSurface
from smilefit.models import Model
from smilefit.models.parts.short_rate import CirRate
from smilefit.pricing.european import formulas
from smilefit.pricing.european.integrand import (
    DELTA,
    GAMMA,
    MIN_VARIANCE,
    PRICE,
    TIME,
    Integrand,
)
from smilefit.pricing.hedging.smile import BLACK_GREEKS
from smilefit.pricing.sources.marked import Marked
from smilefit.pricing.sources.seam import Contracts as Contracts
from smilefit.pricing.sources.seam import Source
from smilefit.pricing.sources.transform import Transform

_MAX_LOG_MONEYNESS = 200.0
_LEAST_RISK = "min_variance_delta"
MODEL_GREEKS = frozenset({"vega", "parameters", _LEAST_RISK})


@dataclass(frozen=True)
class Valuation:
    """Each array is in the order of the options; NaN stands where there is no finite answer.

    `greeks` is keyed by Greek, and by "parameters.<name>" for a parameter. `errors` has the same
    keys and "price"; each is an estimate, to be judged against the natural size in `scales`.
    They leave out the error of the premium for early exercise, which is `premium_error`.
    """

    price: Floats
    implied_vol: Floats
    greeks: dict[str, Floats]
    errors: dict[str, Floats]
    scales: dict[str, Numeric]
    formula_miss: Floats | None
    carry: Carry
    premium_error: Numeric = 0.0


def refuse_dividends_at_a_random_rate(model: Model, market: Counting) -> None:
    if market.dividends:
        raise InputError(
            f"market.dividends need a rate to be carried at, and {model.name}'s own is random: "
            "give market.rate or market.forwards",
            field="market.rate",
            code="missing_field",
        )


def own_rate(model: Model, market: ReadyMarket) -> CirRate | None:
    """With no rates in the market, a model with a short rate brings its own."""
    return None if market.has_rates else model.short_rate


def own_carry(model: Model, params: Mapping[str, float], market: ReadyMarket, t: Floats) -> Carry:
    carry, short_rate = market.carry(t), own_rate(model, market)
    if short_rate is None:
        return carry
    refuse_dividends_at_a_random_rate(model, market)
    bond = short_rate.log_bond(t, params)
    discount, rate = np.exp(bond.value), -bond.time_slope()
    return Carry(carry.forward / discount, discount, rate, carry.growth + rate)


@np.errstate(all="ignore")
def value(
    model: Model,
    params: Mapping[str, float],
    market: Market | ReadyMarket,
    contracts: Contracts,
    greeks: Collection[str] = (),
    formula: str = "auto",
    marks: MarkedSurface | None = None,
) -> Valuation:
    """`params` must have passed `Model.checked`, and no maturity may be negative.

    Marks have none of the MODEL_GREEKS.
    """
    market = ReadyMarket.of(market) if isinstance(market, Market) else market
    strike, t, is_call, is_digital = contracts
    carry = own_carry(model, params, market, t)
    k = np.log(strike / carry.forward)
    if not np.abs(k).max() < _MAX_LOG_MONEYNESS:
        worst = int(np.abs(k).argmax())
        raise InputError(
            f"a strike is {strike[worst]:g} and its forward is {carry.forward[worst]:g}: "
            "give the strike in the units of the spot",
            field=f"options[{worst}].strike",
        )
    level = next((name for name in ("vol", "v0") if name in params), None)
    source = source_of(model, params, marks, formula)
    sides = source.sides(k, contracts, _channels(model, greeks, level))
    otm = sides.otm

    # A digital is in units of the strike, and its put is minus the put side.
    unit = carry.discount * np.where(
        is_digital, np.where(is_call, 1.0, -1.0) * np.exp(-k), carry.forward
    )
    amounts = {name: side * unit + 0.0 for name, side in sides.values.items()}
    # The intrinsic value in money, not through k, so that it is exact at expiry.
    payoff = np.maximum(np.where(is_call, 1.0, -1.0) * (carry.forward - strike), 0.0)
    amounts[PRICE] = np.where(is_digital, amounts[PRICE], otm * unit + carry.discount * payoff)
    unit = np.abs(unit)
    slack = {name: error * unit for name, error in sides.errors.items()}
    size = carry.discount * np.where(is_digital, 1.0, carry.forward)
    result = Valuation(
        amounts[PRICE],
        sides.implied_vol,
        {},
        {"price": slack[PRICE]},
        {"price": size},
        sides.formula_miss,
        carry,
    )

    def add(name: str, scale: Numeric, *terms: tuple[str, Numeric]) -> None:
        """A Greek is a weighted sum of channels, and so is its error."""
        result.greeks[name] = reduce(np.add, (times_weight(amounts[of], by) for of, by in terms))
        result.errors[name] = reduce(np.add, (times_weight(slack[of], abs(by)) for of, by in terms))
        result.scales[name] = size * scale

    per_spot = carry.leverage / market.spot
    if "delta" in greeks:
        add("delta", per_spot, (DELTA, per_spot))
    if "gamma" in greeks:
        add("gamma", per_spot * per_spot, (GAMMA, per_spot * per_spot))
    if "vega" in greeks and level is None:
        result.greeks["vega"] = np.full(k.size, np.nan)
    elif "vega" in greeks and level is not None:
        add("vega", 1.0, (level, 1.0 if level == "vol" else 2.0 * params["v0"] ** 0.5))
    if "theta" in greeks:
        add("theta", 1.0, (PRICE, carry.rate), (DELTA, -carry.growth), (TIME, -1.0))
    if "rho" in greeks:
        add("rho", 1.0 + t, (DELTA, t + carry.delay), (PRICE, -t))
    if "parameters" in greeks:
        rate = own_rate(model, market)
        bond = rate.log_bond(t, params).gradient() if rate else {}
        for name in model.names:
            moved = [(PRICE, bond[name]), (DELTA, -bond[name])] if name in bond else []
            add(f"parameters.{name}", 1.0, (name, 1.0), *moved)
    if MIN_VARIANCE in amounts:
        add(_LEAST_RISK, per_spot, (MIN_VARIANCE, per_spot))
    elif _LEAST_RISK in greeks:
        result.greeks[_LEAST_RISK] = np.full(k.size, np.nan)
    if asked := [name for name in BLACK_GREEKS if name in greeks]:
        slopes = source.smile(k, t, is_digital, otm).slopes(is_call)
        for name, slope, by in zip(
            BLACK_GREEKS, slopes, (per_spot, per_spot**2, np.sqrt(t)), strict=True
        ):
            if name in asked:
                result.greeks[name] = times_weight(slope, size * by) + 0.0
                result.errors[name] = np.where(np.isfinite(result.greeks[name]), 0.0, np.nan)
                result.scales[name] = size * by
    if level is not None and params[level] == 0:
        _vega_from_above(result, Integrand(model, params), market, contracts, k, level)
    return result


def source_of(
    model: Model, params: Mapping[str, float], marks: MarkedSurface | None, formula: str = "auto"
) -> Source:
    return Marked(marks) if marks else Transform(model, params, formula)


def _channels(model: Model, greeks: Collection[str], level: str | None) -> tuple[str, ...]:
    needs = {
        "delta": [DELTA],
        "gamma": [GAMMA],
        "vega": [level or PRICE],
        "theta": [DELTA, TIME],
        "rho": [DELTA],
        "parameters": [DELTA, *model.names],
        _LEAST_RISK: [DELTA, MIN_VARIANCE],
    }
    needed = (name for greek, names in needs.items() if greek in greeks for name in names)
    return tuple(dict.fromkeys([PRICE, *needed]))


def _vega_from_above(
    result: Valuation,
    integrand: Integrand,
    market: ReadyMarket,
    contracts: Contracts,
    k: Floats,
    level: str,
) -> None:
    """With nothing random and the strike at the forward, vega is a limit as volatility vanishes."""
    names = {"vega", "parameters.vol"} & result.greeks.keys()
    t = contracts.maturity
    rows = np.flatnonzero((k == 0) & (t > 0) & formulas.is_certain(integrand, t))
    if names and rows.size:
        nudged = {**integrand.params, level: 1e-9 if level == "vol" else 1e-18}
        limit = value(integrand.model, nudged, market, contracts.take(rows), ["vega"])
        for name in names:
            result.greeks[name][rows] = limit.greeks["vega"]
            result.errors[name][rows] = limit.errors["vega"]
