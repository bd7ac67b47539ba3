"""Prices, implied volatilities and Greeks of options in a market, on arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask, Numeric
from smilefit.base.errors import InputError
from smilefit.market import Carry, Market
from smilefit.models import Model
from smilefit.models.parts.short_rate import CirRate
from smilefit.pricing import black
from smilefit.pricing.european import formulas
from smilefit.pricing.european.integrand import (
    DELTA,
    GAMMA,
    MIN_VARIANCE,
    PRICE,
    TIME,
    Integrals,
    Integrand,
)
from smilefit.pricing.hedging.smile import BLACK_GREEKS, Smile

VOL_TOLERANCE = 1e-6
_MAX_LOG_MONEYNESS = 200.0
_LEAST_RISK = "min_variance_delta"
_EPSILON = float(np.finfo(float).eps)


class Contracts(NamedTuple):
    strike: Floats
    maturity: Floats
    is_call: Mask
    is_digital: Mask

    def take(self, rows: Indices) -> "Contracts":
        return Contracts._make(column[rows] for column in self)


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


def refuse_dividends_at_a_random_rate(model: Model, market: Market) -> None:
    if market.dividends:
        raise InputError(
            f"market.dividends need a rate to be carried at, and {model.name}'s own is random: "
            "give market.rate or market.forwards",
            field="market.rate",
            code="missing_field",
        )


def own_rate(model: Model, market: Market) -> CirRate | None:
    """With no rates in the market, a model with a short rate brings its own."""
    return None if market.has_rates else model.short_rate


def own_carry(model: Model, params: Mapping[str, float], market: Market, t: Floats) -> Carry:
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
    market: Market,
    contracts: Contracts,
    greeks: Collection[str] = (),
    formula: str = "auto",
) -> Valuation:
    """`params` must have passed `Model.checked`, and no maturity may be negative."""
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
    integrand = Integrand(model, params, _channels(model, greeks, level))
    if MIN_VARIANCE in integrand.channels and not np.isfinite(integrand.spot_variance):
        integrand = Integrand(model, params, _channels(model, {*greeks} - {_LEAST_RISK}, level))
    (sides, errors), otm, miss = _own_sides(integrand, k, contracts, formula)
    if not np.isfinite(sides[0]).all():
        raise _no_price(model, params, t[~np.isfinite(sides[0])].min())

    # A digital is in units of the strike, and its put is minus the put side.
    unit = carry.discount * np.where(
        is_digital, np.where(is_call, 1.0, -1.0) * np.exp(-k), carry.forward
    )
    amounts = dict(zip(integrand.channels, sides * unit + 0.0, strict=True))
    # The intrinsic value in money, not through k, so that it is exact at expiry.
    payoff = np.maximum(np.where(is_call, 1.0, -1.0) * (carry.forward - strike), 0.0)
    amounts[PRICE] = np.where(is_digital, amounts[PRICE], otm * unit + carry.discount * payoff)
    unit = np.abs(unit)
    slack = dict(zip(integrand.channels, errors * unit, strict=True))
    size = carry.discount * np.where(is_digital, 1.0, carry.forward)
    result = Valuation(
        amounts[PRICE],
        implied_vols(k, t, np.where(is_digital, np.nan, otm), errors[0]),
        {},
        {"price": slack[PRICE]},
        {"price": size},
        miss,
        carry,
    )

    def add(name: str, scale: Numeric, *terms: tuple[str, Numeric]) -> None:
        """A Greek is a weighted sum of channels, and so is its error."""
        result.greeks[name] = reduce(np.add, (_times(amounts[of], by) for of, by in terms))
        result.errors[name] = reduce(np.add, (_times(slack[of], abs(by)) for of, by in terms))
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
        # What has expired, or is known already, cannot be caught by a jump.
        is_certain = formulas.is_certain(integrand, t)
        for column in (amounts, slack):
            column[MIN_VARIANCE] = np.where(is_certain, column[DELTA], column[MIN_VARIANCE])
        add(_LEAST_RISK, per_spot, (MIN_VARIANCE, per_spot))
    elif _LEAST_RISK in greeks:
        result.greeks[_LEAST_RISK] = np.full(k.size, np.nan)
    if asked := [name for name in BLACK_GREEKS if name in greeks]:
        slopes = _smile(model, params, k, contracts, otm).slopes(is_call)
        for name, slope, by in zip(
            BLACK_GREEKS, slopes, (per_spot, per_spot**2, np.sqrt(t)), strict=True
        ):
            if name in asked:
                result.greeks[name] = _times(slope, size * by) + 0.0
                result.errors[name] = np.where(np.isfinite(result.greeks[name]), 0.0, np.nan)
                result.scales[name] = size * by
    if level is not None and params[level] == 0:
        _vega_from_above(result, integrand, market, contracts, k, level)
    return result


@np.errstate(all="ignore")
def smile_at(
    model: Model, params: Mapping[str, float], k: Floats, t: Floats, is_digital: Mask
) -> Smile:
    """The model's smile at these log strikes."""
    contracts = Contracts(np.exp(k), t, k >= 0, is_digital)
    otm = _own_sides(Integrand(model, params), k, contracts, "auto")[1]
    return _smile(model, params, k, contracts, otm)


