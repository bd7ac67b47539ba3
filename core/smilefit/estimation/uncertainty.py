"""Standard errors from the curvature of the log-likelihood at its maximum."""

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.calibration.result import Uncertainty
from smilefit.estimation.laws import Law
from smilefit.estimation.search import log_likelihood

_STEP = 1e-4
# A direction in which a factor of e^10 costs less than a standard error is not determined.
_FLAT = 1e-2


def at_limit(law: Law, point: Floats) -> Mask:
    return (point < law.low + _STEP) | (point > law.high - _STEP)


def uncertainty(law: Law, point: Floats) -> Uncertainty:
    """The inverse observed information, carried to the reported figures by the delta method.

    A coordinate at a limit is held there. A figure that rests on it, or on a direction in which
    the likelihood is flat, has no standard error.
    """
    names = list(law.figures(point))
    steps = _STEP * np.eye(point.size)

    def figures_and_gradient(moved: Floats) -> Floats:
        _, gradient = log_likelihood(law, moved, law.sample)
        return np.append(list(law.figures(moved).values()), gradient)

    slopes = np.array(
        [figures_and_gradient(point + step) - figures_and_gradient(point - step) for step in steps]
    ).T / (2 * _STEP)
    free = ~at_limit(law, point)
    jacobian, hessian = slopes[: len(names), free], slopes[len(names) :][np.ix_(free, free)]
    information, directions = np.linalg.eigh(-(hessian + hessian.T) / 2)
    flat = information < _FLAT
    loadings = jacobian @ directions
    spread = loadings[:, ~flat] / np.sqrt(information[~flat])
    errors = np.linalg.norm(spread, axis=1)

    known = np.linalg.norm(loadings[:, flat], axis=1) / np.sqrt(_FLAT) < 0.3 * errors
    for coordinate, is_free in zip(law.coordinates, free, strict=True):
        known[names.index(coordinate.name)] &= is_free
    held_effect = np.linalg.norm(slopes[: len(names), ~free], axis=1)
    known &= (held_effect < 0.5 * errors) | ~np.isin(names, law.params)
    errors[~known] = np.nan
    unit_spread = spread / errors[:, None]
    correlation = np.clip(unit_spread @ unit_spread.T, -1, 1)
    return Uncertainty.of(names, errors, np.where(np.outer(known, known), correlation, np.nan))
