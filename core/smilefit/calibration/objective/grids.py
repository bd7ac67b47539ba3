"""The fixed plans on which searches run, whatever the model.

None has a controlled error, so no figure from them is ever reported.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Numeric
from smilefit.calibration.objective.surface import Surface
from smilefit.pricing.black import rough_deviation
from smilefit.pricing.european.filon import rule
from smilefit.pricing.european.plan import Plan

_ROUGH_EXPIRIES, _ROUGH_STRIKES, _PACED_STRIKES = 8, 13, 28
_ROUGH_FLOOR, _FULL_FLOOR = 1e-7, 1e-10
# Panels reach this many standard deviations of the transform of the shortest expiry.
_REACH = 40.0


class Grid(NamedTuple):
    """Quotes, their plan, and the least price that the plan tells from zero."""

    surface: Surface
    plan: Plan
    floor: Numeric
    is_rough: bool = False


@dataclass(frozen=True)
class Grids:
    surface: Surface

    @cached_property
    def full(self) -> Grid:
        """All quotes, on enough nodes that a fit found here seldom needs to move."""
        return _grid(self.surface, 16, _FULL_FLOOR)

    @cached_property
    def rough(self) -> Grid:
        """A sample of the quotes that stands for all of them, on few nodes."""
        return self._sample(_ROUGH_EXPIRIES, _ROUGH_STRIKES)

    @cached_property
    def rough_for_paces(self) -> Grid:
        """With more strikes, since paces fit so closely that a few no longer stand for all."""
        return self._sample(_ROUGH_EXPIRIES, _PACED_STRIKES)

    @cached_property
    def wide(self) -> Grid:
        """The same with every expiry, since each has paces of its own."""
        return self._sample(self.surface.size, _PACED_STRIKES)

    def _sample(self, expiries: int, strikes: int) -> Grid:
        # A weighting can underflow to zero in the far wings.
        usable = self.surface.weight > 0
        visible = usable & (self.surface.otm > 10 * _ROUGH_FLOOR)
        rows = visible if visible.any() else usable
        quotes = _thinned(self.surface.take(rows), expiries, strikes)
        # Inverted as the model's prices will be, so that an exact fit still has no error.
        quotes = replace(quotes, s=rough_deviation(quotes.k, quotes.otm))
        return _grid(quotes, 10, _ROUGH_FLOOR)._replace(is_rough=True)


def _grid(surface: Surface, nodes: int, floor: float) -> Grid:
    reach = np.clip(_REACH / surface.s[surface.at_the_money].min(), 100.0, 1e7)
    edges = np.append(0.0, np.geomspace(1.0, reach, round(np.log(reach) / np.log(3.0)) + 1))
    plan = Plan.on_grid(surface.k, surface.t, edges, rule(nodes))
    return Grid(surface, plan, floor * np.minimum(np.exp(surface.k), 1.0))


def _thinned(surface: Surface, most_expiries: int, most_strikes: int) -> Surface:
    """Each kept quote takes the weight of the neighbours that it stands for."""
    expiries = surface.expiries
    masses = np.array([surface.weight[rows].sum() for rows in expiries])
    # Smiles change fastest at the short end, so more expiries are kept there.
    count = min(len(expiries), most_expiries)
    ranks = np.arange(count)
    skipped = (len(expiries) - count) * (ranks / max(count - 1, 1)) ** 1.5
    kept = ranks + np.round(skipped).astype(int)
    rows, weights = [], []
    for place, expiry in enumerate(kept):
        mass = masses @ np.interp(np.arange(len(expiries)), kept, ranks == place)
        own_rows, own_weights = _sample(surface.weight[expiries[expiry]], most_strikes)
        rows.append(expiries[expiry].start + own_rows)
        weights.append(own_weights * (mass / own_weights.sum()))
    weight = np.concatenate(weights)
    return replace(surface.take(np.concatenate(rows)), weight=weight / weight.sum())


def _sample(weight: Floats, most: int) -> tuple[Indices, Floats]:
    """The middle quote of each run of strikes. Runs are short in the wings, where errors grow."""
    if weight.size <= most:
        return np.arange(weight.size), weight
    shares = 0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, most + 1))
    spare = weight.size - most
    edges = np.arange(most + 1) + np.round(spare * shares).astype(int)
    return (edges[:-1] + edges[1:] - 1) // 2, np.add.reduceat(weight, edges[:-1])
