"""Whether a fit is poor, and what to change in the request."""

from collections.abc import Iterator, Mapping

import numpy as np

from smilefit.base.notices import Notice, notice
from smilefit.calibration.objective.norms import BID_ASK, CAUCHY, IMPLIED_VOL, SQUARED, vol_weights
from smilefit.calibration.search.state import Search

# An error is poor above so many vols, unless it is within this share of the median volatility.
_POOR_VOLS, _POOR_ATM_VOLS, _POOR_SHARE = 0.02, 0.01, 0.05
_RICHEST = "double_svjj_de"
_CONSTRAINTS = ("feller", "fixed", "bounds", "regularization")


def about_misfit(search: Search) -> Iterator[Notice]:
    surface, pricing = search.goal.grids.surface, search.best.pricing
    errors, money = pricing.iv_errors, surface.at_the_money
    weights = vol_weights(search.norm, surface)
    if search.norm is BID_ASK:
        # As in the fit, a stale quote counts for little.
        weights = CAUCHY.curvature(pricing.errors(BID_ASK), weights)
    overall = SQUARED.size_of(errors, weights / weights.sum())
    at_the_money = float(np.mean(errors[money] ** 2)) ** 0.5
    misses_smile = overall > max(_POOR_VOLS, _POOR_SHARE * np.median(surface.iv))
    misses_money = at_the_money > max(_POOR_ATM_VOLS, _POOR_SHARE * np.median(surface.iv[money]))
    if not (misses_smile or misses_money):
        return
    worst = max(money, key=lambda row: abs(errors[row]))
    changes, or_changes = _richer_fit(search), {}
    if misses_money and search.goal.request.weighting == "equal" and search.norm is IMPLIED_VOL:
        # That gives up some of the wings for the money.
        or_changes = {"weighting": "vega"}
    remedy = "; or ".join(_in_words(each) for each in (changes, or_changes) if each)
    field = next(iter(changes | or_changes), "quotes")
    if search.monitor.was_cut_short:
        field, remedy, changes, or_changes = "time_limit", "with a longer time_limit", {}, {}
    yield notice(
        "poor_fit",
        f"poor fit: the implied volatilities are off by {100 * overall:.2f} points "
        f"under the fit's own weights and by {100 * at_the_money:.2f} at the money "
        f"(root mean square; {100 * errors[worst]:+.2f} at {365 * surface.t[worst]:.0f} days). "
        + (f"Try it {remedy}" if remedy else "Check the quotes of the worst expiries"),
        field=field,
        iv_error=overall,
        atm_iv_error=at_the_money,
        worst_maturity=surface.t[worst],
        changes=changes,
        or_changes=or_changes,
    )


def _richer_fit(search: Search) -> dict[str, str | None]:
    """The changes to the request that free the fit most. None leaves a field out."""
    request, changes = search.goal.request, {}
    if request.term_structure != "by_part" and len(search.goal.grids.surface.expiries) > 1:
        changes["term_structure"] = "by_part"
    if request.model != _RICHEST:
        changes["model"] = _RICHEST
    if request.method == "local":
        changes["method"] = "auto"
    return changes | {name: None for name in _CONSTRAINTS if getattr(request, name)}


def _in_words(changes: Mapping[str, str | None]) -> str:
    return " and ".join(
        f"with {name} '{value}'" if value else f"without {name}" for name, value in changes.items()
    )
