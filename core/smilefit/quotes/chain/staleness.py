"""Finds the quotes of one expiry that offer an arbitrage against their neighbours.

Call prices must fall with the strike and be convex in it. Where three neighbouring markets cannot
all be right, the one whose volatility lies furthest from the local smile is taken to be stale.
"""

from itertools import combinations

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask

_MAX_ROUNDS = 100
_REACH = 4
# With fewer strikes, one stale quote would lie on half of the lines.
_FEWEST_FOR_LINES = 6
_OFFSETS = np.array([n for n in range(-_REACH, _REACH + 1) if n])
_FIRST, _SECOND = np.array(list(combinations(range(_OFFSETS.size), 2))).T


def stale_quotes(k: Floats, vol: Floats, low: Floats, high: Floats) -> Mask:
    """`k` is log(strike / forward), rising; `low` and `high` bound each out-of-the-money price."""
    strike = np.exp(k)
    as_call = np.maximum(1 - strike, 0)
    stale = np.zeros(k.size, dtype=bool)
    for _ in range(_MAX_ROUNDS):
        left = np.flatnonzero(~stale)
        suspects = _in_arbitrage(strike[left], (low + as_call)[left], (high + as_call)[left])
        if not suspects.any():
            break
        blame = np.full(left.size, -1.0)
        blame[suspects] = _distance_from_smile(k[left], vol[left], np.flatnonzero(suspects))
        # One at a time in each neighbourhood, since dropping it may clear the others.
        padded = np.pad(blame, 2, constant_values=-1.0)
        before, after = np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:])
        stale[left[suspects & (blame >= before) & (blame > after)]] = True
    return stale


def _in_arbitrage(strike: Floats, bid: Floats, ask: Floats) -> Mask:
    """The calls that take part in a butterfly or a spread that can be had for less than nothing."""
    # A call at strike zero is the forward itself, which brings in the puts' monotonicity.
    strike, bid, ask = np.append(0.0, strike), np.append(1.0, bid), np.append(1.0, ask)
    weight = (strike[2:] - strike[1:-1]) / (strike[2:] - strike[:-2])
    is_concave = bid[1:-1] > weight * ask[:-2] + (1 - weight) * ask[2:] + 1e-12
    is_rising = bid[1:] > ask[:-1] + 1e-12
    involved = np.zeros(strike.size, dtype=bool)
    for members in (involved[:-2], involved[1:-1], involved[2:]):
        members |= is_concave
    for members in (involved[:-1], involved[1:]):
        members |= is_rising
    return involved[1:]


def _distance_from_smile(k: Floats, vol: Floats, at: Indices) -> Floats:
    """How far these volatilities lie from the median of the lines through their neighbours."""
    if k.size < _FEWEST_FOR_LINES:
        return np.abs(np.log(vol[at] / np.median(vol)))
    around = at[:, None] + _OFFSETS
    exists = (around >= 0) & (around < k.size)
    around = np.clip(around, 0, k.size - 1)
    x = np.where(exists, k[around] - k[at, None], np.nan)
    y = np.log(vol[around] / vol[at, None])
    x1, x2, y1, y2 = x[:, _FIRST], x[:, _SECOND], y[:, _FIRST], y[:, _SECOND]
    lines = np.sort((y1 * x2 - y2 * x1) / (x2 - x1), axis=1)  # NaN sorts last.
    counts, rows = np.isfinite(lines).sum(axis=1), np.arange(at.size)
    middle: Floats = (lines[rows, (counts - 1) // 2] + lines[rows, counts // 2]) / 2
    return np.abs(middle)
