"""Whether a fit is poor, and what to change in the request."""

from collections.abc import Iterator

import numpy as np

from smilefit.calibration.objective.norms import BID_ASK, IMPLIED_VOL, vol_weights
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.search.state import Search

# An error is poor above so many vols, unless it is within this share of the median volatility.
_POOR_VOLS, _POOR_ATM_VOLS, _POOR_SHARE = 0.02, 0.01, 0.05
_RICHEST = "double_svjj_de"


def about_misfit(request: CalibrationRequest, search: Search) -> Iterator[str]:
    surface, pricing = search.goal.grids.surface, search.best.pricing
    errors, money, weights = (
        pricing.iv_errors,
        surface.at_the_money,
        vol_weights(search.norm, surface),
    )
    if search.norm is BID_ASK:
        # As in the fit, a stale quote counts for little.
        weights = BID_ASK.curvature(pricing.errors(BID_ASK), weights)
    overall = IMPLIED_VOL.size_of(errors, weights / weights.sum())
    at_the_money = float(np.mean(errors[money] ** 2)) ** 0.5
    misses_smile = overall > max(_POOR_VOLS, _POOR_SHARE * np.median(surface.iv))
    misses_money = at_the_money > max(_POOR_ATM_VOLS, _POOR_SHARE * np.median(surface.iv[money]))
    if misses_smile or misses_money:
        worst = max(money, key=lambda row: abs(errors[row]))
        remedies = "; or ".join(_remedies(request, search, bool(misses_money)))
        yield (
            f"poor fit: the implied volatilities are off by {100 * overall:.2f} points "
            f"under the fit's own weights and by {100 * at_the_money:.2f} at the money "
            f"(root mean square; {100 * errors[worst]:+.2f} at {365 * surface.t[worst]:.0f} days). "
            + (f"Try it {remedies}" if remedies else "Check the quotes of the worst expiries")
        )


def _remedies(request: CalibrationRequest, search: Search, misses_money: bool) -> Iterator[str]:
    """The surest comes first."""
    if search.monitor.was_cut_short:
        yield "with a longer time_limit"
        return
    changes = [f"model '{_RICHEST}'"] if request.model != _RICHEST else []
    if request.term_structure != "by_part" and len(search.goal.grids.surface.expiries) > 1:
        changes.insert(0, "term_structure 'by_part'")
    if request.method == "local":
        changes.append("method 'auto'")
    held = [
        name for name in ("feller", "fixed", "bounds", "regularization") if getattr(request, name)
    ]
    steps = [f"with {' and '.join(changes)}"] * bool(changes)
    if steps := steps + [f"without {' and '.join(held)}"] * bool(held):
        yield ", and ".join(steps)
    if misses_money and request.weighting == "equal" and search.norm is IMPLIED_VOL:
        yield "with weighting 'vega', which gives up some of the wings for the money"
