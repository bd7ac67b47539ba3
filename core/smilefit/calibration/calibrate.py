"""A calibration from end to end."""

import numpy as np

from smilefit.base.errors import SmilefitError
from smilefit.base.progress import OnProgress
from smilefit.calibration import cautions, report
from smilefit.calibration.exact import reprice
from smilefit.calibration.misfit import about_misfit
from smilefit.calibration.monitor import Monitor
from smilefit.calibration.regularization import regularized
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.result import CalibrationResult, Errors, Fit, RegularizationReport
from smilefit.calibration.setup import Setup, set_up
from smilefit.calibration.uncertainty import assess


@np.errstate(all="ignore")
def check_calibration(request: CalibrationRequest) -> None:
    """Raise InputError for whatever `calibrate` would refuse."""
    set_up(request, Monitor(None, None))


@np.errstate(all="ignore")
def calibrate(
    request: CalibrationRequest, on_progress: OnProgress | None = None
) -> CalibrationResult:
    setup = set_up(request, Monitor(request.time_limit, on_progress))
    regularization = None
    if request.regularization:
        regularization = regularized(
            setup.fitting, setup.search, request.regularization, setup.prior
        )
    else:
        setup.search(setup.fitting)
    return _result(request, setup, regularization)


def _result(
    request: CalibrationRequest, setup: Setup, regularization: RegularizationReport | None
) -> CalibrationResult:
    fitting, is_held_out = setup.fitting, setup.is_held_out
    best, model, monitor = fitting.best, fitting.model, fitting.monitor
    monitor.enter("report", 0.97)
    pricing = best.pricing
    if is_held_out.any():
        pricing = reprice(model, best.params, fitting.quotes_under(best.params, setup.surface))
    if not np.isfinite(best.objective + pricing.iv_errors.sum()):
        raise SmilefitError(
            f"the search found no parameters with which {model.name} prices all the quotes: "
            "loosen fixed and bounds, or give another initial"
        )
    errors = report.errors_over(pricing, ~is_held_out)
    problem = fitting.problem_at(best)
    assessment = assess(fitting, problem)
    about_search = [*cautions.about_convergence(fitting, problem), *about_misfit(request, setup)]
    aic, bic = report.information_criteria(fitting)
    limit = request.publish_if.max_iv_rmse if request.publish_if else np.inf
    result = CalibrationResult.model_construct(
        model=model.name,
        params=best.params,
        published=request.underlying is not None and errors["iv_rmse"] <= limit,
        market=setup.market,
        aic=aic,
        bic=bic,
        out_of_sample=Errors(**report.errors_over(pricing, is_held_out))
        if is_held_out.any()
        else None,
        stages=fitting.stages,
        expiries=report.expiry_table(pricing, is_held_out),
        quotes=report.quote_table(pricing, is_held_out),
        excluded=setup.excluded,
        uncertainty=assessment.uncertainty,
        alternatives=report.alternatives(fitting, setup.market.spot),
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
    result.warnings.extend(setup.market.warnings())
    result.warnings.extend(cautions.about_carry(pricing.surface))
    if request.objective != "price" and request.weighting == "equal":
        result.warnings.extend(cautions.about_vague_quotes(best.pricing.surface))
    result.warnings.extend(cautions.about_result(result, pricing.surface))
    result.warnings.extend(cautions.about_parameters(fitting, assessment.unidentified))
    result.warnings.extend(cautions.about_standard_errors(fitting, assessment.uncertainty))
    return result
