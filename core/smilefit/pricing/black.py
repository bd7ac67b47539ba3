"""Black's formula and its inverse, on arrays, to machine precision.

Everything is normalised: k is log(strike / forward), s is the deviation vol·√t, and a price is
that of the out-of-the-money option over discount·forward. The formula is written as vega times a
difference of Mills ratios, which neither underflows nor cancels in the wings, after Jäckel,
"Let's be rational". An array of one is worked as a number, on which numpy is several times quicker.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import erfcx, ndtri

from smilefit.base.arrays import Floats, Numeric

_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_ROOT_HALF_PI = float(np.sqrt(np.pi / 2))
_ROOT_HALF = float(np.sqrt(0.5))
_NARROW = 0.1
# Long arrays go in blocks of this size, which stay in the cache.
BLOCK = 8192
# A step of fourth order leaves an error of about its own fourth power.
_LAST_STEP = 1e-4
# The table of first guesses: its side, and the ranges of its two coordinates.
_SIDE, _LEAST_LOG_SIZE, _MOST_LOG_SIZE, _MOST_DEPTH = 160, -9.0, 2.0, 4.0
_ROW_STEP, _COLUMN_STEP = (_MOST_LOG_SIZE - _LEAST_LOG_SIZE) / _SIDE, _MOST_DEPTH / _SIDE


def ceiling(k: Numeric) -> Numeric:
    """The price at infinite volatility."""
    return np.exp(np.minimum(k, 0.0))


def intrinsic(k: Numeric, is_call: Numeric) -> Numeric:
    """What a call or a put is worth on top of the out-of-the-money option at its strike."""
    return np.maximum(np.where(is_call, -1.0, 1.0) * np.expm1(k), 0.0)


def vega(k: Numeric, s: Numeric) -> Numeric:
    """The derivative of the price to s."""
    d = 0.5 * s - k / s
    return np.exp(-0.5 * d * d) / _ROOT_TWO_PI


@np.errstate(all="ignore")
def otm_price(k: Numeric, s: Numeric) -> Floats:
    k, s = np.asarray(k, float), np.asarray(s, float)
    if k.shape != s.shape:
        k, s = np.broadcast_arrays(k, s)
    shape, (k, s) = k.shape, (k.flat[0], s.flat[0]) if k.size == 1 else (k.ravel(), s.ravel())
    h, half = abs(k) / s, 0.5 * s
    upper = half > h + 1.0
    part = vega(k, s) * _mills_span(h, half, 1.0 - 2.0 * upper)
    price = _patched(part, upper, lambda k, part: ceiling(k) - part, k, part)
    return np.where((s == 0) | (h > 1e3), 0.0, price).reshape(shape)


def implied_deviation(k: Numeric, price: Numeric) -> Floats:
    """The s that gives each price; NaN unless the price lies strictly between its bounds."""
    with np.errstate(all="ignore"):
        share = np.asarray(price / ceiling(k))
        distance = np.abs(k, out=np.empty(share.shape))
        s = np.empty(share.size)
        distance, flat = distance.ravel(), share.ravel()
        blocks = [0] if s.size == 1 else [slice(n, n + BLOCK) for n in range(0, s.size, BLOCK)]
        for block in blocks:
            s[block] = _solve(distance[block], flat[block], _guess(distance[block], flat[block]))
    return s.reshape(share.shape)


def rough_deviation(k: Floats, price: Floats) -> Floats:
    """The same to about four digits, at a third of the cost, for prices between their bounds."""
    share = price / ceiling(k)
    distance = np.abs(k, out=np.empty(share.shape))
    return np.asarray(_guess(distance.ravel(), share.ravel())).reshape(share.shape)


def _patched(
    values: Numeric, where: Numeric, function: Callable[..., Numeric], *arguments: Numeric
) -> Numeric:
    """The values, with the function's own in their place where asked; arrays or single numbers."""
    if not where.ndim:
        return function(*arguments) if where else values
    rows = where.nonzero()[0]
    if rows.size:
        values[rows] = function(*(argument[rows] for argument in arguments))
    return values


def _mills_span(h: Numeric, half: Numeric, sign: Numeric) -> Numeric:
    """Price over vega for sign 1; the price's distance to its ceiling over vega for sign −1."""
    is_narrow = half < _NARROW
    span = _patched(np.empty_like(h), is_narrow, _narrow_span, h, half)
    return _patched(span, ~is_narrow, _wide_span, h, half, sign)


