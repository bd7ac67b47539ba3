"""Black's formula and its inverse, on arrays, to machine precision.

Everything is normalised: k is log(strike / forward), s is the deviation vol·√t, and a price is
that of the out-of-the-money option over discount·forward. The formula is written as vega times a
difference of Mills ratios, which neither underflows nor cancels in the wings, after Jäckel,
"Let's be rational".
"""

import numpy as np
from scipy.special import erfcx, ndtri

from smilefit.arrays import Floats, Numeric

_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_ROOT_HALF_PI = float(np.sqrt(np.pi / 2))
_ROOT_HALF = float(np.sqrt(0.5))
_NARROW = 0.02
_BLOCK = 8192
# A step of fourth order leaves an error of about its own fourth power.
_LAST_STEP = 5e-5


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


def otm_price(k: Numeric, s: Numeric) -> Floats:
    k, s = np.broadcast_arrays(np.asarray(k, float), np.asarray(s, float))
    shape, k, s = k.shape, k.ravel(), s.ravel()
    with np.errstate(all="ignore"):
        h, half = np.abs(k) / s, 0.5 * s
        upper = half > h + 1.0
        part = vega(k, s) * _mills_span(h, half, np.where(upper, -1.0, 1.0))
        price = np.where(upper, ceiling(k) - part, part)
        return np.where((s == 0) | (h > 1e3), 0.0, price).reshape(shape)


def implied_deviation(k: Numeric, price: Numeric) -> Floats:
    """The s that gives each price; NaN unless the price lies strictly between its bounds."""
    k, price = np.broadcast_arrays(np.asarray(k, float), np.asarray(price, float))
    shape, k, price = k.shape, k.ravel(), price.ravel()
    s = np.empty(k.size)
    with np.errstate(all="ignore"):
        for start in range(0, k.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            s[block] = _invert(np.abs(k[block]), price[block] / ceiling(k[block]))
    return s.reshape(shape)


def _mills_span(h: Floats, half: Floats, sign: Numeric) -> Floats:
    """Price over vega for sign 1; the price's distance to its ceiling over vega for sign −1."""
    span: Floats = _ROOT_HALF_PI * (
        erfcx((_ROOT_HALF * sign) * (h - half)) - sign * erfcx(_ROOT_HALF * (h + half))
    )
    narrow = np.flatnonzero(half < _NARROW)
    if narrow.size:
        span[narrow] = _narrow_span(h[narrow], half[narrow])
    return span


def _narrow_span(h: Floats, half: Floats) -> Floats:
    """The same by its Taylor series in s, where the two ratios would cancel."""
    even = _ROOT_HALF_PI * erfcx(_ROOT_HALF * h)
    odd = 1.0 - h * even
    term = 2.0 * half
    total = term * odd
    for order in (2, 4, 6, 8):
        even = (order - 1) * even - h * odd
        odd = order * odd - h * even
        term = term * half * half / (order * (order + 1))
        total += term * odd
    return total


def _lower_bound(k: Floats, share: Floats) -> Floats:
    """A deviation just under the true one: Choi, Huh and Su's bound, exact at the money."""
    growth = np.expm1(k)
    d = ndtri(share * (share + growth + 1.0) / (2.0 * share + growth))
    root = np.sqrt(d * d + 2.0 * k)
    return np.fmax(np.where(d > 0, d + root, 2.0 * k / (root - d)), _ROOT_TWO_PI * share)


def _invert(k: Floats, share: Floats) -> Floats:
    """Householder's method on the logarithm of the price, or of its distance to the ceiling."""
    sign = np.where(share > 0.5, -1.0, 1.0)
    target = np.minimum(share, 1.0 - share)
    s = np.where(target > 1e-300, _lower_bound(k, share), np.nan)
    todo: slice | Numeric = slice(None)
    for _ in range(12):
        step = _relative_step(k[todo], s[todo], sign[todo], target[todo])
        s[todo] *= 1.0 + step
        unfinished = np.flatnonzero(np.abs(step) > _LAST_STEP)
        if not unfinished.size:
            return s
        todo = unfinished if isinstance(todo, slice) else todo[unfinished]
    s[todo] = np.nan
    return s


def _relative_step(k: Floats, s: Floats, sign: Floats, target: Floats) -> Floats:
    h, half = k / s, 0.5 * s
    span = _mills_span(h, half, sign)
    miss = np.log(span / (_ROOT_TWO_PI * target)) - 0.5 * (h - half) ** 2
    # The derivatives of the miss, each times the matching power of s.
    first = sign * s / span
    h2, half2 = h * h, half * half
    second = h2 - half2 - first
    third = second * (second - first) - 3.0 * h2 - half2
    newton = -miss / first
    factor = (1.0 + 0.5 * second * newton) / (1.0 + newton * (second + third * newton / 6.0))
    step: Floats = newton * np.clip(factor, 0.5, 2.0)
    return np.maximum(step, -0.5)
