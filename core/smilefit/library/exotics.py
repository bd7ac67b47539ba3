"""Exotics, from parameters, a fit or a ranking."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult, RankedFit
from smilefit.library.arguments import MarketLike, plain
from smilefit.library.display.progress import ShowProgress, watching
from smilefit.library.inputs.keywords import ExoticsControls, spelled_out
from smilefit.library.results.exotics import ExoticsResult
from smilefit.market import Market
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.paces import PacePoint
from smilefit.pricing.stored_fit import on_fit


@spelled_out(ExoticsRequest)
def price_exotics(
    model: str | CalibrationResult | ComparisonResult,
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
    with watching(progress) as on_progress:
        found = respond.price_exotics(*_request(model, params, fields), on_progress)
    return ExoticsResult.of(found)


def _request(
    model: str | CalibrationResult | ComparisonResult,
    params: Mapping[str, float] | None,
    fields: dict[str, Any],
) -> tuple[ExoticsRequest, list[respond.Basis]]:
    if not isinstance(model, CalibrationResult | ComparisonResult):
        if params is None:
            raise InputError("params is missing: give them, or a fit for model", field="params")
        return validated(ExoticsRequest, fields | {"model": model, "params": plain(params)}), []
    if params is not None:
        raise InputError("a fit has its own params: leave them out", field="params")
    # No job made these fits, so any id will do to say what kind of source they are.
    source = "calibration" if isinstance(model, CalibrationResult) else "comparison"
    request = validated(ExoticsRequest, fields | {source: "given"}).model_copy(
        update={source: None}
    )
    if isinstance(model, CalibrationResult):
        return request, [_basis(request, model, model.market)]
    return request, [
        _basis(request, fit, model.market)._replace(iv_rmse=fit.fit.iv_rmse)
        for fit in model.ranking
    ]


def _basis(
    request: ExoticsRequest, fit: CalibrationResult | RankedFit, market: Market | None
) -> respond.Basis:
    paces = [PacePoint(**dict(pace)) for pace in fit.paces or ()]
    return respond.Basis(*on_fit(request, fit.model, fit.params, market, paces or None))
