"""Filon's rule on Gauss nodes: ∫ g(x) exp(−iax) dx over [−1, 1], for any a.

g is replaced by its polynomial through the nodes, and the oscillation is integrated exactly:
Legendre's polynomial of degree n gives 2 (−i)ⁿ jₙ(a), a spherical Bessel function. So the number
of nodes depends on g alone and not on the strike.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre

from smilefit.base.arrays import Complexes, Floats
from smilefit.complex_math import sine_and_versine


def gauss_legendre(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights. The weights are recomputed, since scipy's lose two digits at the ends."""
    nodes = roots_legendre(size)[0]
    squares = legvander(nodes, size - 1) ** 2
    return nodes, 1.0 / (squares @ (np.arange(size) + 0.5))


class FilonRule:
    def __init__(self, size: int) -> None:
        self.size = size
        self.nodes = gauss_legendre(size)[0]
        degrees = np.arange(size)
        # values @ to_legendre are the coefficients of the polynomial through the values.
        self.to_legendre = np.linalg.inv(legvander(self.nodes, size - 1)).T
        self.to_last_two = self.to_legendre[:, -2:].astype(complex)
        self.to_fine_grid = self.to_legendre @ legvander(np.linspace(-1, 1, 5 * size), size - 1).T
        self._to_weights = np.ascontiguousarray((2 * (-1j) ** degrees * self.to_legendre).T)

        # Slow oscillations: the Bessel functions by a Gauss rule of twice the size.
        self.fast = 1.25 * size
        nodes, weights = (values[size:] for values in gauss_legendre(2 * size))
        self._half_nodes = nodes
        table = weights[:, None] * legvander(nodes, size - 1) * (-1.0) ** (degrees // 2)
        self._by_cosine, self._by_sine = table * (degrees % 2 == 0), table * (degrees % 2 == 1)

        # Fast ones: the Hankel function jₙ + i·yₙ is exp(ia) times a polynomial in 1/a.
        self._hankel = np.array(
            [
                [
                    (-1j) ** (n + 1)
                    * 0.5j**m
                    * (factorial(n + m) // factorial(n - m) // factorial(m))
                    if m <= n
                    else 0j
                    for n in range(size)
                ]
                for m in range(size)
            ]
        )
        self._hankel_real, self._hankel_imag = self._hankel.real.copy(), self._hankel.imag.copy()

    def weights(self, a: Floats) -> Complexes:
        """The weight of each node, on a new last axis."""
        flat = a.ravel()
        is_fast = np.abs(flat) > self.fast
        bessel = np.empty((flat.size, self.size))
        if is_fast.any():
            bessel[is_fast] = self._fast_bessel(flat[is_fast])
            is_slow = ~is_fast
            bessel[is_slow] = self._slow_bessel(flat[is_slow])
        else:
            bessel = self._slow_bessel(flat)
        weights: Complexes = (bessel @ self._to_weights.view(float)).view(complex)
        return weights.reshape(*a.shape, self.size)

    def open_weights(self, a: Floats) -> Complexes:
        """The same over [−1, ∞), for fast oscillations: only the lower end contributes."""
        hankel = np.exp(1j * a)[:, None] * (self._inverse_powers(a) @ self._hankel)
        weights: Complexes = 0.5 * hankel @ self._to_weights
        return weights

    def _slow_bessel(self, a: Floats) -> Floats:
        sine, versine = sine_and_versine(a[:, None] * self._half_nodes)
        bessel: Floats = sine @ self._by_sine - versine @ self._by_cosine
        bessel[:, 0] += 1.0
        return bessel

    def _fast_bessel(self, a: Floats) -> Floats:
        powers = self._inverse_powers(a)
        bessel: Floats = np.cos(a)[:, None] * (powers @ self._hankel_real)
        bessel -= np.sin(a)[:, None] * (powers @ self._hankel_imag)
        return bessel

    def _inverse_powers(self, a: Floats) -> Floats:
        powers = np.empty((self.size, a.size))
        powers[:] = 1.0 / a
        return np.multiply.accumulate(powers, out=powers).T


@cache
def rule(size: int) -> FilonRule:
    return FilonRule(size)
