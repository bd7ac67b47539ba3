"""A short cut for the commonest request: one call or put, with at most its delta and gamma.

On arrays of one, numpy's overhead is nearly all of the general pricer's time. Here Lewis's
integral is one fixed trapezoid rule in x, for u = sinh(x) / 2, where it converges geometrically;
every other node gives a second opinion. At any doubt the general pricer takes over.
"""

from collections.abc import Collection, Mapping
from math import exp, log, sqrt

import numpy as np

from smilefit.market import Market
from smilefit.models import Model
from smilefit.pricing import black
from smilefit.pricing.request import OptionPrice
from smilefit.pricing.valuation import own_carry

GREEKS = frozenset({"delta", "gamma"})
_TOLERANCES = (1e-11, 1e-9, 1e-7)
_LEAST_PRICE, _MOST_SHARE, _MOST_LOG_MONEYNESS = 1e-4, 0.99, 3.0

_STEP = 0.04
_X = _STEP * np.arange(224)
_Z = 0.5 + 0.5j * np.sinh(_X)
_WEIGHTS = np.where(_X > 0, 1.0, 0.5) * (_STEP * 0.5 * np.cosh(_X) / np.pi)
# Rows: price, delta and gamma; then how far the coarser rule is from each.
_RULE = _WEIGHTS * np.array([1.0 / (_Z * (_Z - 1.0)), 1.0 / (_Z - 1.0), np.ones_like(_Z)])
_RULES = np.vstack([_RULE, _RULE * (-1.0) ** np.arange(_X.size)])
_STRIKE_POWER = 1.0 - _Z
_LOG_NEGLIGIBLE = -30.0


@np.errstate(all="ignore")
def price_single(
    model: Model,
    params: Mapping[str, float],
    market: Market,
    strike: float,
    t: float,
    is_call: bool,
    greeks: Collection[str],
) -> OptionPrice | None:
    """None wherever the fixed rule cannot vouch for every number."""
    if t <= 0:
        return None
    carry = own_carry(model, params, market, np.array(t))
    forward, discount = carry.forward.item(), carry.discount.item()
    if not 0 < forward < np.inf or not exp(-_MOST_LOG_MONEYNESS) < strike / forward < exp(
        _MOST_LOG_MONEYNESS
    ):
        return None
    k = log(strike / forward)
    exponent = model.exponent(_Z, t, params).value
    if not exponent[-1].real < _LOG_NEGLIGIBLE:
        return None
    # A modulus that climbs steeply may have narrow peaks between the nodes.
    if model.ripples and (exponent.real[1:] - exponent.real[:-1]).max() > 0.5:
        return None
    sums = (_RULES @ np.exp(exponent + k * _STRIKE_POWER)).tolist()
    price, delta, gamma = (total.real for total in sums[:3])
    ceiling = exp(min(k, 0.0))
    otm = price + ceiling
    is_sure = all(abs(gap.real) < most for gap, most in zip(sums[3:], _TOLERANCES, strict=True))
    if not (is_sure and _LEAST_PRICE < otm < _MOST_SHARE * ceiling):
        return None

    payoff = max(forward - strike if is_call else strike - forward, 0.0)
    per_spot = discount * forward / market.spot
    result: OptionPrice = {
        "price": discount * (forward * otm + payoff),
        "implied_vol": float(black.implied_deviation(k, otm)) / sqrt(t),
    }
    if "delta" in greeks:
        result["delta"] = per_spot * (min(max(delta, -1.0), 0.0) + is_call)
    if "gamma" in greeks:
        result["gamma"] = per_spot * max(gamma, 0.0) / market.spot
    return result
