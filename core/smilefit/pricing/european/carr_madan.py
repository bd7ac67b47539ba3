"""Carr and Madan's formula: the damped call by FFT with Simpson's weights, then a spline."""

import numpy as np
import scipy

from smilefit import complex_math
from smilefit.base.arrays import Floats
from smilefit.pricing.european.integrand import Integrand
from smilefit.pricing.european.strips import reach

_DAMPINGS = 1.5 * 0.5 ** np.arange(4)
_MAX_LOG_MOMENT = 4.0
# The FFT repeats the damped price along the log strike; this many e-folds part the copies.
_SEPARATION = 26.0
_OVERSAMPLING = 3
_SPLINE_DEGREE = 5


def carr_madan(integrand: Integrand, k: Floats, t: float, budget: int) -> Floats:
    """The out-of-the-money side of every channel, at the log strikes of one maturity."""
    damping = _damping(integrand, k, t)
    period = _SEPARATION / abs(damping) + 3.0 * np.abs(k).max()
    # Simpson's weights alternate, which halves the period.
    step = np.pi / period
    count = int(min(max(reach(integrand, t, 1.0 + damping, 1e-9), 64.0) / step, budget)) + 1
    z = 1.0 + damping + 1j * step * np.arange(count)
    exponent, factors = integrand(z, t)
    simpson = np.where(np.arange(count) % 2, 4.0, 2.0)
    simpson[0] = 1.0
    terms = complex_math.exp(exponent) / (z * (z - 1.0)) * (simpson * step / (3.0 * np.pi))

    size = scipy.fft.next_fast_len(_OVERSAMPLING * count)
    spacing = 2.0 * np.pi / (size * step)
    margin = 8 * _SPLINE_DEGREE
    grid = np.arange(int(k.min() / spacing) - margin, int(k.max() / spacing) + margin)
    damped = np.array([scipy.fft.fft(factor * terms, size).real[grid % size] for factor in factors])
    if not np.isfinite(damped).all():
        return np.full((len(factors), k.size), np.nan)
    spline = scipy.interpolate.make_interp_spline(grid * spacing, damped, k=_SPLINE_DEGREE, axis=1)
    values: Floats = spline(k) * np.exp(-damping * k)
    if damping < 0:
        return values + integrand.between_poles(k)
    return values - (k < 0) * integrand.parity(k)


def _damping(integrand: Integrand, k: Floats, t: float) -> float:
    """The largest damping with moments to spare, which low strikes do not magnify too much.

    With too few moments, −1/2: that lies between the poles, where every model has them.
    """
    model, params = integrand.model, integrand.params
    powers = 1.0 + 2.0 * _DAMPINGS
    usable = (
        model.has_moment(powers, t, params)
        & (model.exponent(powers + 0j, t, params).value.real < _MAX_LOG_MOMENT)
        & (-_DAMPINGS * k.min() < 3.0)
    )
    return float(_DAMPINGS[usable][0]) if usable.any() else -0.5
