"""The cost of any point on one grid, for whole populations of points at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.calibration.objective.grids import Grid
from smilefit.calibration.objective.norms import Norm
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.space import Space
from smilefit.models.part import Exponent, Values
from smilefit.models.parts.short_rate import CirRate
from smilefit.pricing.black import ceiling

# Populations are evaluated in blocks of about this many nodes, which fit in the cache.
_BLOCK = 6000
_SHIFT = 1e-6

LastEvaluation = dict[bytes, tuple[Grid, Norm, tuple[Floats, Floats]]]


class Penalty(NamedTuple):
    """strength·Σ ((x − prior)·pull)² over the free parameters; no pull where there is no prior."""

    prior: Floats
    pull: Floats
    strength: float

    def distance(self, x: Floats) -> Numeric:
        return np.linalg.norm((x - self.prior) * self.pull, axis=-1)


class Quadratic(NamedTuple):
    """At each point, the cost is about cost + 2·slope·step + step·curvature·step."""

    cost: Floats
    slope: Floats
    curvature: Floats


@dataclass(frozen=True)
class Landscape:
    """A point that the plan cannot price has an infinite cost.

    `own_rate` is the model's short rate, where it and not the market does the discounting.
    """

    space: Space
    grid: Grid
    norm: Norm
    monitor: Monitor
    own_rate: CirRate | None = None
    penalty: Penalty | None = None
    # The checks of a minimum all ask about one point. Keeping it saves a ninth of a local fit.
    last: LastEvaluation = field(default_factory=dict)

    def costs(self, points: Floats) -> Floats:
        return np.concatenate([self._costs(block) for block in self._blocks(points)])

    def quadratics(self, points: Floats) -> Quadratic:
        parts = map(self._quadratic, self._blocks(points))
        return Quadratic(*map(np.concatenate, zip(*parts, strict=True)))

    def errors(self, x: Floats, names: Sequence[str] = ()) -> tuple[Floats, Floats]:
        """Each quote's error for rows of free parameters, and its derivatives to those named,
        which are none or all the space's `gradient_names`."""
        if len(x) > 1:
            return self._errors(x, names)
        key = x.tobytes()
        grid, norm, found = self.last.get(key, (None, None, None))
        if found and grid is self.grid and norm is self.norm:
            return found
        found = self._errors(x, names)
        if names:
            self.last.clear()
            self.last[key] = self.grid, self.norm, found
        return found

    def _errors(self, x: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
        surface, plan, floor, _ = self.grid
        # One point goes as plain numbers, which numpy handles faster than arrays of one.
        columns = x[0].tolist() if len(x) == 1 else list(x.T[:, :, None, None])
        values = self.space.fixed | dict(zip(self.space.names, columns, strict=True))
        exponent = self.space.model.exponent(plan.z, plan.t, values)
        if self.own_rate:
            errors, jacobian = self._self_discounted(self.own_rate, exponent, values, names)
        else:
            otm, by_price = plan.prices(exponent, names)
            errors, slope = self._measure(surface, otm, floor)
            jacobian = by_price * slope[..., None, :]
        if count := plan.wings.t.size:
            exists = self.space.model.has_moment(plan.wings.alpha[None], plan.wings.t[None], values)
            errors[~np.broadcast_to(exists, (len(x), 1, count)).all(axis=(1, 2))] = np.nan
        return errors, jacobian

    def jacobian(self, point: Floats) -> Floats:
        """The derivative of each quote's error to each free parameter, [parameter, quote]."""
        space, x = self.space, self.space.decode(point[None])
        rows = self.errors(x, space.gradient_names)[1][0]
        if not space.paces:
            return np.asarray(rows)
        first, t = space.first_pace, self.grid.surface.t
        by_pace = rows[first:, None] * space.paces.time_by_pace(x[:, first:], t)[0]
        return np.concatenate([rows[:first], by_pace.reshape(-1, t.size)])

    def _measure(self, surface: Surface, otm: Floats, floor: Numeric) -> tuple[Floats, Numeric]:
        stand_in = self.norm.rough_errors if self.grid.is_rough else None
        return (stand_in or self.norm.errors)(surface, otm, floor)

    def _blocks(self, points: Floats) -> list[Floats]:
        # With nothing free, no array of parameters would give the population its axis.
        step = max(_BLOCK // max(self.grid.plan.size, 1), 1) if self.space.size else 1
        return [points[start : start + step] for start in range(0, len(points), step)]

    def _costs(self, points: Floats) -> Floats:
        x = self.space.decode(points)
        objective = self.norm.loss.cost(self.errors(x)[0], self.grid.surface.weight)
        return self._total(x, objective * self.space.taming.factor(x))

    def _total(self, x: Floats, cost: Floats) -> Floats:
        if self.penalty:
            cost += self.penalty.strength * self.penalty.distance(x) ** 2
        cost[np.isnan(cost)] = np.inf
        self.monitor.count(len(x), float(cost.min()))
        return cost

    def _quadratic(self, points: Floats) -> Quadratic:
        space, surface, x = self.space, self.grid.surface, self.space.decode(points)
        errors, by_x = self.errors(x, space.gradient_names)
        weights = self.norm.loss.curvature(errors, surface.weight)
        if not space.paces:
            scaled = by_x * weights[..., None, :]
            slope, curvature = scaled @ errors[:, :, None], scaled @ by_x.swapaxes(1, 2)
        else:
            rows = np.concatenate([errors[:, None], by_x], axis=1)
            gram = space.paces.gram(rows, weights, x[:, space.first_pace :], surface)
            slope, curvature = gram[:, 1:, :1], gram[:, 1:, 1:]
        cost = self.norm.loss.cost(errors, surface.weight)
        if space.paces or space.taming.tolls:
            factor, factor_slope, factor_curvature = space.taming.expansion(x)
            objective, cost = cost[:, None, None], cost * factor
            slope = factor[:, None, None] * slope + objective * factor_slope[:, :, None]
            curvature = factor[:, None, None] * curvature + objective * factor_curvature
        cost = self._total(x, cost)
        if self.penalty:
            stiffness = self.penalty.strength * self.penalty.pull**2
            slope += (stiffness * (x - self.penalty.prior))[:, :, None]
            curvature += np.diag(stiffness)
        slope, curvature = space.in_coordinates(points, slope[:, :, 0], curvature)
        cost[~np.isfinite(curvature.sum(axis=(1, 2)))] = np.inf
        return Quadratic(cost, slope, curvature)

    def _self_discounted(
        self, rate: CirRate, exponent: Exponent, values: Values, names: Sequence[str]
    ) -> tuple[Floats, Floats]:
        """Forwards move with the parameters: the plan's strikes stay, and the transform shifts."""
        surface, plan, floor, _ = self.grid
        log_discount = np.log(surface.unit / surface.forward)
        at_nodes, at_quotes = rate.log_bond(plan.t, values), rate.log_bond(surface.t[None], values)
        node_shift = at_nodes.value - np.interp(plan.t, surface.t, log_discount)
        bond = at_quotes.value.reshape(-1, surface.size)

        def gradient() -> dict[str, Numeric]:
            by, by_bond = exponent.gradient(), at_nodes.gradient()
            return by | {name: by[name] + (1.0 - plan.z) * by_bond[name] for name in by_bond}

        value = exponent.value + (1.0 - plan.z) * node_shift
        otm, by_price = plan.prices(exponent._replace(value=value, gradient=gradient), names)
        integrals = otm - plan.residue

        def errors_at(log_bond: Floats) -> tuple[Floats, Numeric]:
            moved = surface.rediscounted(log_bond)
            return self._measure(moved, integrals + plan.is_between * ceiling(moved.k), floor)

        errors, slope = errors_at(bond)
        jacobian = by_price * slope[..., None, :]
        if names:
            by_bond = (errors_at(bond + _SHIFT)[0] - errors_at(bond - _SHIFT)[0]) / (2 * _SHIFT)
            for name, bond_slope in at_quotes.gradient().items():
                if name in names:
                    jacobian[:, names.index(name)] += by_bond * bond_slope.reshape(-1, surface.size)
        return errors, jacobian
