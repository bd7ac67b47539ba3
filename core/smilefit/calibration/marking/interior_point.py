"""A primal-dual interior-point method for banded problems.

It minimises a sum of squares, plus a price for each unit by which a condition falls below zero. So
no problem is infeasible. Conditions may be curved: each step takes their slopes anew.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Numeric

_MAX_STEPS = 80
# Each step aims at this share of the gap, and leaves at least these shares of a slack and of a
# multiplier. Multipliers are held back one by one, since some must grow by many orders.
_NARROWING, _SLACK_KEPT, _MULTIPLIER_KEPT = 0.2, 0.01, 0.05
# The gap is the mean product of a slack and its multiplier. The last step is small beside it too.
_COLD_GAP, _WARM_GAP, _LAST_GAP, _STEP_A_GAP = 1.0, 0.03, 1e-3, 10.0
_WARM_ROOM, _SWING = 1e-3, 0.6
# A longer step in any unknown would outrun the slopes of the curved conditions.
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class Rows:
    """Of a matrix with `size` columns. Each row has a few values, in columns that rise."""

    size: int
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, size: int, columns: Indices, values: Numeric) -> "Rows":
        """All axes but the last are those of the rows. The values broadcast to the columns."""
        shape = -1, columns.shape[-1]
        values = np.broadcast_to(values, columns.shape).reshape(shape)
        return cls(size, columns.reshape(shape), np.ascontiguousarray(values))

    @cached_property
    def matrix(self) -> Any:
        return _sparse(self.columns, self.values, self.size)

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T

    @property
    def width(self) -> int:
        return int((self.columns[:, -1] - self.columns[:, 0]).max(initial=0)) + 1

    def squares(self, width: int) -> Any:
        """The matrix that takes a weight for each row to AᵀWA, as LAPACK keeps a lower band."""
        low, high = np.triu_indices(self.columns.shape[1])
        places = self.columns.take(low, 1) * (width - 1) + self.columns.take(high, 1)
        products = self.values.take(low, 1) * self.values.take(high, 1)
        return _sparse(places, products, width * self.size).T


def _sparse(columns: Indices, values: Floats, size: int) -> Any:
    from scipy.sparse import csr_array

    count, each = columns.shape
    starts = np.arange(0, count * each + 1, each, dtype=columns.dtype)
    return csr_array((values.ravel(), columns.ravel(), starts), (count, size))


class Squares(NamedTuple):
    """Half the sum of weights · (rows·x − targets)²."""

    rows: Rows
    targets: Floats
    weights: Floats

    def gradient(self, x: Floats) -> Floats:
        found: Floats = self.rows.transposed @ (
            self.weights * (self.rows.matrix @ x - self.targets)
        )
        return found


class Conditions(NamedTuple):
    """rows·x ≥ floors, at these prices.

    `barrier` scales how hard they hold x away from their floors. A cold start takes each to have
    at least its `room`, or a high price that is paid at first would stall the steps.
    """

    rows: Rows
    floors: Floats
    prices: Floats
    barrier: float = 1.0
    room: float = -np.inf


class Programme(NamedTuple):
    """`curved` gives the conditions that stand for the curved ones near a point."""

    squares: Sequence[Squares]
    conditions: Sequence[Conditions]
    curved: Callable[[Floats], Conditions]


def least_squares(squares: Sequence[Squares]) -> Floats:
    width = max(each.rows.width for each in squares)
    band = sum(each.rows.squares(width) @ each.weights for each in squares)
    return _solved(band, sum(rows.transposed @ (by * aims) for rows, aims, by in squares))


def solve(programme: Programme, x: Floats, is_cold: bool, is_rough: bool = False) -> Floats:
    """From x, which is near the answer unless `is_cold`. A rough answer is only a start."""
    groups = [*programme.conditions, programme.curved(x)]
    width = max(each.rows.width for each in programme.squares)
    width = max(width, *(each.rows.width for each in groups))
    fixed = sum(each.rows.squares(width) @ each.weights for each in programme.squares)
    to_band = [each.rows.squares(width) for each in groups[:-1]]
    sizes = [each.floors.size for each in groups]
    parts = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    barrier = np.repeat([each.barrier for each in groups], sizes)
    room = np.repeat(
        [each.room if is_cold else min(each.room, _WARM_ROOM) for each in groups], sizes
    )
    prices = np.concatenate([each.prices for each in groups])

    def times(vector: Floats) -> Floats:
        return np.concatenate([each.rows.matrix @ vector for each in groups])

    def margins() -> Floats:
        return np.concatenate([each.rows.matrix @ x - each.floors for each in groups])

    start, last = np.maximum(margins(), room), _LAST_GAP * (10 if is_rough else 1)
    aim = max(_COLD_GAP if is_cold else _WARM_GAP, np.maximum(-start, 0.0) @ prices / start.size)
    # Row 0 is of the room above each floor, and row 1 of the shortfall below it.
    slack = _centred(start, aim * barrier / prices)
    dual, previous, damping = aim * barrier / slack, np.zeros(x.size), 1.0
    for _ in range(_MAX_STEPS):
        gap = float((slack * dual / barrier).mean())
        aim = max(min(aim, _NARROWING * gap), last)
        ratios, aims = slack / dual, aim * barrier / dual
        weight = 1.0 / (ratios[0] + ratios[1])
        push = weight * (aims[0] - aims[1] - margins())
        force = dual[0] + push
        pull = sum(
            own.rows.transposed @ force[part] for own, part in zip(groups, parts, strict=True)
        )
        squares = zip([*to_band, groups[-1].rows.squares(width)], parts, strict=True)
        band = sum((each @ weight[part] for each, part in squares), fixed)
        step = _solved(band, pull - sum(each.gradient(x) for each in programme.squares))
        if not 0 < (longest := np.abs(step).max()) < np.inf:
            break
        change = push - weight * times(step)
        by_dual = np.array([change, -change])
        by_slack = aims - slack - ratios * by_dual
        excess = max(1.0, longest / _LONGEST_STEP, (by_slack / slack).min() / (_SLACK_KEPT - 1))
        # The steps know nothing of the conditions' curvature, and may swing to and fro.
        swings = step @ previous < -_SWING * (previous @ previous)
        previous, damping = step, 2 * damping if swings else max(damping / 1.5, 1.0)
        length = 1 / max(excess, damping)
        x, slack = x + length * step, slack + length * by_slack
        dual = np.maximum(dual + by_dual, _MULTIPLIER_KEPT * dual)
        dual *= prices / (dual[0] + dual[1])
        if gap < 2 * last and longest < _STEP_A_GAP * last and excess == 1:
            break
        groups[-1] = programme.curved(x)
    return x


def _solved(band: Any, right: Any) -> Floats:
    """By Cholesky's method; NaN if rounding leaves the matrix without factors."""
    from scipy.linalg.lapack import dpbsv

    band = band.reshape(right.size, -1).T
    band[0] *= 1 + 1e-13
    _, found, failure = dpbsv(band, right, lower=1, overwrite_ab=1)
    return np.full(right.size, np.nan) if failure else found


def _centred(margins: Floats, unit: Floats) -> Floats:
    """The two slacks that differ by the margin, and whose inverses add up to 1 / unit."""
    half = np.abs(margins) / 2
    smaller = unit + unit * unit / (np.hypot(half, unit) + half)
    slacks: Floats = smaller + np.maximum([margins, -margins], 0.0)
    return slacks
