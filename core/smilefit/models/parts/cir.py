"""The transform of an integrated square-root process.

For dy = kappa (theta − y) dt + sigma √y dW, log E[exp(c ∫y)] is y0·B + kappa·theta·I, where

    B' = c − k B + sigma² B² / 2,   B(0) = 0,   I = ∫B,

and k is kappa, less a leverage term in Heston's model. The forms below decay with time, so their
logarithm stays on one branch, and they keep their digits as sigma or kappa go to zero.

    d = √(k² − 2 sigma² c)    E = (1 − exp(−d t)) / d    w = sigma² c E / (k + d)
    B = c E / (1 + w)         I = 2 c t / (k + d) − 2 log(1 + w) / sigma²
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Numeric

# Far below anything that shows in a double, and enough to keep 0/0 away.
_LEAST_SIGMA = 1e-60
_TINY = 1e-200


class CirSlopes(NamedTuple):
    """The derivatives to c and to k, and those to start, kappa, theta and sigma in that order."""

    c: Callable[[], Numeric]
    k: Numeric
    parameters: tuple[Numeric, Numeric, Numeric, Numeric]


class IntegratedCir:
    """B is `b` = c·span / (1 + bending·span), with span = (1 − exp(−d·t)) / d."""

    def __init__(
        self,
        c: Numeric,
        t: Numeric,
        parameters: Sequence[Numeric],
        leverage: Numeric = 0.0,
        discriminant: Numeric | None = None,
    ) -> None:
        """`parameters` are start, kappa, theta and sigma. Pass the `discriminant`,
        k² − 2·sigma²·c, if it can be had with less rounding."""
        start, self._kappa, self._theta, sigma = parameters
        k, inflow = self._kappa - leverage, self._kappa * self._theta
        self._c, self._t, self.k, self._start, self._inflow = c, t, k, start, inflow
        self._sigma = sigma + _LEAST_SIGMA
        self._square = self._sigma * self._sigma
        if discriminant is None:
            discriminant = k * k - (2.0 * self._square) * c
        self.d = complex_math.sqrt(discriminant + _TINY)
        root = c / (k + self.d + _TINY)
        minus_d = -self.d
        self._decay = complex_math.expm1(minus_d * t)
        self.span = self._decay * np.reciprocal(minus_d)
        self.bending = self._square * root
        bend = self.bending * self.span
        self._damping = np.reciprocal(1.0 + bend)
        self._beta = self.span * self._damping
        self.b = c * self._beta
        self.log_bend = complex_math.log1p(bend)
        self._half_integral = root * t - self.log_bend * (1.0 / self._square)
        self.value = start * self.b + (2.0 * inflow) * self._half_integral

    def time_slope(self) -> Numeric:
        b_slope = self._c * (1.0 + self._decay) * self._damping**2
        return self._start * b_slope + self._inflow * self.b

    def span_by_d(self) -> Numeric:
        t, x = self._t, self.d * self._t
        slope = (t * (1.0 + self._decay) - self.span) / self.d
        if not np.abs(x).min() > 1e-3:
            slope = np.where(
                np.abs(x) > 1e-3, slope, t * t * (x * (1 / 3 - x * (1 / 8 - x / 30)) - 0.5)
            )
        return slope

    def slopes(self) -> CirSlopes:
        c, t, d, b, beta = self._c, self._t, self.d, self.b, self._beta
        # With x = d·t and f = (x/2)·coth(x/2), all slopes follow from (f − 1)/x² and f'/x.
        f_over_t = np.reciprocal(self.span) - 0.5 * d
        area = (t * f_over_t - 1.0) * (2.0 / (d * d))
        integral = 2.0 * self._half_integral
        size = np.abs(d) * t
        if not size.min() > 0.03:
            x2 = (d * t) ** 2
            series = (t * t) * (1 / 6 - x2 * (1 / 360 - x2 * (1 / 15120)))
            area = np.where(size > 0.03, area, series)
            if not size.min() > 1e-3:
                integral = self._mended_integral(integral, size)
        curl = 0.5 * t - f_over_t * area
        from_start, from_inflow = (0.5 * self._start) * beta, self._inflow * area
        bent = from_start * curl
        # The difference is of order sigma², so for a vanishing sigma it is rounding alone.
        scale = np.where(self._sigma > 1e-7, 2.0 * self._inflow / self._sigma, 0.0)
        by_k = b * (-self.k * bent - from_start - from_inflow)
        by_sigma = (2.0 * self._sigma * c) * b * bent + scale * (c * area + b * curl - integral)

        def by_c() -> Numeric:
            direct = beta * (self._start + self._inflow * curl)
            return direct + self._square * b * bent + from_inflow

        by_kappa, by_theta = by_k + self._theta * integral, self._kappa * integral
        return CirSlopes(by_c, by_k, (b, by_kappa, by_theta, by_sigma))

    def _mended_integral(self, integral: Numeric, size: Numeric) -> Numeric:
        """I by its Taylor series, where both k·t and d·t are so small that its terms cancel."""
        t = self._t
        kt, p = self.k * t, self._square * self._c * t * t
        series = 1 / 2 - kt / 6 + (kt * kt + p) / 24 - kt * (kt * kt + 4 * p) / 120
        return np.where((size <= 1e-3) & (np.abs(kt) < 1e-3), self._c * t * t * series, integral)


def stays_finite(c: Numeric, t: Numeric, k: Numeric, sigma: Numeric) -> Numeric:
    """For real c and k: whether B has not yet exploded at time t.

    After Andersen and Piterbarg, "Moment explosions in stochastic volatility models".
    """
    discriminant = k * k - 2.0 * sigma * sigma * c
    d = np.sqrt(np.abs(discriminant)) + _TINY
    oscillating = d * t < 2.0 * np.arctan2(d, -k)
    growing = -k * np.tanh(0.5 * d * t) < d
    return (c <= 0) | np.where(discriminant < 0, oscillating, growing)
