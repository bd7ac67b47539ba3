"""The default formula: Lewis's integral on error-controlled panels, and wings on their own."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from smilefit.base.arrays import Complexes, Floats, Indices, where_true
from smilefit.pricing.european.integrand import POLYNOMIAL, Integrals, Integrand
from smilefit.pricing.european.panels import RULE, Lines, Panels, between_poles, resolve
from smilefit.pricing.european.plan import Plan
from smilefit.pricing.european.tiles import Tiling
from smilefit.pricing.european.wings import choose_wings

_TOLERANCE, _WING_TOLERANCE = 1e-13, 1e-15
_RELATIVE_ERROR = 2e-7
_SMALL_PRICE = 1e-8
_PAIRS = 6144

# These cap a request's memory and work, whatever its parameters.
_CHUNK_STRIKES, _CHUNK_LINES = 2048, 128
_REQUEST_PAIRS, _REQUEST_PANELS = 4_000_000, 40_000


def integrate(integrand: Integrand, k: Floats, t: Floats) -> Integrals:
    """All channels at the log strikes k and the maturities t, which must be sorted."""
    values, errors = central(integrand, k, t)
    small = where_true(errors[0] > _RELATIVE_ERROR * np.abs(values[0]))
    if small.size:
        _redo_wings(integrand, k[small], t[small], small, Integrals(values, errors))
    return Integrals(values, errors)


def central(integrand: Integrand, k: Floats, t: Floats) -> Integrals:
    """The same on Lewis's line alone, where a small price is lost in its error."""
    line_of, lines = between_poles(t)
    values, errors = _along(integrand, lines, _TOLERANCE, k, line_of)
    return Integrals(values + integrand.between_poles(k), errors)


def adapted_plan(integrand: Integrand, k: Floats, t: Floats, prices: Floats) -> Plan:
    """A plan that is as good as this formula at these parameters, which gave `prices`."""
    line_of, lines = between_poles(t)
    small = where_true(prices < _SMALL_PRICE)
    if small.size:
        wings = choose_wings(integrand, k[small], t[small])
        line_of[small[wings.rows]] = lines.t.size + wings.line_of
        used, line_of = np.unique(line_of, return_inverse=True)
        lines = Lines(*map(np.append, lines, wings.lines)).take(used)
    # A plan keeps all its weights in memory, so it gets an eighth of the budget.
    budget = _panel_budget(8 * k.size, 8 * lines.t.size)
    panels = resolve(integrand, lines, _TOLERANCE, k, line_of, budget).panels
    return Plan.build(k, line_of, lines, panels, RULE)


def _panel_budget(strikes: int, lines: int) -> int:
    return max(min(_REQUEST_PAIRS // strikes, _REQUEST_PANELS // lines, 4000), 20)


def _redo_wings(integrand: Integrand, k: Floats, t: Floats, rows: Indices, best: Integrals) -> None:
    """Replace in `best` whatever comes out better on a wing's line."""
    wings = choose_wings(integrand, k, t)
    found = Integrals(
        np.zeros_like(best.values[:, rows]), np.full_like(best.errors[:, rows], np.inf)
    )
    if wings.rows.size:
        found.values[:, wings.rows], found.errors[:, wings.rows] = _along(
            integrand, wings.lines, _WING_TOLERANCE, k[wings.rows], wings.line_of
        )
    is_better = found.errors < best.errors[:, rows]
    for channel, name in enumerate(integrand.channels):
        if name in POLYNOMIAL:
            found.errors[channel, wings.worthless] = 0.0
            is_better[channel, wings.worthless] = True
        elif name in integrand.params:
            # A step off the edge of the domain, say from no jumps to a few, may lose the moment.
            domain = integrand.model.parameter(name, "params").domain
            is_better[channel] &= domain.low < integrand.params[name] < domain.high
    for old, new in zip(best, found, strict=True):
        old[:, rows] = np.where(is_better, new, old[:, rows])


def _along(
    integrand: Integrand, lines: Lines, tolerance: float, k: Floats, line_of: Indices
) -> Integrals:
    channels = len(integrand.channels)
    values, errors = np.empty((channels, k.size)), np.empty((channels, k.size))
    budget = _panel_budget(k.size, lines.t.size)
    for chunk in _chunks(line_of):
        first = line_of[chunk.start]
        own, own_k = line_of[chunk] - first, k[chunk]
        own_lines = lines.take(slice(first, line_of[chunk.stop - 1] + 1))
        panels, samples, line_errors = resolve(integrand, own_lines, tolerance, own_k, own, budget)
        values[:, chunk] = _summed(own_k, own, own_lines, panels, samples)
        scale = np.exp(own_lines.shift[own] + (1.0 - own_lines.alpha[own]) * own_k)
        errors[:, chunk] = line_errors[:, own] * (scale / np.pi)
    # A transform that overflowed has left no panels, and their empty sum must not pass for zero.
    values[np.isnan(errors)] = np.nan
    return Integrals(values, errors)


def _summed(
    k: Floats, line_of: Indices, lines: Lines, panels: Panels, samples: Complexes
) -> Floats:
    """Each strike's sum over the panels of its line, [channel, strike]."""
    # A wider tile spreads its own cost over more strikes, and wastes more at the end of a line.
    strikes = k.size / lines.t.size
    tiling = Tiling(k, line_of, lines, panels, ceil(min(strikes, 4 * strikes**0.5)))
    by_panel = np.ascontiguousarray(samples.transpose(1, 2, 0))
    sums = np.zeros((*tiling.rows.shape, len(samples)))
    for _, run, panel, radians, scale in tiling.batches(_PAIRS):
        values = by_panel.take(panel, axis=0)
        integrals = RULE.integrals(values, radians)
        if (is_open := panels.is_open[panel]).any():
            integrals[is_open] = RULE.open_weights(radians[is_open]) @ values[is_open]
        integrals *= scale[..., None]
        starts = [0, *(where_true(run[1:] != run[:-1]) + 1).tolist()]
        sums[run[starts]] += np.add.reduceat(integrals.real, starts)
    return sums[tiling.is_own].T


def _chunks(line_of: Indices) -> Iterator[slice]:
    start = 0
    while start < line_of.size:
        end = int(line_of.searchsorted(line_of[start] + _CHUNK_LINES))
        end = min(end, start + _CHUNK_STRIKES)
        yield slice(start, end)
        start = end
