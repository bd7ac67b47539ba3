"""Exotics, from parameters, a fit or a ranking."""

from collections.abc import Mapping, Sequence
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.progress import OnProgress
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult, RankedFit
from smilefit.library.arguments import MarketLike, plain
from smilefit.market import Market
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticsRequest, ExoticsResult
from smilefit.pricing.paces import PacePoint
from smilefit.pricing.stored_fit import on_fit


def price_exotics(
    model: str | CalibrationResult | ComparisonResult,
    params: Mapping[str, float] | None = None,
    market: MarketLike | None = None,
    *,
    products: Sequence[Mapping[str, Any]],
    on_progress: OnProgress | None = None,
    **controls: Any,
) -> ExoticsResult:
    """Price exotics. `products` and `controls` are the fields of POST /v1/exotics.

    `model` is a name, which needs `params` and `market`; or a fit, whose market `market` changes;
    or a ranking, which needs the `market` that it was fitted in.
    """
    fields = plain({"products": products, "market": market, **controls})
    if not isinstance(model, CalibrationResult | ComparisonResult):
        if params is None:
            raise InputError("params is missing: give them, or a fit for model", field="params")
        request = validated(ExoticsRequest, fields | {"model": model, "params": plain(params)})
        return respond.price_exotics(request, (), on_progress)
    if params is not None:
        raise InputError("a fit has its own params: leave them out", field="params")
    # No job made these fits, so any name will do to say what kind of source they are.
    if isinstance(model, CalibrationResult):
        request = validated(ExoticsRequest, fields | {"calibration": "given"})
        bases = [_basis(request, model, model.market)]
    else:
        if market is None:
            raise InputError("market is missing: give the one of the quotes", field="market")
        fitted_in = validated(Market, fields.pop("market"), "market")
        request = validated(ExoticsRequest, fields | {"comparison": "given"})
        bases = [
            _basis(request, fit, fitted_in)._replace(iv_rmse=fit.fit.iv_rmse)
            for fit in model.ranking
        ]
    return respond.price_exotics(
        request.model_copy(update={"comparison": None}), bases, on_progress
    )


def _basis(
    request: ExoticsRequest, fit: CalibrationResult | RankedFit, market: Market
) -> respond.Basis:
    paces = [PacePoint(**dict(pace)) for pace in fit.paces or ()]
    return respond.Basis(*on_fit(request, fit.model, fit.params, market, paces or None))
