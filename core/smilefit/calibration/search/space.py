"""The parameters being searched, as points of the unit cube.

Every point of the cube obeys the bounds and the rules, so no method has to know about either.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.base.errors import InputError
from smilefit.calibration.objective.free_paces import FreePaces
from smilefit.calibration.search.taming import Taming
from smilefit.models import Model
from smilefit.models.parameter import Parameter
from smilefit.models.part import Rule
from smilefit.models.parts.jumps import Jumps
from smilefit.models.parts.variance import feller

_STEP = 1e-6


class Controls(NamedTuple):
    """What the caller says about parameters. The default box grows to hold the `anchors`."""

    fixed: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    feller: bool
    anchors: tuple[Mapping[str, float], ...] = ()


class Space:
    def __init__(self, model: Model, controls: Controls, levels: tuple[float, float]) -> None:
        """`levels` are the lowest and the highest at-the-money variance of the surface."""
        self.model, self._levels = model, levels
        self.box = {p.name: self._range(p, controls) for p in model.parameters}
        self.fixed = {name: low for name, (low, high) in self.box.items() if low == high}
        self.free = tuple(p for p in model.parameters if p.name not in self.fixed)
        self.names = tuple(p.name for p in self.free)
        self.paces = model if isinstance(model, FreePaces) else None
        # The log paces are the last of the free parameters.
        self.first_pace = self.size - len(self.paces.pace_names) if self.paces else self.size
        clocks = self.paces.clocks if self.paces else ()
        self.gradient_names = self.names[: self.first_pace] + clocks
        self._low, self._high = np.reshape([self.box[name] for name in self.names], (-1, 2)).T
        self._unit = np.array([p.unit for p in self.free])
        self._origin = np.arcsinh(self._low / self._unit)
        self._width = np.arcsinh(self._high / self._unit) - self._origin
        factors = [end for end in ("", "_2") if controls.feller and f"sigma{end}" in self.box]
        rules = (*model.rules, *map(feller, factors))
        self.rules = [rule for rule in rules if self._can_bind(rule)]
        # Within the caller's own bounds, one value is as welcome as another. And once Feller's
        # rule holds sigma down, the skew needs all the correlation that it can get.
        exempt = {*controls.bounds, *(f"rho{end}" for end in factors)}
        tolls = [toll for toll in model.tolls if exempt.isdisjoint(toll.names)]
        tolls = [toll for toll in tolls if not self.fixed.keys() >= set(toll.names)]
        own = self.names[: self.first_pace]
        self.taming = Taming(tolls, own, self.fixed, self.size - len(own))

    @property
    def size(self) -> int:
        return len(self.free)

    @cached_property
    def without_rules(self) -> "Space":
        """The plain box, some of whose points break the rules."""
        box = copy(self)
        box.rules = []
        return box

    @cached_property
    def without_tolls(self) -> "Space":
        space = copy(self)
        space.taming = replace(self.taming, tolls=())
        return space

    def slack(self, x: Floats) -> Floats:
        """How far inside each edge of the rules these rows of free parameters lie, [row, edge]."""
        values = self.fixed | dict(zip(self.names, x.T, strict=True))
        edges = []
        for rule in self.rules:
            # Given all the others, one parameter's limits state the whole rule.
            name, limits = list(rule.limits.items())[-1]
            for sign, limit in zip((1.0, -1.0), limits(values, values), strict=True):
                if np.isfinite(limit).all():
                    edges.append(np.broadcast_to(sign * (values[name] - limit), len(x)))
        return np.reshape(edges, (len(edges), len(x))).T

    def decode(self, points: Floats) -> Floats:
        """The free parameters at each point, a row each."""
        x: Floats = self._unit * np.sinh(self._origin + points * self._width)
        x = np.where(points <= 0, self._low, np.where(points >= 1, self._high, x))
        for column, low, high in self._narrowed(x):
            origin, width = self._warp(column, low, high)
            inside = self._unit[column] * np.sinh(origin + points[:, column] * width)
            x[:, column] = np.minimum(np.maximum(inside, low), high)
        return x

    def encode(self, x: Floats) -> Floats:
        """The points nearest to these rows of free parameters."""
        x = np.clip(x, self._low, self._high)
        points: Floats = (np.arcsinh(x / self._unit) - self._origin) / self._width
        for column, low, high in self._narrowed(x):
            x[:, column] = np.clip(x[:, column], low, high)
            origin, width = self._warp(column, low, high)
            warped = np.arcsinh(x[:, column] / self._unit[column])
            points[:, column] = (warped - origin) / np.maximum(width, 1e-300)
        return np.clip(points, 0.0, 1.0)

    def slopes(self, points: Floats) -> Floats:
        """The derivative of each parameter to each coordinate, [point, coordinate, parameter]."""
        identity = np.eye(self.size)
        if not self.rules:
            return np.asarray(self._stretch(points)[:, None, :] * identity)
        steps = np.where(points > 0.5, -_STEP, _STEP)[:, :, None]
        moved = self.decode((points[:, None, :] + steps * identity).reshape(-1, self.size))
        return (moved.reshape(-1, self.size, self.size) - self.decode(points)[:, None, :]) / steps

    def in_coordinates(
        self, points: Floats, slope: Floats, curvature: Floats
    ) -> tuple[Floats, Floats]:
        """A slope and a curvature by parameter, as those by coordinate."""
        if not self.rules:
            stretch = self._stretch(points)
            return slope * stretch, curvature * stretch[:, None, :] * stretch[:, :, None]
        chain = self.slopes(points)
        return (chain @ slope[:, :, None])[:, :, 0], chain @ curvature @ chain.swapaxes(1, 2)

    def params(self, point: Floats) -> dict[str, float]:
        free = self.decode(point[None])[0].tolist()
        values = self.fixed | dict(zip(self.names, free, strict=True))
        return {name: values[name] for name in self.model.names}

    def moved(self, points: Floats, values: Mapping[str, Numeric]) -> Floats:
        """The points with some parameters set; those that are not free are passed over."""
        x = self.decode(points)
        for column, name in enumerate(self.names):
            x[:, column] = values.get(name, x[:, column])
        return self.encode(x)

    def point(self, values: Mapping[str, Numeric]) -> Floats:
        """The point with these values, and typical ones for the other parameters."""
        return np.asarray(self.moved(self.centre(), values)[0])

    def typical(self, shares: Floats) -> Floats:
        """Points at these shares of each parameter's typical range."""
        ranges = np.reshape([self._typical_range(p) for p in self.free], (-1, 2)).T
        low, high = np.arcsinh(ranges / self._unit)
        points = self.encode(self._unit * np.sinh(low + shares * (high - low)))
        # Where the typical range is out of bounds, spread over what is allowed.
        return np.where((points < 1e-9) | (points > 1 - 1e-9), 0.05 + 0.9 * shares, points)

    def centre(self) -> Floats:
        return self.typical(np.full((1, self.size), 0.5))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube: mostly typical points, and every fifth from anywhere in the box."""
        strata = rng.permuted(np.tile(np.arange(count), (self.size + 1, 1)), axis=1).T
        shares = (strata + rng.random(strata.shape)) / count
        shares, split = shares[:, 1:], shares[:, 0]
        points, kind = self.typical(shares), np.arange(count)[:, None] % 5
        points = np.where(kind % 2 == 1, self._mostly_jumps(points, split), points)
        points = np.where(kind == 4, shares, points)
        points[:, self.first_pace :] = 0.5
        return points

    def _mostly_jumps(self, points: Floats, split: Floats) -> Floats:
        """The points with the surface's variance handed from the diffusion to the jumps.

        Such fits have basins of their own, which typical points seldom fall into.
        """
        jumps = next((part for part in self.model.parts if isinstance(part, Jumps)), None)
        if jumps is None:
            return points
        values = self.fixed | dict(zip(self.names, self.decode(points).T, strict=True))
        variance, left = np.mean(self._levels), 0.5 * 100.0**-split
        rate = (1.0 - left) * variance / jumps.size.mean_square(values)
        diffusion = {"vol": np.sqrt(left * variance), "v0": left * variance}
        return self.moved(points, diffusion | {"intensity": rate})

    def _range(self, parameter: Parameter, controls: Controls) -> tuple[float, float]:
        name = parameter.name
        if name in controls.fixed:
            return controls.fixed[name], controls.fixed[name]
        if name in controls.bounds:
            return controls.bounds[name]
        if parameter.default is not None:
            return parameter.default, parameter.default
        (low, high), domain = parameter.search, parameter.domain
        values = [low, high]
        for value in (anchor[name] for anchor in controls.anchors if name in anchor):
            # An anchor outside the usual range gets room on its far side too.
            if value < low:
                values.append(0.5 * (value + domain.low) if domain.low > -np.inf else 2.0 * value)
            elif value > high:
                values.append(min(2.0 * value, domain.high))
        if parameter.level:
            # Very calm or very wild quotes lie outside the usual range.
            power = 1.0 if parameter.level == "variance" else 0.5
            values += [(0.1 * self._levels[0]) ** power, (2.0 * self._levels[1]) ** power]
        return min(values), max(values)

    def _typical_range(self, parameter: Parameter) -> tuple[float, float]:
        power = {"variance": 1.0, "volatility": 0.5, None: 0.0}[parameter.level]
        low, high = parameter.typical
        return low * self._levels[0] ** power, high * self._levels[1] ** power

    def _stretch(self, points: Floats) -> Floats:
        return np.asarray(self._unit * self._width * np.cosh(self._origin + points * self._width))

    def _warp(self, column: int, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        origin = np.arcsinh(low / self._unit[column])
        return origin, np.arcsinh(high / self._unit[column]) - origin

    def _corners(self) -> list[dict[str, Numeric]]:
        """The lowest values and the highest."""
        return [
            {name: np.float64(ends[side]) for name, ends in self.box.items()} for side in (0, 1)
        ]

    def _narrowed(self, x: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """What the rules leave to each column, once the caller has set the earlier ones."""
        for rule in self.rules:
            lows, highs = self._corners()
            for name, limits in rule.limits.items():
                if name in self.names:
                    column = self.names.index(name)
                    low, high = limits(lows, highs)
                    low = np.fmin(np.fmax(low, lows[name]), highs[name])
                    yield column, low, np.fmax(np.fmin(high, highs[name]), low)
                    lows[name] = highs[name] = x[:, column]

    def _can_bind(self, rule: Rule) -> bool:
        """Whether any point of the box breaks the rule; raises InputError if all do."""
        lows, highs = self._corners()
        binds = False
        for name, limits in rule.limits.items():
            low, high = limits(lows, highs)
            if low > highs[name] + 1e-13 * abs(low) or high < lows[name] - 1e-13 * abs(high):
                ranges = ", ".join(f"{n} in [{lows[n]:g}, {highs[n]:g}]" for n in rule.limits)
                raise InputError(
                    f"fixed and bounds leave {ranges}, where {rule.statement} cannot hold: "
                    "loosen them",
                    field="fixed" if rule.limits.keys() <= self.fixed.keys() else "bounds",
                    code="conflicting_fields",
                )
            low, high = limits(highs, lows)
            binds |= not (low <= lows[name] and high >= highs[name])
        return binds
