"""Elementary functions of complex arrays, from real ones.

numpy runs its real functions on vector instructions and its complex ones element by element, so
on all but small arrays these are several times faster. Sines and cosines come from the tangent
of the half angle, since numpy vectorises only the tangent.
"""

import numpy as np
import scipy.special

from smilefit.base.arrays import Complexes, Floats, Numeric

# Below this size the number of calls costs more than the arithmetic.
_SMALL = 400
# Exponents are raised to this, because results that underflow take a slow path in the processor.
LEAST_EXPONENT = -600.0


def _is_small(z: Numeric) -> bool:
    return getattr(z, "size", 1) < _SMALL


def sine_and_versine(angle: Floats) -> tuple[Floats, Floats]:
    """sin and 1 − cos, both to full relative precision."""
    tangent = np.tan(0.5 * angle)
    sine = (tangent + tangent) / (1.0 + tangent * tangent)
    return sine, sine * tangent


def polar(modulus: Numeric, angle: Floats) -> Complexes:
    sine, versine = sine_and_versine(angle)
    result = np.empty(angle.shape, complex)
    np.multiply(modulus, 1.0 - versine, out=result.real)
    np.multiply(modulus, sine, out=result.imag)
    return result


def exp(z: Numeric) -> Numeric:
    if _is_small(z):
        return np.exp(z)
    return polar(np.exp(np.maximum(z.real, LEAST_EXPONENT)), z.imag)


def expm1(z: Numeric) -> Numeric:
    if _is_small(z):
        return np.expm1(z)
    growth = np.expm1(np.maximum(z.real, LEAST_EXPONENT))
    modulus = growth + 1.0
    sine, versine = sine_and_versine(z.imag)
    result = np.empty(z.shape, complex)
    np.subtract(growth, modulus * versine, out=result.real)
    np.multiply(modulus, sine, out=result.imag)
    return result


def log1p(z: Numeric) -> Numeric:
    if _is_small(z):
        return scipy.special.log1p(z)
    x, y = z.real, z.imag.copy()
    shifted = x + 1.0
    excess = x * (shifted + 1.0) + y * y
    result = np.empty(z.shape, complex)
    np.multiply(np.log1p(excess), 0.5, out=result.real)
    result.imag = np.arctan2(y, shifted)
    # Near z = −1 the squared modulus, less one, has lost its digits.
    if not excess.min() > -0.9:
        near_zero = excess <= -0.9
        result.real[near_zero] = np.log(np.hypot(shifted[near_zero], y[near_zero]))
    return result


def sqrt(z: Numeric) -> Numeric:
    """The principal root, of anything but zero."""
    if _is_small(z):
        return np.sqrt(z)
    x, y = z.real, z.imag
    larger = np.sqrt(0.5 * (np.abs(z) + np.abs(x)))
    smaller = 0.5 * y / larger
    result = np.empty(z.shape, complex)
    if x.min() >= 0:
        result.real, result.imag = larger, smaller
    else:
        left = x < 0
        result.real = np.where(left, np.abs(smaller), larger)
        result.imag = np.where(left, np.copysign(larger, y), smaller)
    return result
