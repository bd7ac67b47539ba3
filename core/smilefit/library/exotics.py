"""Exotics, from parameters, a fit or a ranking."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from smilefit.arguments import MarketLike, plain
from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.display.frames import columns_of
from smilefit.display.progress import ShowProgress, watching
from smilefit.estimation import EstimationResult
from smilefit.library.inputs.keywords import ExoticsControls, spelled_out
from smilefit.pricing.basis import Fitted, for_fit_at_hand
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticsRequest, ExoticsResult
from smilefit.pricing.quoted_strikes import QuotedStrikes


@spelled_out(ExoticsRequest)
def price_exotics(
    model: str | CalibrationResult | EstimationResult | ComparisonResult,
    params: Mapping[str, float] | None = None,
    market: MarketLike | None = None,
    *,
    products: Sequence[Mapping[str, Any]],
    progress: ShowProgress = False,
    **controls: Unpack[ExoticsControls],
) -> ExoticsResult:
    """Price exotics. `products` and `controls` are the fields of POST /v1/exotics.

    `model` is a name, which needs `params` and `market`. Or it is a fit or a ranking, and `market`
    holds any changes to their own.
    """
    fields = plain({"products": products, "market": market, **controls})
    request, fits = _request(model, params, fields)
    with watching(progress) as on_progress:
        return respond.price_exotics(request, fits, on_progress)


def _request(
    model: str | CalibrationResult | EstimationResult | ComparisonResult,
    params: Mapping[str, float] | None,
    fields: dict[str, Any],
) -> tuple[ExoticsRequest, list[Fitted]]:
    if not isinstance(model, CalibrationResult | EstimationResult | ComparisonResult):
        if params is None:
            message = "params is missing: give them, or a fit for model"
            raise InputError(message, field="params", code="missing_field")
        return validated(ExoticsRequest, fields | {"model": model, "params": plain(params)}), []
    if params is not None:
        message = "a fit has its own params: leave them out"
        raise InputError(message, field="params", code="conflicting_fields")
    if not isinstance(model, ComparisonResult):
        return for_fit_at_hand(ExoticsRequest, fields), [_fitted(model)]
    fits = [replace(_fitted(fit), is_ranked=True) for fit in model.ranking]
    return for_fit_at_hand(ExoticsRequest, fields, "comparison"), fits


def _fitted(fit: CalibrationResult | EstimationResult) -> Fitted:
    own = Fitted.of(vars(fit))
    if isinstance(fit, EstimationResult):
        return own
    return replace(
        own,
        iv_rmse=fit.iv_rmse,
        alternatives=[Fitted.of({"model": fit.model, **vars(each)}) for each in fit.alternatives],
        quoted=QuotedStrikes.of(columns_of(fit, "quotes"), own.market),
    )
