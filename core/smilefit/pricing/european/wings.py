"""Lines of integration for prices too small to be read off the line between the poles.

On that line a price is a difference of numbers near 1. On a line through the integrand's saddle
point nothing cancels, and the price keeps its digits however small it is (Lord and Kahl,
"Optimal Fourier inversion in semi-analytical option pricing").
"""

from typing import NamedTuple

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Floats, Indices
from smilefit.pricing.european.integrand import Integrand
from smilefit.pricing.european.panels import Lines

_STEPS = np.arange(-48, 8 * 34)
# Distances from the pole, eight to the octave. None is a round number, as a parameter may be.
_LADDER = 2.0 ** (_STEPS / 8 + 0.01)
# A toll on the finer rungs makes neighbouring strikes share a line when little is lost by it.
_TOLL = sum((_STEPS % period != 0) * 1.0 for period in (2, 4, 8, 16)) - np.log(
    _LADDER * (1.0 + _LADDER)
)
# A price below this logarithm counts as zero, since its factors would leave the range of exp.
_UNDERFLOW = complex_math.LEAST_EXPONENT + 20
_BLOCK = 512


class Wings(NamedTuple):
    """The strikes that have a line, sorted by it; and those whose price underflows."""

    rows: Indices
    line_of: Indices
    lines: Lines
    worthless: Indices


def choose_wings(integrand: Integrand, k: Floats, t: Floats) -> Wings:
    rung, shift, size = np.empty(k.size, int), np.empty(k.size), np.empty(k.size)
    is_call = k >= 0
    for start in range(0, k.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        rung[block], shift[block], size[block] = _best_rungs(integrand, k[block], t[block])
    alpha = np.where(is_call, 1.0 + _LADDER[rung], -_LADDER[rung])
    rows = np.flatnonzero((size > _UNDERFLOW) & (size < np.inf))
    _, first, line_of = np.unique(
        t[rows] + 1j * alpha[rows], return_index=True, return_inverse=True
    )
    order = np.argsort(line_of, kind="stable")
    lines = Lines(t, alpha, shift).take(rows[first])
    return Wings(rows[order], line_of[order], lines, np.flatnonzero(size <= _UNDERFLOW))


def _best_rungs(integrand: Integrand, k: Floats, t: Floats) -> tuple[Indices, Floats, Floats]:
    """The rung where the integrand is least, the log moment there, and a log bound on the price."""
    sides, side_of = np.unique(t + 1j * (k >= 0), return_inverse=True)
    alpha = np.where(sides.imag[:, None] > 0, 1.0 + _LADDER, -_LADDER)
    model, params, times = integrand.model, integrand.params, sides.real[:, None]
    log_moment = model.exponent(alpha + 0j, times, params).value.real
    exists = model.has_moment(alpha, times, params) & np.isfinite(log_moment)
    log_moment = np.where(np.logical_and.accumulate(exists, axis=1), log_moment, np.inf)
    bound = log_moment[side_of] + (1.0 - alpha[side_of]) * k[:, None]
    rung = (bound + _TOLL).argmin(axis=1)
    return rung, log_moment[side_of, rung], bound[np.arange(k.size), rung]
