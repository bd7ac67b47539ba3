"""Reasons to distrust a series or an estimate."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice, notice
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


def about_series(returns: Floats, sample: Sample, field: str) -> Iterator[Notice]:
    """`field` is the request's that has the series."""
    if (unchanged := np.mean(returns == 0)) >= _STALE_SHARE:
        message = (
            f"{unchanged:.0%} of the returns are exactly zero, as with stale prices or filled-in "
            "holidays. A jump model reads them as a low vol with many jumps: drop the repeated "
            "prices, or use a longer period"
        )
        yield notice("stale_prices", message, field=field, share=unchanged)
    if sample.vol > _PERCENT_LIKE_VOL:
        message = (
            f"the series has a volatility of {sample.vol:.0%} a year: check that returns are "
            f"decimals (0.01 is 1%) and that periods_per_year is {sample.periods_per_year:g}"
        )
        yield notice("returns_too_volatile", message, field=field, vol=sample.vol)
    if returns.min() > 0:
        message = (
            "every return is above zero: check that they are log returns, not prices or ratios"
        )
        yield notice("returns_all_positive", message, field=field)
    index = int(np.abs(returns).argmax())
    if abs(returns[index]) > max(_SPLIT_LIKE, 10 * sample.unit):
        move = np.expm1(returns[index])
        message = (
            f"return {index + 1} of {returns.size} moves the price by {move:+.0%}: check that it "
            "is no split or wrong price"
        )
        yield notice("suspected_split", message, field=field, index=index, move=move)


def about_estimate(
    law: Law, maximum: Maximum, uncertainty: Uncertainty, field: str
) -> Iterator[Notice]:
    if not maximum.converged:
        message = "the search ended short of a maximum: a higher likelihood may exist"
        yield notice("not_converged", message)
    figures, sample = law.figures(maximum.point), law.sample
    if "intensity" not in figures:
        return
    if sample.size < _SHORT:
        message = f"{sample.size:.0f} returns are few for a model with jumps: use {_SHORT} or more"
        yield notice("short_series", message, field=field, count=int(sample.size))
    yield from _separation(law, maximum, uncertainty)
    if abs(figures["total_vol"] / sample.vol - 1) > _VOL_MISMATCH:
        message = (
            f"total_vol is {figures['total_vol']:.3g}, but the series has a volatility of "
            f"{sample.vol:.3g}: the model's jumps do not match its largest moves"
        )
        yield notice("total_vol_mismatch", message, field="model", vol=sample.vol)
    held = [each.name for each in compress(law.coordinates, at_limit(law, maximum.point))]
    if maximum.is_on_floor:
        message = (
            f"vol is {figures['vol']:.4g}, at its floor of {VOL_FLOOR:.0%} of a typical return: "
            "the floor sets it, since the likelihood would go on rising"
        )
        yield notice("vol_at_floor", message, field=field)
    if held:
        listed = ", ".join(f"{name} = {figures[name]:.4g}" for name in held)
        message = f"at a bound of the search: {listed}, which the standard errors take as fixed"
        yield notice("parameters_at_bound", message, parameters=held)
    if vague := [name for name in law.params if _is_vague(name, figures, uncertainty)]:
        message = f"the returns say little about {', '.join(vague)}: see the standard errors"
        yield notice("not_identified", message, parameters=vague)


def _separation(law: Law, maximum: Maximum, uncertainty: Uncertainty) -> Iterator[Notice]:
    figures, sample = law.figures(maximum.point), law.sample
    rate = figures["intensity"] / sample.periods_per_year
    vol_error = uncertainty.standard_errors["vol"]
    gain = maximum.log_likelihood - sample.normal_log_likelihood
    if 2 * gain < (law.dimension - 2) * np.log(sample.size):
        message = (
            f"{_APART}: jumps raise the log-likelihood by only {max(gain, 0):.2f}, and "
            "black_scholes has the better BIC. Use that model"
        )
        yield notice("jumps_not_significant", message, field="model")
    elif rate > 1 or vol_error is None or vol_error > 0.25 * figures["vol"]:
        many = f"the estimate has {rate:.1f} small jumps in each period"
        message = (
            f"{_APART}: {many if rate > 1 else 'the returns do not determine vol'}; total_vol, "
            f"{figures['total_vol']:.3g}, is firmer than its split between the two"
        )
        yield notice("jumps_not_separable", message, jumps_per_period=rate)


def _is_vague(name: str, figures: dict[str, float], uncertainty: Uncertainty) -> bool:
    error = uncertainty.standard_errors[name]
    # A mean near zero is no fault, so it is judged against the size of a jump.
    scale = np.hypot(figures[name], figures["jump_std"]) if name == "jump_mean" else figures[name]
    return error is None or bool(error > 0.5 * scale)
