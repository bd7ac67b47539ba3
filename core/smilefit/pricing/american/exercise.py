"""Exercise at any moment within one long step.

Holding an option through a step loses what exercise would have earned in it. Near a boundary that
moves at a steady speed, that loss has a closed form. The held time value and its slope tell the
boundary's distance and speed, so a table by those two gives the loss. That makes a step of the
second order, for any number of boundaries, and none has to be found.

The table's units are what exercise earns in the whole step, and the step's deviation.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats

# The table's rows are slope / (slope + 2), and its columns the held value over slope times that.
_ROWS, _COLUMNS, _LEAST, _MOST = 96, 384, -5.0, 7.0
_STEP = (_MOST - _LEAST) / _COLUMNS
_SLOPE = np.array([1, -8, 0, 8, -1]) / 12


def exercise(values: Floats, payoff: Floats, earned: Floats, per_node: Floats) -> None:
    """From held values to American ones, in place. `per_node` is a deviation over a node's gap."""
    values, payoff, earned = values.ravel(), payoff.ravel(), earned.ravel()
    # Exercise gains no more than it earns, so the grid's own errors are not taken for a premium.
    held, least = values - payoff, np.minimum(payoff, values + 2 * earned)
    # Where the earnings vary with the spot, this is nearly the slope in units of them.
    slope = np.abs(np.correlate(held - earned, _SLOPE, "same"))
    slope *= per_node.ravel()
    near = (np.abs(held) < 4 * slope).nonzero()[0]
    if near.size:
        held, slope, earned = held[near], slope[near], earned[near]
        row = slope / (slope + 2 * earned)
        column = np.minimum(np.maximum(held / (slope * row), _LEAST), _MOST) - _LEAST
        row *= _ROWS
        column /= _STEP
        i, j = row.astype(np.intp), column.astype(np.intp)
        level, by_row, by_column, twist = _table().take(i * (_COLUMNS + 1) + j, axis=1)
        row -= i
        values[near] += earned * (level + row * by_row + (column - j) * (by_column + row * twist))
    np.maximum(values, least, out=values)


@cache
@np.errstate(over="ignore")
def _table() -> Floats:
    """The coefficients of a bilinear patch for each cell."""
    row = np.clip(np.arange(_ROWS + 2) / _ROWS, 1e-3, 0.999)[:, None]
    slope = 2 * row / (1 - row)
    # No boundary that advances faster than 1 / slope leaves a time value so steep.
    v = np.geomspace(40 + 1 / slope[:, 0], 1e-3 / slope[:, 0], 240, axis=1) - 1 / slope

    def excess(y: Floats) -> Floats:
        """The held value's slope at a distance from a boundary of speed v, less the row's."""
        found: Floats = (np.exp(2 * v * y) * ndtr(v + y) - ndtr(y - v)) / v
        return found - slope

    y = np.zeros(v.shape)  # The distance with the row's slope, by bisection.
    for power in range(28):
        further = y + 8 * slope / 2**power
        y = np.where(excess(further) < 0, further, y)
    # At that limit the slope is the same at any distance.
    v = np.pad(v, ((0, 0), (0, 80)), "edge")
    y = np.hstack([y, y[:, -1:] + 5 * slope * np.linspace(0.01, 1, 80) ** 2])
    time_value = (np.expm1(2 * v * y) - 2 * v * y) / (2 * v * v)
    # The expected share of the step that the spot spends beyond the boundary.
    loss = (np.exp(2 * v * y) * ndtr(-v - y) - ndtr(v - y)) / (2 * v * v)
    loss += ndtr(v - y) * (1 - y / v) + np.exp(-((v - y) ** 2) / 2) / (np.sqrt(2 * np.pi) * v)
    held, columns = (time_value - loss) / (slope * row), _LEAST + _STEP * np.arange(_COLUMNS + 2)
    # Beyond the boundary, rounding must leave no time value.
    loss -= np.maximum(excess(y), 0) ** 2 / 10
    levels = np.array([np.interp(columns, *each, right=0) for each in zip(held, loss, strict=True)])
    by_row, by_column = np.diff(levels, axis=0), np.diff(levels, axis=1)
    patches = (levels[:-1, :-1], by_row[:, :-1], by_column[:-1], np.diff(by_row, axis=1))
    return np.reshape(patches, (4, -1))
