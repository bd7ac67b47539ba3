"""Exercise at any moment within one long step.

Holding an option through a step loses what exercise would have earned in it. Near a boundary that
moves at a steady speed, that loss has a closed form. The held time value and its slope tell the
boundary's distance and speed, so a table by those two gives the loss. That makes a step of the
second order, for any number of boundaries, and none has to be found.

Amounts are in units of what exercise earns in the whole step, and distances in the step's deviation.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats

# The table's rows are slope / (slope + 2), and its columns the held value over slope times that.
_ROWS, _COLUMNS, _LEAST, _MOST = 128, 320, -3.0, 7.0
_SLOPE = np.array([1, -8, 0, 8, -1]) / 12


def exercise(values: Floats, payoff: Floats, earned: Floats, per_node: Floats) -> None:
    """From held values to American ones, in place. `per_node` is a deviation over a node's gap."""
    values, payoff, earned = values.ravel(), payoff.ravel(), earned.ravel()
    held = values - payoff
    slope = np.abs(np.correlate(held - earned, _SLOPE, "same"))
    slope *= per_node.ravel()
    near = (np.abs(held) < 4 * slope).nonzero()[0]
    if near.size:
        held, slope, earned = held[near], slope[near], earned[near]
        row = slope / (slope + 2 * earned)
        column = np.minimum(np.maximum(held / (slope * row), _LEAST), _MOST) - _LEAST
        row *= _ROWS
        column *= _COLUMNS / (_MOST - _LEAST)
        i, j = row.astype(np.intp), column.astype(np.intp)
        level, by_row, by_column, twist = _table().take(i * (_COLUMNS + 1) + j, axis=1)
        row -= i
        values[near] += earned * (level + row * by_row + (column - j) * (by_column + row * twist))
    np.maximum(values, payoff, out=values)


@cache
def _table() -> Floats:
    """The coefficients of a bilinear patch for each cell."""
    row = np.clip(np.arange(_ROWS + 2) / _ROWS, 1e-3, 0.999)[:, None]
    slope, y = 2 * row / (1 - row), 10 * row * np.linspace(0, 1, 100) ** 2
    # By bisection, the speed v that gives each slope at the distance y.
    v = -1 / slope + 0 * y
    width = 6 + slope / (1 + 40 * y) + 1 / slope
    for _ in range(36):
        width /= 2
        w = v + width
        v = np.where((np.exp(2 * w * y) * ndtr(w + y) - ndtr(y - w)) / w < slope, w, v)
    time_value = (np.expm1(2 * v * y) - 2 * v * y) / (2 * v * v)
    # The expected share of the step that the spot spends beyond the boundary.
    loss = (np.exp(2 * v * y) * ndtr(-v - y) - ndtr(v - y)) / (2 * v * v)
    loss += ndtr(v - y) * (1 - y / v) + np.exp(-((v - y) ** 2) / 2) / (np.sqrt(2 * np.pi) * v)
    found, columns = (time_value - loss) / (slope * row), np.linspace(_LEAST, _MOST, _COLUMNS + 1)
    levels = np.array([np.interp(columns, *each, right=0) for each in zip(found, loss, strict=True)])
    # Beyond the boundary the loss makes up for no more than the held value lacks.
    beyond = np.minimum(-columns * slope * row, 1) - (row * (found[:, :1] - columns)) ** 2
    levels = np.pad(np.where(columns < found[:, :1], beyond, levels), ((0, 0), (0, 1)))
    by_row, by_column = np.diff(levels, axis=0), np.diff(levels, axis=1)
    patches = (levels[:-1, :-1], by_row[:, :-1], by_column[:-1], np.diff(by_row, axis=1))
    return np.reshape(patches, (4, -1))
