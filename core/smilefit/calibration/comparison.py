"""A comparison is one calibration for each model, and a ranking of their results."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.progress import OnProgress, Progress
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, FitRequest
from smilefit.calibration.result import ComparisonResult, FailedFit, RankedFit
from smilefit.calibration.run import calibrate, check_calibration
from smilefit.calibration.search.state import Explored
from smilefit.market import Market
from smilefit.models import MODELS, Model, find_model

_CRITERIA: dict[str, Callable[[RankedFit], float | None]] = {
    "error": lambda entry: entry.fit.objective,
    "aic": lambda entry: entry.aic,
    "bic": lambda entry: entry.bic,
    "out_of_sample": lambda entry: entry.out_of_sample.iv_rmse if entry.out_of_sample else None,
}


def split_comparison(request: ComparisonRequest) -> list[CalibrationRequest]:
    """The calibration of each model, which takes only the controls for its own parameters.

    None has an underlying, since a comparison publishes nothing.
    """
    names = [model.name for model in MODELS] if request.models == "all" else request.models
    models = [find_model(name) for name in dict.fromkeys(names)]
    union = Model("any of the models", *(part for model in models for part in model.parts))
    for field, values in _by_parameter(request).items():
        for name in values:
            union.parameter(name, field)
    return [_calibration_of(model, request) for model in models]


def check_comparison(request: ComparisonRequest) -> None:
    """Raise InputError if no model at all could be fitted."""
    if request.rank_by == "out_of_sample" and not request.holdout_maturities:
        message = "rank_by 'out_of_sample' needs holdout_maturities"
        raise InputError(message, field="rank_by", code="conflicting_fields")
    errors = []
    for calibration in split_comparison(request):
        try:
            return check_calibration(calibration)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def rank(
    fits: Sequence[RankedFit],
    failed: Sequence[FailedFit],
    rank_by: str = "error",
    market: Market | None = None,
) -> ComparisonResult:
    if not fits:
        first = f"{failed[0].model}: {failed[0].error}"
        raise SmilefitError(f"no model could be fitted; {first}", code="no_fit_found")
    places: dict[str, dict[str, int]] = {entry.model: {} for entry in fits}
    for criterion, measure in _CRITERIA.items():
        # Between equals, the model with fewer parameters wins.
        scores = [
            (score, len(entry.params), entry.model)
            for entry in fits
            if (score := measure(entry)) is not None
        ]
        for place, (_, _, model) in enumerate(sorted(scores), start=1):
            places[model][criterion] = place
    ranked = [entry.model_copy(update={"ranks": places[entry.model]}) for entry in fits]
    ranked.sort(key=lambda entry: entry.ranks[rank_by])
    return ComparisonResult(ranking=ranked, failed=list(failed), market=market)


def compare(request: ComparisonRequest, on_progress: OnProgress | None = None) -> ComparisonResult:
    """Run a whole comparison in this process."""
    check_comparison(request)
    calibrations = split_comparison(request)
    fits: list[RankedFit] = []
    failed: list[FailedFit] = []
    explored: Explored = {}

    def report(progress: Progress) -> None:
        if on_progress:
            done = len(fits) + len(failed)
            stage, share = calibrations[done].model, (done + progress.fraction) / len(calibrations)
            best = min((entry.fit.objective for entry in fits), default=None)
            on_progress(Progress(stage=stage, fraction=share, best_objective=best))

    for calibration in calibrations:
        try:
            fits.append(RankedFit.of(calibrate(calibration, report, explored)))
        except SmilefitError as error:
            failed.append(
                FailedFit(model=calibration.model, error=str(error), error_code=error.code)
            )
    return rank(fits, failed, request.rank_by, request.market)


def _by_parameter(request: ComparisonRequest) -> dict[str, Mapping[str, Any]]:
    """The fields that map parameters' names to something."""
    given = {name: getattr(request, name) for name in ("initial", "fixed", "bounds")}
    given["regularization.prior"] = request.regularization and request.regularization.prior
    return {field: values for field, values in given.items() if isinstance(values, dict)}


def _calibration_of(model: Model, request: ComparisonRequest) -> CalibrationRequest:
    fields = {name: vars(request)[name] for name in FitRequest.model_fields}
    for field, values in _by_parameter(request).items():
        fields[field] = {name: value for name, value in values.items() if name in model.names}
    if (prior := fields.pop("regularization.prior", None)) is not None:
        pull = fields["regularization"].model_copy(update={"prior": prior})
        fields["regularization"] = pull if prior else None
    fields["feller"] &= "sigma" in model.names
    fields["underlying"] = fields["publish_if"] = None
    return CalibrationRequest.model_construct(model=model.name, **fields)
