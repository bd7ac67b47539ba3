"""A plan: nodes and weights built once for a set of strikes and maturities.

The transform does not depend on the strike. With the weights at hand, the prices, the Jacobian
and a whole population of parameter sets are each one matrix product for each maturity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import prod
from typing import NamedTuple, Self

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Complexes, Floats, Indices, Numeric
from smilefit.models.part import Exponent
from smilefit.pricing.black import ceiling
from smilefit.pricing.european.filon import FilonRule
from smilefit.pricing.european.panels import Lines, Panels, between_poles
from smilefit.pricing.european.tiles import Tiling

_PAIRS = 1536


class _Block(NamedTuple):
    """Neighbouring lines of one shape, which make one product: [line, node and part, strike]."""

    rows: slice | Indices
    columns: slice
    weights: Floats


@dataclass(frozen=True)
class Plan:
    """Gives out-of-the-money prices over discount·forward, in the order of its strikes.

    `z` and `t` broadcast to the nodes. `wings` holds the lines outside the poles, which are right
    only while the model has those moments.
    """

    z: Complexes
    t: Floats
    shift: Floats | None
    blocks: Sequence[_Block]
    is_between: Floats
    residue: Floats
    wings: Lines

    @classmethod
    def build(
        cls, k: Floats, line_of: Indices, lines: Lines, panels: Panels, rule: FilonRule
    ) -> Self:
        order = np.argsort(line_of, kind="stable")
        offsets = panels.half[:, None] * rule.nodes
        z = lines.alpha[panels.line, None] + 1j * (panels.middle[:, None] + offsets)
        kernel: Numeric = np.exp(-1j * panels.drift[:, None] * offsets) / (z * (z - 1.0))
        tiling = Tiling(k[order], line_of[order], lines, panels, width=1)
        blocks = list(_blocks(tiling, order, _weights(tiling, panels, kernel, rule)))
        is_wing = np.abs(lines.alpha - 0.5) > 0.5
        is_between = np.where(is_wing[line_of], 0.0, 1.0)
        by_node = np.repeat(panels.line, rule.size)[None]
        return cls(
            z.reshape(1, -1),
            lines.t[by_node],
            lines.shift[by_node] if is_wing.any() else None,
            blocks,
            is_between,
            is_between * ceiling(k),
            lines.take(np.flatnonzero(is_wing)),
        )

    @classmethod
    def on_grid(cls, k: Floats, t: Floats, edges: Floats, rule: FilonRule) -> Self:
        """The same panels for each of the sorted maturities, whatever the model.

        Its error is not controlled. In return, the terms of a transform that do not depend on
        the maturity are computed once.
        """
        line_of, lines = between_poles(t)
        count, width = lines.t.size, edges.size - 1
        panels = Panels(
            np.repeat(np.arange(count), width),
            np.tile(0.5 * (edges[1:] + edges[:-1]), count),
            np.tile(0.5 * np.diff(edges), count),
            np.zeros(count * width),
            np.zeros(count * width, bool),
        )
        plan = cls.build(k, line_of, lines, panels, rule)
        return replace(plan, z=plan.z[:, : width * rule.size], t=lines.t[:, None])

    @property
    def size(self) -> int:
        return int(np.broadcast(self.z, self.t).size)

    def prices(self, exponent: Exponent, names: Sequence[str] = ()) -> tuple[Floats, Floats]:
        """From the exponent at the nodes: prices [point, strike], and their derivatives to the
        named parameters [point, parameter, strike]. One pass over the weights gives both."""
        value: Numeric = exponent.value if self.shift is None else exponent.value - self.shift
        transform = complex_math.exp(value)
        values = transform[..., None, :, :]
        if names:
            gradient = exponent.gradient()
            values = np.empty((*value.shape[:-2], 1 + len(names), *value.shape[-2:]), complex)
            values[..., 0, :, :] = transform
            for row, name in enumerate(names, start=1):
                np.multiply(transform, gradient[name], out=values[..., row, :, :])
        pairs = values.reshape(prod(values.shape[:-2]), -1).view(float)
        integrals = np.empty((len(pairs), self.residue.size))
        for rows, columns, weights in self.blocks:
            by_line = pairs[:, columns].reshape(len(pairs), len(weights), -1).swapaxes(0, 1)
            integrals[:, rows] = (by_line @ weights).swapaxes(0, 1).reshape(len(pairs), -1)
        by_point = integrals.reshape(-1, 1 + len(names), self.residue.size)
        return by_point[:, 0] + self.residue, by_point[:, 1:]


def _weights(tiling: Tiling, panels: Panels, kernel: Complexes, rule: FilonRule) -> Complexes:
    """[tile, node], conjugated: Re(w·φ) is the dot product of conj(w) and φ as pairs of reals."""
    weights, kernel = np.empty((len(tiling), rule.size), complex), kernel.conj()
    for place, _, panel, radians, scale in tiling.batches(_PAIRS):
        own = rule.weights(-radians[:, 0])
        if (is_open := panels.is_open[panel]).any():
            own[is_open] = rule.open_weights(radians[is_open, 0]).conj()
        own *= scale.conj()
        np.multiply(own, kernel.take(panel, axis=0), out=weights[place])
    return weights


def _blocks(tiling: Tiling, order: Indices, weights: Complexes) -> Iterator[_Block]:
    pairs = weights.view(float).ravel()
    shapes = np.diff([tiling.first_row, 2 * weights.shape[1] * tiling.first_panel]).T.tolist()
    row = column = 0
    for (strikes, columns), alike in groupby(shapes):
        count = len(list(alike))
        own, pairs = pairs[: count * strikes * columns], pairs[count * strikes * columns :]
        yield _Block(
            _as_slice(order[row : (row := row + count * strikes)]),
            slice(column, column := column + count * columns),
            own.reshape(count, strikes, columns).swapaxes(1, 2),
        )


def _as_slice(rows: Indices) -> slice | Indices:
    """Rising indices as a slice where they have no gap, since a slice is faster to fill."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == rows.size - 1 else rows
