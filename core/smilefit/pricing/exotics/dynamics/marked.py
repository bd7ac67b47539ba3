"""What the marks say of any dynamics that reprice them: vanillas, and variance by replication."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Mask
from smilefit.marks.surface import MarkedSurface
from smilefit.pricing import black
from smilefit.pricing.exotics.claims import Claims
from smilefit.pricing.exotics.dynamics import Dynamics, Report
from smilefit.pricing.exotics.dynamics.dupire import ShiftedMarks

# The strip runs to this u = asinh(k / a) on each side of the forward, or to this k.
_STRIP_REACH, _FAR = 7.0, 100.0
_STRIP_NODES, _TIMES_AT_ONCE = 96, 128


class MarkedDynamics(Dynamics):
    slack = 0.001

    def __init__(self, surface: MarkedSurface, report: Report, shift: float = 0.0) -> None:
        self.marks, self.report = ShiftedMarks(surface, shift), report

    def deviation(self, t: float) -> float:
        return float(self.marks.deviation(t))

    def activity(self, t: Floats) -> Floats:
        """Each smile is as wide as its deviation, so early steps must be short."""
        deviations = np.maximum.accumulate(self.marks.deviation(t)) + 1e-9 * t
        activity: Floats = deviations / deviations[-1]
        return activity

    def knows(self, claims: Claims) -> bool:
        return bool(_are_vanillas(claims).all())

    def means(self, claims: Claims, maturity: float) -> tuple[Floats, Floats]:
        k, side = np.clip(np.log(claims.strike), -_FAR, _FAR), claims.side
        w, slope, *_ = self.marks.variance(k, (claims.times * (claims.weights != 0)).max(axis=1))
        s = np.sqrt(np.maximum(w, 1e-100))
        vanilla = black.otm_price(k, s) + np.maximum(side * (1.0 - claims.strike), 0.0)
        by_skew = black.vega(k, s) * np.exp(-k) * slope / (2.0 * s)
        digital = ndtr(side * (-k / s - 0.5 * s)) - side * by_skew
        means = claims.amount * np.where(claims.is_digital, digital, vanilla)
        return means, np.where(_are_vanillas(claims), 0.0, np.inf)

    def quadratic_variation(self, t: Floats) -> Floats:
        blocks = np.split(t, range(_TIMES_AT_ONCE, t.size, _TIMES_AT_ONCE))
        return np.concatenate([self._strip(each[:, None]) for each in blocks])[None]

    def _strip(self, t: Floats) -> Floats:
        """−2 E[X], from options out of the money, each by the inverse square of its strike."""
        self.report(0.0)
        (nodes, weights), scale = self._rule, self.marks.deviation(t) + 1e-30
        reach = np.minimum(np.arcsinh(_FAR / scale), _STRIP_REACH)
        k, widths = scale * np.sinh(reach * nodes), scale * np.cosh(reach * nodes) * reach * weights
        s = np.sqrt(np.maximum(self.marks.variance(k, t).level, 1e-100))
        prices = black.otm_price(k.ravel(), s.ravel()).reshape(k.shape)
        strip: Floats = 2.0 * (prices * np.exp(-k) * widths).sum(axis=1)
        return strip

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """On −1 to 1, with the kink at 0 between two halves."""
        nodes, weights = np.polynomial.legendre.leggauss(_STRIP_NODES)
        return 0.5 * np.append(nodes - 1.0, nodes + 1.0), 0.5 * np.tile(weights, 2)

    def return_moments(self, dates: Floats, maturity: float) -> tuple[Floats, Floats]:
        """Vanillas do not show the skew of a later return, so each is taken as normal."""
        variances = np.diff(self.quadratic_variation(dates)[0], prepend=0.0)
        return -0.5 * variances, variances


def _are_vanillas(claims: Claims) -> Mask:
    """Today's X is zero, whatever its weight."""
    tilt, weights = (each * (claims.times > 0) for each in (claims.tilt, claims.weights))
    is_single = (np.count_nonzero(weights, axis=1) == 1) & (weights.sum(axis=1) == 1)
    are_vanillas: Mask = is_single & ~tilt.any(axis=1)
    return are_vanillas
