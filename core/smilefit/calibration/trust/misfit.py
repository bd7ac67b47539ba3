"""Whether a fit is poor, and which change of the request would mend it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.grids import Grids
from smilefit.calibration.objective.norms import IMPLIED_VOL, NORMS, vol_weights, weighted
from smilefit.calibration.objective.surface import held_out
from smilefit.calibration.preparation import Prepared
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.space import Controls
from smilefit.calibration.search.state import Search
from smilefit.models import find_model

# An error is poor above so many vols, unless it is within this share of the median volatility.
_POOR_VOLS, _POOR_ATM_VOLS, _POOR_SHARE = 0.02, 0.01, 0.05
# Larger models have so many basins that a quick trial cannot vouch for their fits.
_RICHER = find_model("bates")
_TRIAL_STARTS, _TRIAL_ITERATIONS = 4, 25
# A trial must clear the limits by a margin, and by a wider one where it may have missed a basin.
_MARGIN, _OTHER_MODEL_MARGIN = 0.95, 0.85


class Misfit(NamedTuple):
    """Root mean square volatility errors, and the larger of the two over its limit."""

    weighted: float
    at_the_money: float
    severity: float


def about_misfit(request: CalibrationRequest, prepared: Prepared) -> Iterator[str]:
    search = prepared.search
    surface, errors = search.goal.grids.surface, search.best.pricing.iv_errors
    misfit = _misfit(search, errors)
    if misfit.severity > 1.0:
        worst = max(surface.at_the_money(), key=lambda row: abs(errors[row]))
        yield (
            f"poor fit: the implied volatilities are off by {100 * misfit.weighted:.2f} points "
            f"under the fit's own weights and by {100 * misfit.at_the_money:.2f} at the money "
            f"(root mean square; {100 * errors[worst]:+.2f} at {365 * surface.t[worst]:.0f} days). "
            + _remedy(request, prepared)
        )


def _misfit(search: Search, iv_errors: Floats) -> Misfit:
    surface = search.goal.grids.surface
    money = surface.at_the_money()
    overall = IMPLIED_VOL.size_of(iv_errors, vol_weights(search.norm, surface))
    at_the_money = float(np.mean(iv_errors[money] ** 2)) ** 0.5
    severity = max(
        overall / max(_POOR_VOLS, _POOR_SHARE * float(np.median(surface.iv))),
        at_the_money / max(_POOR_ATM_VOLS, _POOR_SHARE * float(np.median(surface.iv[money]))),
    )
    return Misfit(overall, at_the_money, severity)


def _remedy(request: CalibrationRequest, prepared: Prepared) -> str:
    """Advice is given only once a trial has shown that it works."""
    if prepared.search.monitor.was_cut_short:
        return "Try a longer time_limit"
    for change in _changes(request, prepared.search):
        if _is_mended_by(request.model_copy(update=change), prepared):
            return "Try it " + ", ".join(_in_words(*field) for field in change.items())
    return (
        "No quick change of weighting or model mends it: check the quotes of the worst expiries, "
        "fit fewer expiries or a narrower range of strikes, or compare all models"
    )


def _in_words(name: str, value: Any) -> str:
    if name == "holdout_maturities":
        return (
            f"on the expiries beyond {365 * max(value):.1f} days alone (leave the others to "
            "holdout_maturities or the filter min_days)"
        )
    return f"with {name} '{value}'" if value else f"without {name}"


def _changes(request: CalibrationRequest, search: Search) -> Iterator[dict[str, Any]]:
    """Fields to change in the request, the smallest change first."""

    def differing(**fields: Any) -> dict[str, Any]:
        return {name: value for name, value in fields.items() if getattr(request, name) != value}

    to_the_money = differing(objective="implied_vol", weighting="vega")
    freed = differing(feller=False, fixed={}, bounds={}, regularization=None)
    if request.method == "local":
        freed["method"] = "auto"
    # A trial has no penalty, so it says nothing about a fit that keeps one.
    bases: list[dict[str, Any]] = [] if request.regularization else [{}]
    bases += [freed] if freed else []
    if not set(_RICHER.names) <= set(search.model.names):
        richer = {"model": _RICHER.name} | differing(initial=None)
        if list(freed) == ["feller"]:
            # Whoever asks for the condition would sooner change the model than give it up.
            bases.insert(1, richer)
        bases.append(richer | freed)
    for base in bases:
        if base:
            yield base
        if to_the_money:
            yield base | to_the_money
    # The short end is what one set of parameters most often cannot fit along with the rest.
    maturities = np.unique(search.goal.grids.surface.t).tolist()
    for count in sorted({len(maturities) // 4, len(maturities) // 2} - {0}):
        yield freed | to_the_money | {"holdout_maturities": maturities[:count]}


def _is_mended_by(request: CalibrationRequest, prepared: Prepared) -> bool:
    """By a quick fit of the changed request: on a sample, and if that promises, on all quotes."""
    search = prepared.search
    is_left_out = prepared.is_held_out | held_out(
        prepared.surface, request.holdout_maturities, prepared.market
    )
    quotes = weighted(
        prepared.surface.take(~is_left_out), NORMS[request.objective], request.weighting
    )
    goal = replace(
        search.goal,
        grids=Grids(quotes),
        objective=request.objective,
        controls=Controls(request.fixed, request.bounds, request.feller),
        monitor=Monitor(None, None),
    )
    trial = Search(find_model(request.model), goal, [search.best.params])
    full = search.goal.grids.full
    on_all = (
        trial.on(full._replace(surface=quotes)) if quotes.size == full.surface.size else trial.full
    )
    margin = _MARGIN if trial.model is search.model else _OTHER_MODEL_MARGIN
    points = trial.starts(1 if trial.space.names == search.space.names else _TRIAL_STARTS)
    for landscape, tolerance, limit in ((trial.rough, 1e-3, 1.1), (on_all, 1e-4, margin)):
        points = trial.descend(points, _TRIAL_ITERATIONS, landscape, tolerance).sorted().points[:1]
        iv_errors = replace(on_all, norm=IMPLIED_VOL).errors(trial.space.decode(points))[0][0]
        if not _misfit(trial, iv_errors).severity < limit:
            return False
    return True
