"""How far a price moves across models, and across a fit's alternatives.

A range covers only the models that were compared, each at one set of parameters.
"""

from collections.abc import Sequence

from smilefit.base.errors import InputError
from smilefit.base.notices import notice, noticed
from smilefit.pricing.exotics.request import ExoticPrice, ExoticResult, ModelPrice
from smilefit.pricing.notices import merged

_WORSE_BY_FACTOR, _WORSE_BY_AMOUNT = 2.0, 0.005
# Alternatives draw a warning if their range is above this share of the price, and these tolerances.
_NOTABLE_SHARE, _NOTABLE_ERRORS = 0.01, 5.0


def error_limit(errors: Sequence[float], given: float | None) -> float:
    """The largest error of a fit that counts as good."""
    if given is not None and given < min(errors):
        raise InputError(
            f"max_iv_rmse is {given:g}, and the best fit's error is {min(errors):.3g}: allow more",
            field="max_iv_rmse",
        )
    return given or max(_WORSE_BY_FACTOR * min(errors), min(errors) + _WORSE_BY_AMOUNT)


def across_models(
    by_model: dict[str, ModelPrice], limit: float, lead: str | None = None
) -> ExoticResult:
    """Its own numbers are the `lead`'s, or else those of the first model that fits well."""
    good = {model: each for model, each in by_model.items() if each.fits_well}
    model = lead or next(iter(good))
    best = good[model]
    further = {
        name: [at for at in each.notices if at not in best.notices] for name, each in good.items()
    }
    notices = best.notices + merged(further, "models")
    if len(good) == 1:
        message = (
            f"only {model} fits within {limit:.3g}, so the range shows no model risk: "
            "compare more models, or raise max_iv_rmse"
        )
        notices.append(notice("one_model_fits", message, field="max_iv_rmse", limit=limit))
    own = {name: getattr(best, name) for name in ExoticPrice.model_fields} | noticed(notices)
    own["tolerance_met"] = all(each.tolerance_met for each in good.values())
    amounts = [each.price for each in good.values()]
    return ExoticResult(**own, model=model, by_model=by_model, range=(min(amounts), max(amounts)))


def across_alternatives(
    result: ExoticResult, others: Sequence[ExoticPrice], tolerance: float
) -> ExoticResult:
    """`tolerance` is in the price's units."""
    if not others:
        return result
    amounts, notices = [each.price for each in (result, *others)], list(result.notices)
    low, high = min(amounts), max(amounts)
    noise = max(tolerance, *(each.standard_error or 0.0 for each in (result, *others)))
    if high - low > max(_NOTABLE_SHARE * abs(result.price), _NOTABLE_ERRORS * noise):
        message = (
            f"the fit's alternatives, which fit the quotes about as well, price this from "
            f"{low:.5g} to {high:.5g}: a standard error is only that of the simulation"
        )
        notices.append(notice("alternatives_disagree", message, range=[low, high]))
    return result.model_copy(update={"alternatives_range": (low, high), **noticed(notices)})
