"""Filon's rule on Gauss nodes: ∫ g(x) exp(−iax) dx over [−1, 1], for any a.

Gauss's rule takes a slow oscillation as it is. For a fast one, g is replaced by its polynomial
through the nodes and the oscillation is integrated exactly: Legendre's polynomial of degree n gives
2 (−i)ⁿ jₙ(a), a spherical Bessel function. So the number of nodes depends on g alone and not on
the strike. Where the two ways meet, both lose digits in g's highest degrees only, whose
coefficients are the panel's error already.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre

from smilefit import complex_math
from smilefit.base.arrays import Complexes, Floats


def gauss_legendre(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights. The weights are recomputed, since scipy's lose two digits at the ends."""
    nodes = roots_legendre(size)[0]
    squares = legvander(nodes, size - 1) ** 2
    return nodes, 1.0 / (squares @ (np.arange(size) + 0.5))


class FilonRule:
    """Its size is even."""

    def __init__(self, size: int) -> None:
        self.size, self.fast = size, 0.5 * size
        self.nodes, weights = gauss_legendre(size)
        degrees = np.arange(size)
        # values @ to_legendre are the coefficients of the polynomial through the values.
        self.to_legendre = np.linalg.inv(legvander(self.nodes, size - 1)).T
        self.to_last_two = self.to_legendre[:, -2:].astype(complex)
        self.to_fine_grid = self.to_legendre @ legvander(np.linspace(-1, 1, 5 * size), size - 1).T

        # The weights of a slow oscillation are linear in `_waves`.
        self._half_angles = 0.5 * self.nodes[size // 2 :]
        right = np.eye(size)[size // 2 :]
        left = right[:, ::-1]
        self._by_wave = weights * np.vstack(
            [2j * (left - right), -2 * (left + right), np.ones(size)]
        )

        # jₙ + i·yₙ is exp(ia) times a polynomial in 1/a, so jₙ is linear in `_powers`. Its terms
        # cancel, and their rounding must stay with degree n: the two tables cannot be made one.
        self._hankel = np.array([[_hankel_term(n, m) for n in range(size)] for m in range(size)])
        self._to_bessels = np.stack([self._hankel.real, -self._hankel.imag], 1).reshape(-1, size)
        self._by_bessel = np.ascontiguousarray((2 * (-1j) ** degrees * self.to_legendre).T)

    def weights(self, a: Floats) -> Complexes:
        """[a, node]"""
        is_fast = np.abs(a) > self.fast
        weights: Floats = self._waves(a).T @ self._by_wave.view(float)
        if is_fast.any():
            bessels = self._powers(a[is_fast]).T @ self._to_bessels
            weights[is_fast] = bessels @ self._by_bessel.view(float)
        return weights.view(np.complex128)

    def open_weights(self, a: Floats) -> Complexes:
        """The same over [−1, ∞), for fast oscillations: only the lower end contributes."""
        powers = self._powers(a.ravel())
        hankel = (powers[::2] + 1j * powers[1::2]).T @ self._hankel
        return np.asarray(0.5 * hankel @ self._by_bessel).reshape(*a.shape, self.size)

    def integrals(self, values: Complexes, a: Floats) -> Complexes:
        """From values [tile, node, channel] and a [tile, strike]: [tile, strike, channel].

        The same as the weights give, but the values are summed first, so no weight is ever made.
        """
        is_fast = np.abs(a) > self.fast
        if not is_fast.any():
            return _summed(self._waves(a), self._by_wave @ values)
        slow, fast = ~is_fast.all(axis=1), is_fast.any(axis=1)
        found = np.empty((*a.shape, values.shape[2]), complex)
        found[slow] = _summed(self._waves(a[slow]), self._by_wave @ values[slow])
        by_power = self._to_bessels @ (self._by_bessel @ values[fast]).view(float)
        powers = self._powers(np.where(is_fast, a, self.fast)[fast])
        found[is_fast] = _summed(powers, by_power)[is_fast[fast]]
        return found

    def _waves(self, a: Floats) -> Floats:
        """On a new first axis: half the sine at each positive node, half the versine, and 1."""
        tangent = np.multiply.outer(self._half_angles, a)
        np.tan(tangent, out=tangent)
        waves = np.empty((self.size + 1, *a.shape))
        sine, versine, waves[-1] = waves[: len(tangent)], waves[len(tangent) : -1], 1.0
        np.square(tangent, out=versine)
        versine += 1.0
        np.divide(tangent, versine, out=sine)
        np.multiply(sine, tangent, out=versine)
        return waves

    def _powers(self, a: Floats) -> Floats:
        """On a new first axis, by doubling: cos(a)/a, sin(a)/a, cos(a)/a², …"""
        powers, factor, done = np.empty((2 * self.size, *a.shape)), 1.0 / a, 2
        sine, versine = complex_math.sine_and_versine(a)
        powers[0], powers[1] = (1.0 - versine) * factor, sine * factor
        while more := min(done, len(powers) - done):
            np.multiply(powers[:more], factor, out=powers[done : done + more])
            factor, done = factor * factor, done + more
        return powers


def _hankel_term(n: int, m: int) -> complex:
    """The coefficient of exp(ia) / a^(m + 1) in jₙ + i·yₙ."""
    if m > n:
        return 0j
    return (-1j) ** (n + 1) * 0.5j**m * (factorial(n + m) // factorial(n - m) // factorial(m))


def _summed(terms: Floats, coefficients: Floats | Complexes) -> Complexes:
    """From terms [term, tile, strike] and their coefficients [tile, term, channel]."""
    pairs: Floats = terms.transpose(1, 2, 0) @ coefficients.view(float)
    return pairs.view(np.complex128)


@cache
def rule(size: int) -> FilonRule:
    return FilonRule(size)
