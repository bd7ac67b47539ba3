"""Reasons to distrust a series or an estimate."""

from collections.abc import Iterator

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.result import Uncertainty
from smilefit.estimation.laws import VOL_FLOOR, Law
from smilefit.estimation.sample import Sample
from smilefit.estimation.search import Maximum
from smilefit.estimation.uncertainty import at_limit

_STALE_SHARE = 0.05
_SHORT = 250
_VOL_MISMATCH = 0.1
_PERCENT_LIKE_VOL = 3.0
# A three-for-two split, the smallest usual one, is a log return of −0.405.
_SPLIT_LIKE = 0.35
_APART = "jumps and diffusion cannot be told apart"


def series_warnings(returns: Floats, sample: Sample) -> Iterator[str]:
    unchanged = np.mean(returns == 0)
    if unchanged >= _STALE_SHARE:
        yield (
            f"{unchanged:.0%} of the returns are exactly zero, as with stale prices or filled-in "
            "holidays. A jump model reads them as a low vol with many jumps: drop the repeated "
            "prices, or use a longer period"
        )
    vol = returns.std() * np.sqrt(sample.periods_per_year)
    if vol > _PERCENT_LIKE_VOL:
        yield (
            f"the series has a volatility of {vol:.0%} a year: check that returns are decimals "
            f"(0.01 is 1%) and that periods_per_year is {sample.periods_per_year:g}"
        )
    if returns.min() > 0:
        yield "every return is above zero: check that these are log returns, not prices or ratios"
    index = int(np.abs(returns).argmax())
    if abs(returns[index]) > max(_SPLIT_LIKE, 10 * sample.unit):
        yield (
            f"return {index + 1} of {returns.size} moves the price by "
            f"{np.expm1(returns[index]):+.0%}: check that it is no split or wrong price"
        )


def estimate_warnings(
    law: Law, maximum: Maximum, uncertainty: Uncertainty, gain_over_normal: float
) -> Iterator[str]:
    if not maximum.converged:
        yield "the search ended short of a maximum: a higher likelihood may exist"
    figures = law.figures(maximum.point)
    if "intensity" not in figures:
        return
    sample = law.sample
    if sample.size < _SHORT:
        yield f"{sample.size:.0f} returns are few for a model with jumps: use {_SHORT} or more"
    yield from _separation(law, figures, uncertainty, gain_over_normal)
    observed = sample.deviation * sample.unit * np.sqrt(sample.periods_per_year)
    if abs(figures["total_vol"] / observed - 1) > _VOL_MISMATCH:
        yield (
            f"total_vol is {figures['total_vol']:.3g}, but the series has a volatility of "
            f"{observed:.3g}: the model's jumps do not match its largest moves"
        )
    for coordinate, held in zip(law.coordinates, at_limit(law, maximum.point), strict=True):
        if held:
            yield _limit_warning(coordinate.name, figures[coordinate.name])
    vague = [name for name in law.params if _is_vague(name, figures, uncertainty)]
    if vague:
        yield f"the returns say little about {', '.join(vague)}: see the standard errors"


def _separation(
    law: Law, figures: dict[str, float], uncertainty: Uncertainty, gain: float
) -> Iterator[str]:
    rate = figures["intensity"] / law.sample.periods_per_year
    vol_error = uncertainty.standard_errors["vol"]
    advice = f"total_vol, {figures['total_vol']:.3g}, is firmer than its split between the two"
    if 2 * gain < (law.dimension - 2) * np.log(law.sample.size):
        yield (
            f"{_APART}: jumps raise the log-likelihood by only {max(gain, 0):.2f}, and "
            "black_scholes has the better BIC. Use that model"
        )
    elif rate > 1:
        yield f"{_APART}: the estimate has {rate:.1f} small jumps in each period; {advice}"
    elif vol_error is None or vol_error > 0.25 * figures["vol"]:
        yield f"{_APART}: the returns do not determine vol; {advice}"


def _limit_warning(name: str, value: float) -> str:
    if name == "vol":
        reason = (
            f"its floor, {VOL_FLOOR:.0%} of a typical return, which keeps the likelihood bounded"
        )
    else:
        reason = "a limit of the search"
    return f"{name} is {value:.4g}, at {reason}; the other standard errors take it as fixed"


def _is_vague(name: str, figures: dict[str, float], uncertainty: Uncertainty) -> bool:
    error = uncertainty.standard_errors[name]
    # A mean near zero is no fault, so it is judged against the size of a jump.
    scale = np.hypot(figures[name], figures["jump_std"]) if name == "jump_mean" else figures[name]
    return error is None or bool(error > 0.5 * scale)
