"""A calibration from end to end."""

from typing import Any, cast

import numpy as np

from smilefit.base.errors import SmilefitError
from smilefit.base.notices import noticed
from smilefit.base.progress import OnProgress
from smilefit.calibration import tables
from smilefit.calibration.marking.run import mark
from smilefit.calibration.objective.exact import reprice
from smilefit.calibration.preparation import Prepared, prepare
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.result import CalibrationResult, Errors, Fit, RegularizationReport
from smilefit.calibration.search.factors import put_faster_factor_first
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.regularization import regularized
from smilefit.calibration.search.state import Explored
from smilefit.calibration.trust import diagnostics
from smilefit.calibration.trust.misfit import about_misfit
from smilefit.calibration.trust.rivals import about_rivals, alternatives
from smilefit.calibration.trust.uncertainty import assess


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
    search, regularization = prepared.search, None
    if request.regularization:
        regularization = regularized(search, prepared.method, request.regularization)
    else:
        prepared.method(search)
    put_faster_factor_first(search)
    return _result(prepared, regularization)


def _result(prepared: Prepared, regularization: RegularizationReport | None) -> CalibrationResult:
    search, is_held_out = prepared.search, prepared.is_held_out
    request, model, best, monitor = search.goal.request, search.model, search.best, search.monitor
    monitor.enter("report", 0.97)
    pricing, out_of_sample = best.pricing, None
    if not prepared.is_modelled.all():
        pricing = reprice(model, best.params, search.quotes_under(best.params, prepared.surface))
    if is_held_out.any():
        out_of_sample = Errors(**tables.errors_over(pricing, is_held_out))
    if not np.isfinite(best.objective + pricing.iv_errors.sum()):
        raise SmilefitError(
            f"the search found no parameters with which {model.name} prices all the quotes: "
            "loosen fixed and bounds, or give another initial",
            code="no_fit_found",
        )
    landscape = search.landscape_at(best)
    uncertainty, unidentified = assess(search, landscape)
    rivals = alternatives(prepared)
    about_model = [
        *diagnostics.about_vols(search, pricing),
        *diagnostics.about_search(search, landscape),
        *about_misfit(search),
        *about_rivals(rivals),
        *diagnostics.about_noise_level(search, regularization),
        *diagnostics.about_bounds(search),
        *diagnostics.about_identification(search, uncertainty, unidentified),
        *diagnostics.about_feller(best.params),
    ]
    if marking := (mark(prepared, pricing) if request.marks else None):
        about_model = [*marking.notices, *diagnostics.under_marks(about_model)]
    fit = Fit(
        **tables.errors_over(pricing, prepared.is_modelled),
        objective=best.objective,
        evaluations=monitor.evaluations,
        seconds=monitor.seconds,
    )
    refusals = list(diagnostics.about_publication(request, marking.marks if marking else fit))
    # A fault of the input may be the cause of all the rest, so it comes first.
    notices = [*diagnostics.about_quotes(prepared, pricing), *about_model, *refusals]
    aic, bic = tables.information_criteria(search)
    return CalibrationResult.model_construct(
        **noticed(notices),
        model=model.name,
        params=search.own_params(best),
        term_structure=request.term_structure,
        paces=tables.pace_table(prepared, best),
        exercise=prepared.exercise,
        published=request.underlying is not None and not refusals,
        market=prepared.market,
        aic=aic,
        bic=bic,
        out_of_sample=out_of_sample,
        stages=search.stages,
        expiries=tables.expiry_table(pricing, is_held_out),
        quotes=cast(Any, tables.quote_table(pricing, is_held_out, marking)),
        excluded=prepared.excluded,
        uncertainty=uncertainty,
        alternatives=rivals,
        regularization=regularization,
        fit=fit,
        marks=marking and marking.marks,
    )
