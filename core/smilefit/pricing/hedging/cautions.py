"""Warnings where a Greek is what it is defined to be, and would still mislead."""

from collections.abc import Collection, Mapping

import numpy as np

from smilefit.base.notices import Notice, notice
from smilefit.models import Model
from smilefit.pricing.european.integrand import Integrand, typical_deviation

_MONTH = np.array([1 / 12])
# Today's volatility over the coming month's. Most fits of real chains have 0.85 to 1.2.
_PLAUSIBLE_RATIOS = (0.65, 2.0)


@np.errstate(all="ignore")
def about_greeks(
    model: Model, params: Mapping[str, float], greeks: Collection[str], has_american: bool
) -> list[Notice]:
    found = _about_vega(params) if "vega" in greeks else []
    if "min_variance_delta" in greeks:
        found += _about_min_variance(model, params, has_american)
    return found


def _about_vega(params: Mapping[str, float]) -> list[Notice]:
    if "v0_2" not in params:
        return []
    message = (
        f"vega is to the first factor's √v0 alone, which is {params['v0'] ** 0.5:.1%} beside the "
        f"second's {params['v0_2'] ** 0.5:.1%}, so it can miss most of a move in volatility: "
        "use black_vega"
    )
    return [notice("vega_of_one_factor", message, field="greeks")]


def _about_min_variance(
    model: Model, params: Mapping[str, float], has_american: bool
) -> list[Notice]:
    variance = Integrand(model, params).spot_variance
    if not np.isfinite(variance):
        message = (
            f"min_variance_delta is null: with these params {model.name} gives the spot no finite "
            "variance, as when upward jumps have too heavy a tail. Use black_delta, or bound that "
            "tail in the fit"
        )
        return [notice("infinite_variance", message, field="greeks")]
    found, half = [], np.array([0.5 + 0j])
    ahead = float((typical_deviation(model, params, _MONTH) ** 2 / _MONTH)[0])
    low, high = _PLAUSIBLE_RATIOS
    if ahead > 0 and not low**2 <= variance / ahead <= high**2:
        message = (
            f"min_variance_delta rests on today's volatility, which these params put at "
            f"{variance**0.5:.1%} and the coming month's at {ahead**0.5:.1%}. Quotes say little of "
            "today's alone: compare it with that of a simpler model, or use black_delta"
        )
        vols = {"today": variance**0.5, "coming_month": ahead**0.5}
        found.append(notice("odd_spot_volatility", message, field="greeks", **vols))
    # Only a jump makes the return of a claim that is due other than a multiple of the spot's.
    bend = 2 * model.covariance(half, np.zeros(1), params)[0].real / variance - 1
    if has_american and abs(bend) > 1e-3:
        message = (
            "under a model with jumps, min_variance_delta is only approximate for American "
            "options: near exercise it may be a few hundredths off"
        )
        found.append(notice("premium_across_jump", message, field="greeks"))
    return found
