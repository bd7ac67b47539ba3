"""Cuts lines of integration into panels on which the integrand is a polynomial, to a tolerance.

Panels grow geometrically from u = 0, until one holds nothing that matters. A panel whose last
Legendre coefficients are too large is halved. The transform's own drift is taken out of each
panel first and left to Filon's weights, so a slowly decaying transform stays cheap.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Complexes, Floats, Indices, Mask
from smilefit.pricing.european.filon import rule
from smilefit.pricing.european.integrand import Integrand

RULE = rule(24)
# Any faster growth leaves the poles so near that some panel nearly always needs a second round.
_GROWTH = 2.5
# Those of the first round, which reach past 30,000.
_EDGES = np.append(0.0, 0.5 * _GROWTH ** np.arange(14.0))
_ROUNDING = 40 * np.finfo(float).eps
_LAST_REACH = 1e18
_MAX_ROUNDS = 80
# A line may stop short once every strike makes this many radians over half its last panel.
_OPEN_RADIANS = 64.0
# Greeks need fewer digits than prices, whose digits decide the implied volatility.
_GREEK_SLACK = 100.0


class Lines(NamedTuple):
    """Lines z = alpha + iu. The transform is divided by exp(shift), to keep it in range."""

    t: Floats
    alpha: Floats
    shift: Floats

    def take(self, which: slice | Indices) -> "Lines":
        return Lines(self.t[which], self.alpha[which], self.shift[which])


def between_poles(t: Floats) -> tuple[Indices, Lines]:
    """The line alpha = 1/2 for each of the sorted maturities. Every model has that moment."""
    is_new = np.ones(t.size, bool)
    np.not_equal(t[1:], t[:-1], out=is_new[1:])
    times = t[is_new]
    return is_new.cumsum() - 1, Lines(times, np.full(times.size, 0.5), np.zeros(times.size))


class Panels(NamedTuple):
    """Intervals of u, sorted by line. `drift` is the slope of the transform's phase.

    An open panel is the last of its line, and stands for all that lies beyond it too.
    """

    line: Indices
    middle: Floats
    half: Floats
    drift: Floats
    is_open: Mask


class Resolved(NamedTuple):
    """The integrand less its drift, [channel, panel, node], and the errors, [channel, line]."""

    panels: Panels
    values: Complexes
    errors: Floats


class _Batch(NamedTuple):
    line: Indices
    low: Floats
    high: Floats
    is_last: Mask


class _Sample(NamedTuple):
    """Of each panel: bounds on its integral and its error, and the error that rounding explains."""

    values: Complexes
    drift: Floats
    size: Floats
    error: Floats
    noise: Floats


def resolve(
    integrand: Integrand, lines: Lines, share: float, k: Floats, line_of: Indices, max_panels: int
) -> Resolved:
    """Panels for the log strikes k, each on its line; about `max_panels` a line at the most.

    A panel's tolerance is this `share` of the integral of the integrand's modulus.
    """
    count = lines.t.size
    batch = _first_batch(lines)
    spent = np.zeros(count, int)
    errors = np.zeros((count, len(integrand.channels)))
    kept = []
    tolerance = None
    for round_number in range(_MAX_ROUNDS):
        line, low, high, is_last = batch
        middle, half = 0.5 * (high + low), 0.5 * (high - low)
        sample = _sample(integrand, lines.take(line), middle, half)
        if tolerance is None:
            totals = sample.size.reshape(-1, count, line.size // count).sum(axis=2)
            tolerance = share * np.minimum(totals, 1e3)
            tolerance[1:] *= _GREEK_SLACK
        allowed = tolerance[:, line]
        matters = (sample.size > allowed).any(axis=0)
        rough = matters & (sample.error > np.maximum(allowed, sample.noise)).any(axis=0)
        unfinished = is_last & matters
        error = np.where(matters, sample.error, sample.size)
        is_open = np.zeros(line.size, bool)

        is_done = not (rough | unfinished).any()
        if not is_done:
            spent += np.bincount(line, minlength=count)
            may_grow = (spent[line] < max_panels) & (round_number < _MAX_ROUNDS - 1)
            for panel in np.flatnonzero(unfinished & ~rough):
                gap = np.abs(k[line_of == line[panel]] - sample.drift[panel]).min()
                is_open[panel] = gap * half[panel] > _OPEN_RADIANS
            rough &= may_grow
            unfinished &= ~rough & ~is_open
            extended = unfinished & may_grow & (high < _LAST_REACH)
            # What lies beyond a line that was cut short: at least a tail that falls like 1/u².
            error += np.where(unfinished & ~extended, sample.size * (high / half), 0.0)
            error[:, rough] = 0.0
            matters &= ~rough
            batch = _next_batch(batch, rough, extended)
            is_done = not batch.line.size

        np.add.at(errors, line, error.T)
        columns = (line, middle, half, sample.drift, is_open, sample.values.swapaxes(0, 1))
        kept.append([column[matters] for column in columns])
        if is_done:
            break

    merged = kept[0]
    if len(kept) > 1:
        merged = [np.concatenate(column) for column in zip(*kept, strict=True)]
        order = np.lexsort((merged[1], merged[0]))
        merged = [column[order] for column in merged]
    return Resolved(Panels(*merged[:-1]), merged[-1].swapaxes(0, 1), errors.T)


def _first_batch(lines: Lines) -> _Batch:
    return _batch_at(lines.alpha.tobytes())


@lru_cache(maxsize=32)
def _batch_at(alphas: bytes) -> _Batch:
    """Most requests have a few lines, all halfway between the poles."""
    # The integrand changes on the scale of the distance to its nearer pole.
    distance = np.abs(np.abs(np.frombuffer(alphas) - 0.5) - 0.5)
    scale = np.where(distance > 0.5, 0.25 * distance + 0.875, np.maximum(2.0 * distance, 0.03))
    edges, count = scale[:, None] * _EDGES, _EDGES.size - 1
    line, place = np.divmod(np.arange(scale.size * count), count)
    return _Batch(line, edges[:, :-1].ravel(), edges[:, 1:].ravel(), place == count - 1)


def _next_batch(batch: _Batch, halved: Mask, extended: Mask) -> _Batch:
    line, low, high, is_last = (column[halved] for column in batch)
    middle = 0.5 * (low + high)
    start = batch.high[extended]
    return _Batch(
        np.concatenate([line, line, batch.line[extended]]),
        np.concatenate([low, middle, start]),
        np.concatenate([middle, high, start * _GROWTH]),
        np.concatenate([np.zeros_like(is_last), is_last, np.ones(start.size, bool)]),
    )


def _sample(integrand: Integrand, lines: Lines, middle: Floats, half: Floats) -> _Sample:
    offsets = half[:, None] * RULE.nodes
    z = lines.alpha[:, None] + 1j * (middle[:, None] + offsets)
    exponent, factors = integrand(z, lines.t[:, None])
    exponent = exponent - lines.shift[:, None]
    phase = exponent.imag
    drift = (phase[:, -1] - phase[:, 0]) / (2.0 * offsets[:, -1])
    # Nodes are rounded where they lie, and the drift magnifies that: so count from the real ones.
    phase -= drift[:, None] * (z.imag - middle[:, None])
    values = factors * (complex_math.exp(exponent) / (z * (z - 1.0)))
    # numpy reduces a short last axis slowly, so the nodes go first.
    size = np.abs(values.transpose(2, 0, 1), order="C").max(axis=0) * (2.0 * half)
    last_two = np.abs(values @ RULE.to_last_two)
    error = (last_two[..., 0] + last_two[..., 1]) * half
    noise = size * (_ROUNDING * (1.0 + np.abs(exponent[:, 0] + lines.shift)))
    if integrand.model.ripples and (hidden := _hidden_peak(exponent.real)) is not None:
        missed = hidden * np.abs(factors / (z * (z - 1.0))).max(axis=2) * (2.0 * half)
        size, error = size + missed, error + missed
    return _Sample(values, drift, size, error, noise)


def _hidden_peak(log_modulus: Floats) -> Floats | None:
    """How high the transform may rise between the nodes, if well above its height at them.

    Many jumps of nearly one size give narrow, recurring peaks, which the logarithm betrays.
    """
    by_node = np.ascontiguousarray(log_modulus.T)
    roughness = np.abs(RULE.to_legendre.T[-4:] @ by_node).sum(axis=0)
    peak = (RULE.to_fine_grid.T[2:-2] @ by_node).max(axis=0) + 2.0 * roughness
    is_hidden = peak > by_node.max(axis=0) + 1.0
    return np.where(is_hidden, np.exp(np.minimum(peak, 0.0)), 0.0) if is_hidden.any() else None
