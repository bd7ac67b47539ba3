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

from smilefit.base.arrays import Complexes, Floats, Numeric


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
        self._half_angles = 0.5 * nodes
        table = 2.0 * weights[:, None] * legvander(nodes, size - 1) * (-1.0) ** (degrees // 2)
        by_wave = np.vstack([table * (degrees % 2 == 1), -table * (degrees % 2 == 0)])
        # The weights are linear in `_waves`, and in `_powers`; at a = 0 they are Gauss's.
        self._by_wave, self._at_rest = by_wave @ self._to_weights, self._to_weights[0]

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
        self._by_power = np.vstack([self._hankel.real, -self._hankel.imag]) @ self._to_weights

    def weights(self, a: Floats) -> Complexes:
        """The weight of each node, on a new last axis."""
        flat = a.ravel()
        weights: Complexes = (self._waves(flat).T @ self._by_wave.view(float)).view(complex)
        weights += self._at_rest
        if (fast := np.flatnonzero(np.abs(flat) > self.fast)).size:
            weights[fast] = (self._powers(flat[fast]).T @ self._by_power.view(float)).view(complex)
        return weights.reshape(*a.shape, self.size)

    def open_weights(self, a: Floats) -> Complexes:
        """The same over [−1, ∞), for fast oscillations: only the lower end contributes."""
        hankel = np.exp(1j * a)[:, None] * (self._inverse_powers(a).T @ self._hankel)
        weights: Complexes = 0.5 * hankel @ self._to_weights
        return weights

    def integrals(self, values: Complexes, a: Floats) -> Complexes:
        """From values [panel, node, channel] and a [panel, strike]: [panel, strike, channel].

        The same as the weights give, but the values are summed first, so no weight is ever made.
        """

        def summed(features: Floats, table: Complexes, rows: Numeric) -> Complexes:
            pairs: Floats = features.swapaxes(1, 2) @ (table @ values[rows]).view(float)
            return pairs.view(np.complex128)

        is_fast = np.abs(a) > self.fast
        if not is_fast.any():
            at_rest: Complexes = self._at_rest @ values
            return summed(self._waves(a), self._by_wave, slice(None)) + at_rest[:, None]
        slow, fast = ~is_fast.all(axis=1), is_fast.any(axis=1)
        found = np.empty((*a.shape, values.shape[2]), complex)
        at_rest = self._at_rest @ values[slow]
        found[slow] = summed(self._waves(a[slow]), self._by_wave, slow) + at_rest[:, None]
        by_power = summed(self._powers(np.where(is_fast, a, self.fast)[fast]), self._by_power, fast)
        found[is_fast] = by_power[is_fast[fast]]
        return found

    def _waves(self, a: Floats) -> Floats:
        """Half the sine and half the versine at each node, on a new axis before the last."""
        tangent = self._half_angles[:, None] * a[..., None, :]
        np.tan(tangent, out=tangent)
        waves = np.empty((*a.shape[:-1], 2 * self.size, a.shape[-1]))
        sine, versine = waves[..., : self.size, :], waves[..., self.size :, :]
        np.multiply(tangent, tangent, out=versine)
        versine += 1.0
        np.divide(tangent, versine, out=sine)
        np.multiply(sine, tangent, out=versine)
        return waves

    def _powers(self, a: Floats) -> Floats:
        powers, angle = self._inverse_powers(a), a[..., None, :]
        return np.concatenate([powers * np.cos(angle), powers * np.sin(angle)], axis=-2)

    def _inverse_powers(self, a: Floats) -> Floats:
        """1/a, 1/a², …, by doubling, on a new axis before the last."""
        powers = np.empty((*a.shape[:-1], self.size, a.shape[-1]))
        powers[..., 0, :], done = 1.0 / a, 1
        while more := min(done, self.size - done):
            last = powers[..., done - 1 : done, :]
            np.multiply(powers[..., :more, :], last, out=powers[..., done : done + more, :])
            done += more
        return powers


@cache
def rule(size: int) -> FilonRule:
    return FilonRule(size)
