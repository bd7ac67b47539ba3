"""Standard errors and correlations of the fitted parameters."""

import numpy as np
from scipy.special import ndtri, stdtrit

from smilefit.base.arrays import Floats, Mask
from smilefit.calibration.objective.norms import ABSOLUTE, BID_ASK, per_vol
from smilefit.calibration.result import Uncertainty
from smilefit.calibration.search.landscape import Landscape
from smilefit.calibration.search.state import Search
from smilefit.calibration.trust.resampling import bootstrap_covariance, run_together

# Directions that the quotes move less than this, against the best-determined one, are unknown.
_SINGULAR = 1e-9
# Even a perfect fit identifies nothing that quotes good to this many vols would not.
_QUOTE_PRECISION = 1e-3


def assess(search: Search, landscape: Landscape) -> tuple[Uncertainty, list[str]]:
    """The uncertainty, and the parameters that are not identified.

    It is the sandwich estimate, widened after Bell and McCaffrey so that ±1.96 errors cover 95%.
    That holds when quotes differ in their noise, and whatever the weights. Where their errors run
    together, no standard error is less than a bootstrap over expiries gives. Any penalty is left
    out: this is about what the quotes alone determine. The plan must be right at the fit.

    A parameter is not identified if its standard error is above its own size, or would be with
    quotes that are good to `_QUOTE_PRECISION`.
    """
    names, best, norm = search.space.names, search.best, search.norm
    if not names:
        return Uncertainty(standard_errors={}, correlation={}), []
    surface = best.pricing.surface
    scales = np.array([p.scale(best.params[p.name]) for p in search.space.free])
    jacobian = landscape.jacobian(best.point)
    errors = best.pricing.errors(norm)
    weights = norm.loss.curvature(errors, surface.weight)
    root = surface.weight if norm.loss is ABSOLUTE else np.sqrt(weights)
    design = np.nan_to_num(jacobian.T) * root[:, None]
    # The ridge on the paces is part of the estimate: it alone settles their common scale.
    least = norm.loss.cost_at(search.in_own_units(_QUOTE_PRECISION))
    ridge = max(best.objective, least) * search.space.taming.ridge
    ridge_rows = np.diag(np.sqrt(ridge))[search.space.first_pace :]
    influence, basis, is_unknown = _influence(np.vstack([design, ridge_rows]) * scales)
    influence, basis = influence[:, : surface.size], basis[: surface.size]

    # Far errors flatten the objective more than their weights show.
    flatness = 1.0
    if norm is BID_ASK:
        flatness = max(float(weights @ (2 / (1 + errors**2) - 1) / weights.sum()), 0.2)
    errors = errors * root
    residuals = errors - basis @ (basis.T @ errors)
    variances = residuals**2 / np.maximum(1.0 - (basis * basis).sum(axis=1), 1e-9)
    # Where a parameter rests on a few quotes, the estimate of their noise is itself uncertain.
    shares = (influence * (per_vol(norm, surface) * root)) ** 2
    freedom = np.fmax(shares.sum(axis=1) ** 2 / (shares * shares).sum(axis=1), 1.0)
    widened = influence * (stdtrit(freedom, 0.975) / ndtri(0.975))[:, None]
    covariance = (widened * variances) @ widened.T
    if norm.loss is ABSOLUTE:
        # Least absolute errors are less efficient than least squares, by this for normal noise.
        covariance *= np.pi / 2
    covariance /= flatness**2
    spread = np.sqrt(np.diag(covariance))
    if run_together(residuals, expiries := surface.expiries):
        # Refits must start from a least-squares minimum. Other fits' residuals are made into one.
        is_least_squares = best.total == best.objective and norm.loss is not ABSOLUTE
        at_minimum = errors if is_least_squares else residuals
        resampled = bootstrap_covariance(
            search.space, best.point, design, at_minimum, expiries, ridge
        )
        resampled /= np.outer(scales, scales)
        spread, covariance = np.maximum(spread, np.diag(resampled) ** 0.5), covariance + resampled
    at_best = np.linalg.norm(influence * (_QUOTE_PRECISION * per_vol(norm, surface) * root), axis=1)
    is_loose = is_unknown | (np.maximum(spread, at_best) > 1.0)

    spread[is_unknown | (surface.size <= len(names))] = np.nan
    own = slice(search.space.first_pace)
    names, spread, scales, covariance = names[own], spread[own], scales[own], covariance[own, own]
    deviations = np.where(np.isnan(spread), np.nan, np.sqrt(np.diag(covariance)))
    correlation = np.clip(covariance / np.outer(deviations, deviations), -1.0, 1.0)
    correlation = 0.5 * (correlation + correlation.T)
    np.fill_diagonal(correlation, spread / spread)
    uncertainty = Uncertainty.of(names, spread * scales, correlation)
    return uncertainty, [name for name, loose in zip(names, is_loose[own], strict=True) if loose]


def _influence(design: Floats) -> tuple[Floats, Floats, Mask]:
    """How each error moves each parameter; the errors they can absorb; and those left free."""
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    is_known = singular > _SINGULAR * singular[0]
    left, singular, right = left[:, is_known], singular[is_known], right[is_known]
    is_unknown = 1.0 - (right * right).sum(axis=0) > 1e-8
    return (right.T / singular) @ left.T, left, is_unknown
