"""Prices and implied volatilities, on arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.base.schema import Request
from smilefit.base.validation import validated
from smilefit.library.arguments import MarketLike, broadcast, plain
from smilefit.market import Market
from smilefit.models import ModelName, Params, find_model
from smilefit.pricing import black
from smilefit.pricing.american import Vanillas, european_prices
from smilefit.pricing.early_exercise import value_with_exercise
from smilefit.pricing.hedging.cautions import greek_warnings
from smilefit.pricing.no_vol import why_no_american_vol, why_no_vol
from smilefit.pricing.odd_carry import carry_warnings
from smilefit.pricing.paces import Paces, on_paces
from smilefit.pricing.request import Exercise, Formula, Greek, OptionType
from smilefit.pricing.respond import doubts_about, input_warnings, no_vol_reasons
from smilefit.pricing.valuation import Contracts, implied_vols

# For each option, why it has no implied volatility; an empty text where it has one.
Reasons: TypeAlias = NDArray[np.object_]


@dataclass(frozen=True)
class Prices:
    """Arrays in the shape of the options. NaN is no finite answer; None was not asked for."""

    price: Floats
    implied_vol: Floats
    error_estimate: Floats
    warnings: list[str]
    delta: Floats | None = None
    gamma: Floats | None = None
    vega: Floats | None = None
    theta: Floats | None = None
    rho: Floats | None = None
    parameters: dict[str, Floats] = field(default_factory=dict)
    implied_vol_reason: Reasons | None = None
    black_delta: Floats | None = None
    black_gamma: Floats | None = None
    black_vega: Floats | None = None
    min_variance_delta: Floats | None = None


class _Pricing(Request):
    model: ModelName
    params: Params
    market: Market
    paces: Paces | None
    greeks: list[Greek]
    method: Formula


def price(
    model: str,
    params: Mapping[str, float],
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    greeks: Iterable[str] = ("delta",),
    method: str = "auto",
    paces: Sequence[Any] | None = None,
) -> Prices:
    """Price options whose strikes, maturities (in years), types and exercise broadcast together.

    A fit that has `paces` needs them beside its `params`.
    """
    fields = {
        "model": model,
        "params": params,
        "market": market,
        "paces": paces,
        "greeks": greeks,
        "method": method,
    }
    asked = validated(_Pricing, plain(fields))
    contracts, is_american, shape = _contracts(strike, maturity, type, exercise)
    found = on_paces(find_model(asked.model), asked.paces, asked.market)
    values = found.checked(asked.params)
    valuation = value_with_exercise(
        found,
        values,
        asked.market,
        contracts,
        is_american,
        asked.greeks,
        asked.method,
    )
    doubts = doubts_about(valuation, asked.method)
    reasons = np.full(valuation.price.size, "", object)
    for row, reason in no_vol_reasons(valuation, contracts).items():
        reasons[row] = reason
    shaped = {name: amounts.reshape(shape) for name, amounts in valuation.greeks.items()}
    return Prices(
        valuation.price.reshape(shape),
        valuation.implied_vol.reshape(shape),
        (valuation.errors["price"] + valuation.premium_error).reshape(shape),
        input_warnings(asked.params, asked.market)
        + carry_warnings(asked.market, contracts.maturity, asked.greeks)
        + greek_warnings(found, values, asked.greeks, bool(is_american.any()))
        + [f"option {row}: {doubt}" for row, own in sorted(doubts.items()) for doubt in own],
        parameters={
            name.partition(".")[2]: shaped.pop(name) for name in list(shaped) if "." in name
        },
        implied_vol_reason=reasons.reshape(shape),
        **shaped,
    )


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: Literal[False] = False,
) -> Floats: ...


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: Literal[True],
) -> tuple[Floats, Reasons]: ...


@np.errstate(all="ignore")
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: bool = False,
) -> Floats | tuple[Floats, Reasons]:
    """Black-Scholes volatilities of calls and puts; NaN where a price determines none.

    That of an American option is its European equivalent's, as in `price`.
    To learn why, `explain=True` gives a pair: the volatilities, and the reason for each NaN.
    """
    contracts, is_american, shape = _contracts(strike, maturity, type, exercise, price)
    if contracts.is_digital.any():
        raise InputError("a digital's price does not determine a volatility", field="type")
    checked = validated(Market, plain(market), "market")
    prices = quoted = np.broadcast_to(_numbers(price, "price"), shape).ravel()
    curve, early = checked.forward_curve(), np.flatnonzero(is_american & (contracts.maturity > 0))
    if early.size:
        prices = quoted.copy()
        prices[early] = european_prices(curve, Vanillas(*contracts[:3]).take(early), quoted[early])
    vols = np.empty(prices.size)
    for start in range(0, vols.size, black.BLOCK):
        rows = slice(start, start + black.BLOCK)
        t = contracts.maturity[rows]
        carry = curve.carry(t)
        k = np.log(contracts.strike[rows] / carry.forward)
        intrinsic = black.intrinsic(k, contracts.is_call[rows])
        otm = prices[rows] / (carry.discount * carry.forward) - intrinsic
        # An option in the money is known only to the rounding of the forward and the strike.
        doubt = (intrinsic > 0) * (1.0 + intrinsic) * (4 * np.finfo(float).eps)
        vols[rows] = implied_vols(k, t, otm, doubt)
    if not explain:
        return vols.reshape(shape)
    reasons, lacking = np.full(vols.size, "", object), np.flatnonzero(np.isnan(vols))
    reasons[lacking] = why_no_vol(prices, contracts, curve.carry(contracts.maturity), lacking)
    lacking = early[np.isnan(prices[early]) & np.isfinite(quoted[early])]
    reasons[lacking] = why_no_american_vol(quoted, contracts, checked.spot, lacking)
    return vols.reshape(shape), reasons.reshape(shape)


def _numbers(given: ArrayLike, name: str) -> Floats:
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "fiu" or not numbers.size:
        raise InputError(f"{name} must hold one or more numbers, not {given!r:.60}", field=name)
    return numbers.astype(float, copy=False)


def _contracts(
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    exercise: ArrayLike,
    price: ArrayLike = 0.0,
) -> tuple[Contracts, Mask, tuple[int, ...]]:
    """The options, which of them are American, and the shape that they came in."""
    styles = np.asarray(exercise, str)
    is_american = styles == "american"
    strikes, t, kinds = (
        _numbers(strike, "strike"),
        _numbers(maturity, "maturity"),
        np.asarray(kind, str),
    )
    # Comparing text is slow, and a type too long for the array cannot be in it.
    is_kind = {
        name: kinds == name if 4 * len(name) <= kinds.itemsize else np.zeros(kinds.shape, bool)
        for name in get_args(OptionType)
    }
    for name, given, is_valid, rule in (
        ("strike", strikes, (strikes > 0) & (strikes < np.inf), "a positive number"),
        ("maturity", t, (t >= 0) & (t <= MAX_MATURITY), f"0 to {MAX_MATURITY:g} years"),
        ("type", kinds, np.any(list(is_kind.values()), axis=0), " or ".join(is_kind)),
        ("exercise", styles, is_american | (styles == "european"), " or ".join(get_args(Exercise))),
    ):
        if not is_valid.all():
            raise InputError(f"{name} has {given[~is_valid][0]}: use {rule}", field=name)
    named = {"strike": strikes, "maturity": t, "type": kinds, "exercise": styles, "price": price}
    shape = broadcast(named)[0].shape
    is_call = is_kind["call"] | is_kind["digital_call"]
    is_digital = is_kind["digital_call"] | is_kind["digital_put"]
    columns = (
        np.broadcast_to(column, shape).ravel() for column in (strikes, t, is_call, is_digital)
    )
    return Contracts(*columns), np.broadcast_to(is_american, shape).ravel(), shape