def _smile(
    model: Model, params: Mapping[str, float], k: Floats, contracts: Contracts, otm: Floats
) -> Smile:
    """A digital gives the smile's slope, and takes its level from the vanilla at its strike."""
    vanillas, rows = otm.copy(), np.flatnonzero(contracts.is_digital)
    if rows.size:
        twins = contracts.take(rows)._replace(is_digital=np.zeros(rows.size, bool))
        vanillas[rows] = _own_sides(Integrand(model, params), k[rows], twins, "auto")[1]
    return Smile(k, vanillas, contracts.is_digital, otm * np.exp(-k))


def implied_vols(k: Floats, t: Floats, otm: Floats, error: Floats) -> Floats:
    """Black volatilities; NaN where a price, give or take its error, does not determine one."""
    s = black.implied_deviation(k, otm)
    root = np.sqrt(t)
    doubt = error + _EPSILON * otm
    is_known = (doubt < VOL_TOLERANCE * root * black.vega(k, s)) & (doubt < 0.01 * otm)
    return np.where(is_known, s / root, np.nan)


def _times(amount: Floats, weight: Numeric) -> Numeric:
    """A weight of zero wins even over a channel that is infinite."""
    product = amount * weight
    return np.where(weight == 0, 0.0, product) if np.isnan(product).any() else product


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


def _own_sides(
    integrand: Integrand, k: Floats, contracts: Contracts, formula: str
) -> tuple[Integrals, Floats, Floats | None]:
    """Each option's call or put side, its out-of-the-money price, and the formula's miss."""
    _, t, is_call, is_digital = contracts
    sides, errors = np.empty((2, len(integrand.channels), k.size))
    otm = np.empty(k.size)
    misses = None if formula == "auto" else np.empty(k.size)
    order: Indices = np.lexsort((t, is_digital))
    vanillas = k.size - np.count_nonzero(is_digital)
    for rows, digital in ((order[:vanillas], False), (order[vanillas:], True)):
        if rows.size:
            own = replace(integrand, digital=True) if digital else integrand
            own_k = k[rows]
            (values, errors[:, rows]), miss = formulas.integrate(own, own_k, t[rows], formula)
            _keep_in_bounds(own, own_k, values)
            otm[rows] = values[0]
            sides[:, rows] = values + own.parity(own_k) * (is_call[rows] * 1.0 - (own_k >= 0))
            if misses is not None:
                misses[rows] = miss
    return Integrals(sides, errors), otm, misses


def _keep_in_bounds(integrand: Integrand, k: Floats, values: Floats) -> None:
    """Rounding must not take a price, a delta or a gamma past what arbitrage allows."""
    for row, channel in enumerate(integrand.channels):
        if channel == PRICE and not integrand.digital:
            values[row] = np.minimum(np.maximum(values[row], 0.0), black.ceiling(k))
        elif channel == PRICE or (channel == DELTA and not integrand.digital):
            top = np.exp(k) if integrand.digital else 1.0
            low = (k < 0) * -top
            values[row] = np.minimum(np.maximum(values[row], low), low + top)
        elif channel == (DELTA if integrand.digital else GAMMA):
            values[row] = np.maximum(values[row], 0.0)


def _vega_from_above(
    result: Valuation,
    integrand: Integrand,
    market: Market,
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


def _no_price(model: Model, params: Mapping[str, float], t: float) -> InputError:
    if not np.all(model.has_moment(np.ones(1), t, params)):
        return InputError(
            f"with these params {model.name} has no finite forward at maturity {t:g}, and pricing "
            "needs one: shorten the maturity, or lower clock_sigma, delta or beta",
            field="params",
        )
    largest = max(params, key=lambda name: abs(params[name]))
    return InputError(
        f"with these params the transform of {model.name} overflows at maturity {t:g}; the "
        f"largest is {largest} = {params[largest]:g}: parameters are decimals and in years",
        field="params",
    )
