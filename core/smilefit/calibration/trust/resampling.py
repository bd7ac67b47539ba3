"""Errors that run together: whether they do, and how far they move the parameters.

Where a model misses the smile's shape, a thousand quotes tell little more than their expiries do.
So whole expiries are resampled. The intervals from that are still a little too narrow.
"""

from collections.abc import Sequence

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.calibration.search.descent import bounded_step
from smilefit.calibration.search.landscape import Quadratic
from smilefit.calibration.search.space import Space

# In standard deviations under independent errors.
_EVIDENCE = 2.5
# Hundreds of paces make each resample's matrix large, so they go in batches.
_RESAMPLES, _BATCH_CELLS = 256, 2**20
# As a share of the cost. It keeps a parameter in place where a resample leaves it free.
_DAMPING = 0.01
_FEWEST_EXPIRIES, _RUNS_AN_EXPIRY = 3, 6


def run_together(residuals: Floats, expiries: list[slice]) -> bool:
    """Whether errors agree by more than chance with their neighbours', or with their expiry's."""
    starts = np.array([rows.start for rows in expiries])
    neighbours = np.delete(residuals[1:] * residuals[:-1], starts[1:] - 1)
    pairs, squared_pairs = (
        0.5 * (np.add.reduceat(terms, starts) ** 2 - np.add.reduceat(terms**2, starts)).sum()
        for terms in (residuals, residuals**2)
    )
    return bool(
        neighbours.sum() > _EVIDENCE * np.linalg.norm(neighbours)
        or pairs > _EVIDENCE * np.sqrt(squared_pairs)
    )


def bootstrap_covariance(
    space: Space,
    point: Floats,
    design: Floats,
    residuals: Floats,
    expiries: list[slice],
    ridge: Floats,
) -> Floats:
    """The free parameters' covariance over resamples of whole expiries.

    One Gauss-Newton step stands for each refit, so nothing is priced. `design` has the weighted
    residuals' derivatives, [quote, parameter]. A lone smile or two is resampled in runs of strikes.
    """
    blocks: Sequence[slice | Indices] = expiries
    if len(expiries) < _FEWEST_EXPIRIES:
        blocks = [run for rows in expiries for run in np.array_split(np.r_[rows], _RUNS_AN_EXPIRY)]
    chain = space.slopes(point[None])[0]
    by_point, stiffness = design @ chain.T, (chain * ridge) @ chain.T
    slopes = np.array([residuals[rows] @ by_point[rows] for rows in blocks])
    curvatures = np.array([by_point[rows].T @ by_point[rows] for rows in blocks])
    chances = np.full(len(blocks), 1.0 / len(blocks))
    counts = np.random.default_rng(0).multinomial(len(blocks), chances, _RESAMPLES)

    def steps(batch: Floats) -> Floats:
        costs, points = np.full(len(batch), residuals @ residuals), np.tile(point, (len(batch), 1))
        resamples = Quadratic(costs, batch @ slopes, np.tensordot(batch, curvatures, 1) + stiffness)
        return bounded_step(points, resamples, _DAMPING * costs)

    batches = np.array_split(counts * 1.0, _RESAMPLES * stiffness.size // _BATCH_CELLS + 1)
    refits = space.decode(point + np.concatenate([steps(batch) for batch in batches]))
    return np.atleast_2d(np.cov(refits.T))
