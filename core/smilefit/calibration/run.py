"""A calibration from end to end."""

from typing import cast

import numpy as np

from smilefit.base.errors import SmilefitError
from smilefit.base.progress import OnProgress
from smilefit.base.table_field import held_table
from smilefit.calibration import tables
from smilefit.calibration.objective.exact import reprice
from smilefit.calibration.preparation import Prepared, prepare
from smilefit.calibration.request import CalibrationRequest, Quote
from smilefit.calibration.result import (
    CalibrationResult,
    Errors,
    Fit,
    QuoteFit,
    RegularizationReport,
)
from smilefit.calibration.search.factors import put_faster_factor_first
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.regularization import regularized
from smilefit.calibration.search.state import Explored
from smilefit.calibration.trust import warnings
from smilefit.calibration.trust.misfit import about_misfit
from smilefit.calibration.trust.rivals import alternatives
from smilefit.calibration.trust.uncertainty import assess
from smilefit.pricing.request import Exercise


@np.errstate(all="ignore")
def check_calibration(request: CalibrationRequest) -> None:
    """Raise InputError for whatever `calibrate` would refuse."""
    prepare(request, Monitor(None, None))


@np.errstate(all="ignore")
def calibrate(
    request: CalibrationRequest,
    on_progress: OnProgress | None = None,
    explored: Explored | None = None,
) -> CalibrationResult:
    """The calibrations of one comparison may share an `explored`, at first empty."""
    prepared = prepare(request, Monitor(request.time_limit, on_progress), explored)
    regularization = None
    if request.regularization:
        regularization = regularized(
            prepared.search, prepared.method, request.regularization, prepared.prior
        )
    else:
        prepared.method(prepared.search)
    return _result(request, prepared, regularization)


def _exercise(request: CalibrationRequest) -> Exercise:
    """Converted quotes carry their originals, through a data frame and a replayed request too."""
    quotes = held_table(request, "quotes", Quote)
    originals = quotes.columns.keys() & {"american_price", "american_bid", "american_ask"}
    is_converted = any(np.isfinite(quotes.numbers(name)).any() for name in originals)
    return "american" if is_converted else "european"


def _result(
    request: CalibrationRequest, prepared: Prepared, regularization: RegularizationReport | None
) -> CalibrationResult:
    search, is_held_out = prepared.search, prepared.is_held_out
    put_faster_factor_first(search)
    best, model, monitor = search.best, search.model, search.monitor
    monitor.enter("report", 0.97)
    pricing = best.pricing
    if is_held_out.any():
        pricing = reprice(model, best.params, search.quotes_under(best.params, prepared.surface))
    if not np.isfinite(best.objective + pricing.iv_errors.sum()):
        raise SmilefitError(
            f"the search found no parameters with which {model.name} prices all the quotes: "
            "loosen fixed and bounds, or give another initial"
        )
    errors = tables.errors_over(pricing, ~is_held_out)
    landscape = search.landscape_at(best)
    assessment = assess(search, landscape)
    about_search = [
        *warnings.about_convergence(search, landscape),
        *about_misfit(request, search),
    ]
    aic, bic = tables.information_criteria(search)
    limit = request.publish_if.max_iv_rmse if request.publish_if else np.inf
    result = CalibrationResult.model_construct(
        model=model.name,
        params=search.own_params(best),
        term_structure=request.term_structure,
        paces=tables.pace_table(prepared, best),
        exercise=_exercise(request),
        published=request.underlying is not None and errors["iv_rmse"] <= limit,
        market=prepared.market,
        aic=aic,
        bic=bic,
        out_of_sample=Errors(**tables.errors_over(pricing, is_held_out))
        if is_held_out.any()
        else None,
        stages=search.stages,
        expiries=tables.expiry_table(pricing, is_held_out),
        quotes=cast(list[QuoteFit], tables.quote_table(pricing, is_held_out)),
        excluded=prepared.excluded,
        uncertainty=assessment.uncertainty,
        alternatives=alternatives(prepared),
        regularization=regularization,
        warnings=[],
        fit=Fit(
            **errors,
            objective=best.objective,
            evaluations=monitor.evaluations,
            seconds=monitor.seconds,
        ),
    )
    if monitor.was_cut_short:
        result.warnings.append(
            f"the time limit (time_limit = {request.time_limit:g} s) ended the search: this is "
            "the best fit so far"
        )
    if errors["iv_rmse"] > limit:
        result.warnings.append(
            f"not published: iv_rmse {errors['iv_rmse']:.4g} is above "
            f"publish_if.max_iv_rmse {limit:g}"
        )
    result.warnings.extend(about_search)
    result.warnings.extend(prepared.market.warnings())
    result.warnings.extend(warnings.about_carry(pricing.surface))
    if request.objective != "price" and request.weighting == "equal":
        result.warnings.extend(warnings.about_vague_quotes(best.pricing.surface))
    result.warnings.extend(warnings.about_result(result, pricing))
    result.warnings.extend(warnings.about_parameters(search, assessment.unidentified))
    result.warnings.extend(warnings.about_standard_errors(search, assessment.uncertainty))
    return result
