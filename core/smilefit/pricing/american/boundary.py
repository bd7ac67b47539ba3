"""The premium for early exercise under a flat rate and yield, from the exercise boundary.

After Andersen, Lake and Offengenden, "High-performance American option pricing": the boundary is
the fixed point of an integral equation, on a few Chebyshev nodes in the root of time.

Everything is for a put with a strike of 1 and a maturity of 1. So `r` and `q` are the rate and the
yield times the maturity, and `s` is the deviation vol·√t. The options run along the last axis.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr

from smilefit.base.arrays import Floats

# Each round closes only part of the gap, always from the same side.
_OVERSHOOT = 1.4


@dataclass(frozen=True)
class Scheme:
    nodes: int
    points: int  # Of the integral at each node.
    rounds: int
    price_points: int


@dataclass(frozen=True)
class _Quadrature:
    """Integrals over the time to expiry, from 0 to each of `ends`."""

    ends: Floats
    wait: Floats  # From each point to its end.
    weights: Floats
    interpolation: Floats  # From the nodes to the points.


def put_premium(log_spot: Floats, r: Floats, q: Floats, s: Floats, scheme: Scheme) -> Floats:
    """Needs r > 0. Minus infinity where the put is exercised at once."""
    at_nodes, at_today = _quadratures(scheme)
    top = np.where(q > r, np.log(r / q), 0.0)
    depth = _boundary_depth(top, r, q, s, at_nodes, scheme.rounds)
    wait, weights = at_today.wait[0], at_today.weights[0]
    deviation = np.sqrt(wait) * s
    distance = log_spot - top + _between_nodes(depth, at_today)[0] + (r - q) * wait
    d = 0.5 * deviation - distance / deviation
    gain = r * np.exp(-r * wait) * ndtr(d) - q * np.exp(log_spot - q * wait) * ndtr(d - deviation)
    return np.where(log_spot > top - depth[-1], (weights * gain).sum(axis=0), -np.inf)


def _boundary_depth(
    top: Floats, r: Floats, q: Floats, s: Floats, rule: _Quadrature, rounds: int
) -> Floats:
    """How far the boundary's logarithm lies below its limit at expiry, `top`, at each node."""
    tau, wait = rule.ends[:, None], rule.wait
    whole, part = np.sqrt(tau) * s, np.sqrt(wait) * s
    whole_drift, part_drift = (top + (r - q) * tau) / whole - whole / 2, (r - q) * wait / part
    part_drift -= part / 2
    by_rate, by_yield = (rule.weights * each * np.exp(-each * wait) for each in (r, q))
    discount, payout = np.exp(-r * tau), np.exp(-q * tau)

    def improved(depth: Floats) -> Floats:
        at_expiry = whole_drift - depth / whole
        d = (_between_nodes(depth, rule) - depth[:, None]) / part + part_drift
        cash = discount * ndtr(at_expiry) + np.einsum("ijk,ijk->ik", by_rate, ndtr(d))
        share = payout * ndtr(at_expiry + whole)
        if q.any():
            share += np.einsum("ijk,ijk->ik", by_yield, ndtr(d + part))
        found: Floats = np.fmax(top - np.log(cash / share), 0.0)
        return found

    depth = _first_depth(top, r, q, s, tau)
    for _ in range(rounds):
        depth = np.abs(depth + _OVERSHOOT * (improved(depth) - depth))
    return depth


def _first_depth(top: Floats, r: Floats, q: Floats, s: Floats, tau: Floats) -> Floats:
    """From the limit at expiry towards the boundary of a perpetual put."""
    drift = (r - q) / s**2 - 0.5
    power = drift + np.sqrt(drift**2 + 2 * r / s**2)
    deepest = top + np.log1p(1 / power)
    # Near expiry the boundary lies where the time value equals the carry that exercise earns.
    whole = s * np.sqrt(tau)
    reach = np.sqrt(
        np.log(np.e + whole**2 / (8 * np.pi * (tau * (np.abs(r - q) + r * whole)) ** 2))
    )
    early = np.maximum(top + whole * reach, 0.64 * whole)
    return -deepest * np.expm1(-early / deepest)


def _between_nodes(depth: Floats, rule: _Quadrature) -> Floats:
    """The square of the depth is what a polynomial fits."""
    squares = (rule.interpolation @ depth**2).reshape(*rule.wait.shape[:2], -1)
    return np.sqrt(np.abs(squares))


@cache
def _quadratures(scheme: Scheme) -> tuple[_Quadrature, _Quadrature]:
    nodes = -np.cos(np.pi * np.arange(scheme.nodes + 1) / scheme.nodes)
    # The depth is zero at the first node, which is expiry.
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, scheme.nodes))[:, 1:]

    def quadrature(ends: Floats, points: int) -> _Quadrature:
        # In this angle the integrands' square roots at both ends are smooth.
        x, masses = legendre.leggauss(points)
        angle = np.pi / 4 * (x + 1)
        wait = np.outer(ends, np.sin(angle) ** 2)
        weights = np.outer(ends, np.pi / 4 * masses * np.sin(2 * angle))
        roots = np.sqrt(ends[:, None] - wait).ravel()
        interpolation = chebyshev.chebvander(2 * roots - 1, scheme.nodes) @ to_coefficients
        return _Quadrature(ends, wait[..., None], weights[..., None], interpolation)

    ends = ((nodes[1:] + 1) / 2) ** 2
    return quadrature(ends, scheme.points), quadrature(np.ones(1), scheme.price_points)
