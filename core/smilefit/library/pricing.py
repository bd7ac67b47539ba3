"""Prices and implied volatilities, on arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from smilefit.arguments import Dates, MarketLike, plain
from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.market import Market
from smilefit.pricing import black
from smilefit.pricing.american import Vanillas, european_prices
from smilefit.pricing.basis import Basis
from smilefit.pricing.no_vol import why_no_american_vol, why_no_vol
from smilefit.pricing.options import numbers, options_of
from smilefit.pricing.prices import Numbers, Prices, Reasons, price_options
from smilefit.pricing.request import PricedFrom
from smilefit.pricing.sources.transform import implied_vols


def price(
    model: str,
    params: Mapping[str, float],
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike | None = None,
    expiry: Dates | None = None,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    greeks: Iterable[str] = ("delta",),
    method: str = "auto",
    paces: Sequence[Any] | None = None,
) -> Prices:
    """Price options whose strikes, maturities (in years), types and exercise broadcast together.

    A maturity may also be a tenor, such as "3M". Dates go in `expiry`, in place of `maturity`.
    A fit that has `paces` needs them beside `params`.
    """
    fields = {"model": model, "params": params, "market": market, "paces": paces}
    basis = Basis.of(validated(PricedFrom, plain(fields)))
    return price_options(
        basis, options_of(strike, maturity, expiry, type, exercise), greeks, method
    )


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike | None = None,
    expiry: Dates | None = None,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: Literal[False] = False,
) -> Numbers: ...


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike | None = None,
    expiry: Dates | None = None,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: Literal[True],
) -> tuple[Numbers, Reasons]: ...


@np.errstate(all="ignore")
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike | None = None,
    expiry: Dates | None = None,
    type: ArrayLike = "call",
    exercise: ArrayLike = "european",
    explain: bool = False,
) -> Numbers | tuple[Numbers, Reasons]:
    """Black-Scholes volatilities of calls and puts; NaN where a price determines none.

    That of an American option is its European equivalent's, as in `price`.
    To learn why, `explain=True` gives a pair: the volatilities, and the reason for each NaN.
    """
    options = options_of(strike, maturity, expiry, type, exercise, price)
    if options.is_digital.any():
        raise InputError("a digital's price does not determine a volatility", field="type")
    checked = validated(Market, plain(market), "market")
    contracts, is_american = options.contracts(checked), options.flat(options.is_american)
    prices = quoted = options.flat(numbers(price, "price"))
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
        return options.shaped(vols)
    reasons, lacking = np.full(vols.size, "", object), np.flatnonzero(np.isnan(vols))
    reasons[lacking] = why_no_vol(prices, contracts, curve.carry(contracts.maturity), lacking)
    lacking = early[np.isnan(prices[early]) & np.isfinite(quoted[early])]
    reasons[lacking] = why_no_american_vol(quoted, contracts, checked.spot, lacking)
    return options.shaped(vols), options.shaped(reasons)
