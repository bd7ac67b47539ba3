"""The formulas that integrate directly: Gaussian quadrature, strip by strip, to a tolerance.

Each takes the log strikes of one maturity and a budget of nodes, and returns the out-of-the-money
side of every channel.
"""

from collections.abc import Callable

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Complexes, Floats
from smilefit.pricing.european.filon import gauss_legendre
from smilefit.pricing.european.integrand import Integrand

_TOLERANCE = 1e-11
_COARSE, _FINE = gauss_legendre(16), gauss_legendre(24)
_NODES_A_STRIP = 40
_EDGES = np.append(0.0, 2.0 ** np.arange(-1, 25))
_BLOCK = 1 << 16

Kernel = Callable[[Complexes], Complexes]


def lewis(integrand: Integrand, k: Floats, t: float, budget: int) -> Floats:
    """One integral, halfway between the poles."""
    return _integral(integrand, k, t, 0.5, _both_poles, budget) + integrand.between_poles(k)


def attari(integrand: Integrand, k: Floats, t: float, budget: int) -> Floats:
    """One integral of the characteristic function itself, through the pole at 0."""
    principal_value = _integral(integrand, k, t, 0.0, _both_poles, budget)
    return principal_value - 0.5 * integrand.at_pole(0.0) * np.exp(k) + integrand.between_poles(k)


def bakshi_madan(integrand: Integrand, k: Floats, t: float, budget: int) -> Floats:
    """As in Black and Scholes: the chances of exercise under the share and the forward measure."""
    at_one, at_zero = 0.5 * integrand.at_pole(1.0), 0.5 * integrand.at_pole(0.0)
    share = at_one + _integral(integrand, k, t, 1.0, lambda z: 1.0 / (z - 1.0), budget // 2)
    cash = at_zero * np.exp(k) + _integral(integrand, k, t, 0.0, lambda z: 1.0 / z, budget // 2)
    return share - cash - (k < 0) * integrand.parity(k)


def _both_poles(z: Complexes) -> Complexes:
    return 1.0 / (z * (z - 1.0))


def reach(
    integrand: Integrand, t: float, alpha: float, tolerance: float, kernel: Kernel = _both_poles
) -> float:
    """The end of the last doubling strip along alpha that holds more than the tolerance."""
    low, width = _EDGES[1:-1, None], np.diff(_EDGES)[1:, None]
    z = alpha + 1j * (low + 0.5 * width * (1.0 + _FINE[0]))
    exponent, factors = integrand(z, t)
    bound = np.abs(factors * kernel(z)).max(axis=0) * np.exp(exponent.real) * width
    return float(_EDGES[np.flatnonzero(bound.max(axis=1) > tolerance).max(initial=0) + 2])


def _integral(
    integrand: Integrand, k: Floats, t: float, alpha: float, kernel: Kernel, budget: int
) -> Floats:
    def gauss(middle: Floats, half: Floats, rule: tuple[Floats, Floats]) -> Floats:
        """[strip, channel, strike]"""
        u = middle[:, None] + half[:, None] * rule[0]
        z = alpha + 1j * u
        exponent, factors = integrand(z, t)
        terms = factors * (complex_math.exp(exponent) * kernel(z) * (half[:, None] * rule[1]))
        waves = complex_math.polar(np.exp((1.0 - alpha) * k) / np.pi, -u[..., None] * k)
        return np.asarray((terms.swapaxes(0, 1) @ waves).real)

    edges = _EDGES[reach(integrand, t, alpha, _TOLERANCE, kernel) >= _EDGES]
    middle, half = 0.5 * (edges[1:] + edges[:-1]), 0.5 * np.diff(edges)
    total = np.zeros((len(integrand.channels), k.size))
    step = max(_BLOCK // (_NODES_A_STRIP * k.size), 1)
    while middle.size:
        batch, middle = middle[:step], middle[step:]
        widths, half = half[:step], half[step:]
        budget -= _NODES_A_STRIP * batch.size
        fine = gauss(batch, widths, _FINE)
        error = np.abs(fine - gauss(batch, widths, _COARSE)).max(axis=(1, 2))
        halved = (error > _TOLERANCE * (1.0 + np.abs(fine).max(axis=(1, 2)))) & (
            budget > _NODES_A_STRIP * (middle.size + 2 * batch.size)
        )
        total += fine[~halved].sum(axis=0)
        batch, widths = batch[halved], 0.5 * widths[halved]
        middle = np.concatenate([middle, batch - widths, batch + widths])
        half = np.concatenate([half, widths, widths])
    return total