def _wide_span(h: Numeric, half: Numeric, sign: Numeric) -> Numeric:
    return _ROOT_HALF_PI * (
        erfcx((_ROOT_HALF * sign) * (h - half)) - sign * erfcx(_ROOT_HALF * (h + half))
    )


def _narrow_span(h: Numeric, half: Numeric) -> Numeric:
    """The same by its Taylor series in s, where the two ratios would cancel."""
    even = _ROOT_HALF_PI * erfcx(_ROOT_HALF * h)
    odd = 1.0 - h * even
    term, square = 2.0 * half, half * half
    total = term * odd
    for order in (2, 4, 6, 8, 10):
        even = (order - 1) * even - h * odd
        odd = order * odd - h * even
        term = term * square * (1.0 / (order * (order + 1)))
        total += term * odd
    return total


def _lower_bound(k: Floats, share: Floats) -> Floats:
    """A deviation under the true one, and exact at the money: the bound of Choi, Huh and Su."""
    growth = np.expm1(k)
    d = ndtri(share * (share + growth + 1.0) / (2.0 * share + growth))
    root = np.sqrt(d * d + 2.0 * k)
    bound = np.fmax(np.where(d > 0, d + root, 2.0 * k / (root - d)), _ROOT_TWO_PI * share)
    return np.where((share > 1e-300) & (share < 1.0), bound, np.nan)


def _guess(k: Numeric, share: Numeric) -> Numeric:
    """From a table, near enough that one step finishes; outside the table, the lower bound.

    With w = −log(1 − share), the table holds log(s / (k + w)), which is smooth in the logarithm
    of the size k + w and in the depth log(1 + log(size / w)).
    """
    w = -np.log1p(-share)
    size = k + w
    row = np.maximum(np.log(size) - _LEAST_LOG_SIZE, 0.0) * (1.0 / _ROW_STEP)
    column = np.log1p(np.log(size / w)) * (1.0 / _COLUMN_STEP)
    i, j = row.astype(np.intp), column.astype(np.intp)
    level, by_row, by_column, twist = _TABLE.take(i * _SIDE + j, axis=1, mode="clip")
    down = row - i
    s = size * np.exp(level + down * by_row + (column - j) * (by_column + down * twist))
    is_inside = (row < _SIDE) & (column < _SIDE) & (share > 1e-300)
    return _patched(s, ~is_inside, _lower_bound, k, share)


def _solve(k: Numeric, share: Numeric, s: Numeric, steps_left: int = 12) -> Numeric:
    """Householder's method on the logarithm of the price, or of its distance to the ceiling."""
    if not steps_left:
        return s * np.nan
    step = _relative_step(k, s, np.copysign(1.0, 0.5 - share), np.minimum(share, 1.0 - share))
    s = s + s * step
    return _patched(
        s, abs(step) > _LAST_STEP, partial(_solve, steps_left=steps_left - 1), k, share, s
    )


def _relative_step(k: Numeric, s: Numeric, sign: Numeric, target: Numeric) -> Numeric:
    h, half = k / s, 0.5 * s
    span = _mills_span(h, half, sign)
    d = h - half
    miss = 0.5 * d * d - np.log(span / (_ROOT_TWO_PI * target))
    # The derivatives of the logarithm, each times the matching power of s, over the first.
    first = sign * s / span
    second = d * (h + half) - first
    third = second * (second - first) - 3.0 * h * h - half * half
    newton = miss / first
    bend = second * newton
    return newton * (6.0 + 3.0 * bend) / (6.0 + 6.0 * bend + third * newton * newton)


@np.errstate(all="ignore")
def _tabulate() -> Floats:
    """The coefficients of a bilinear patch for each cell."""
    steps = np.arange(_SIDE + 1)
    size = np.exp(_LEAST_LOG_SIZE + _ROW_STEP * steps)[:, None]
    w = size * np.exp(-np.expm1(_COLUMN_STEP * steps))
    k, share = (size - w).ravel(), -np.expm1(-w).ravel()
    levels = np.log(_solve(k, share, _lower_bound(k, share)).reshape(w.shape) / size)
    by_row, by_column = np.diff(levels, axis=0), np.diff(levels, axis=1)
    patches = (levels[:-1, :-1], by_row[:, :-1], by_column[:-1], np.diff(by_row, axis=1))
    return np.reshape(patches, (4, -1))


_TABLE = _tabulate()
