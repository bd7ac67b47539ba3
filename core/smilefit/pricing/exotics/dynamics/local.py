"""Local volatility: the one diffusion in the spot alone that reprices the marks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smilefit.base.arrays import Floats
from smilefit.marks.surface import MarkedSurface
from smilefit.models.process import Moves
from smilefit.pricing.exotics.dynamics import SHIFT, Normals, Report, Walk
from smilefit.pricing.exotics.dynamics.dupire import Leverage, ShiftedMarks, Stage
from smilefit.pricing.exotics.dynamics.marked import MarkedDynamics

_LEAST_STEPS = 96


class Noise(NamedTuple):
    """What drives the spot, [stage, path]. `sizes` are its quadratic variations, of mean 1."""

    moves: Floats
    sizes: Floats
    outlook: Floats


class LocalVol(MarkedDynamics):
    name, cost = "local_vol", 1

    def __init__(self, surface: MarkedSurface, report: Report, shift: float = 0.0) -> None:
        super().__init__(surface, report, shift)
        self.shifted = None if shift else LocalVol(surface, report, SHIFT)

    def least_steps(self, t: float) -> float:
        return _LEAST_STEPS

    def walk(self, times: Floats, rng: Generator, pilot: int) -> Walk:
        stages, both = self.marks.stages(times), [self.marks, replace(self.marks, shift=SHIFT)]
        tables = self._leverages(stages, both, rng, pilot)
        return Walk(len(stages), partial(self._draw, stages, tables))

    def _leverages(
        self, stages: list[Stage], surfaces: list[ShiftedMarks], rng: Generator, pilot: int
    ) -> Sequence[Sequence[Leverage]]:
        """[stage][surface]"""
        found = []
        for stage in stages:
            self.report(0.0)
            found.append([each.local_variance(stage).leverage() for each in surfaces])
        return found

    def _noise(self, stages: list[Stage], paths: int, rng: Generator, normals: Normals) -> Noise:
        ones = np.ones((len(stages), 1))
        return Noise(normals(), ones, 0.0 * ones)

    def _draw(
        self,
        stages: list[Stage],
        tables: Sequence[Sequence[Leverage]],
        paths: int,
        rng: Generator,
        normals: Normals,
    ) -> list[Moves]:
        noise, sizes, outlook = self._noise(stages, paths, rng, normals)
        rows, found = np.array([stage.row for stage in stages]), []
        outlook = outlook[np.diff(rows, append=rows[-1] + 1) > 0]
        for leverages in zip(*tables, strict=True):
            self.report(0.0)
            x, (moves, variances, jumps) = np.zeros(paths), np.zeros((3, len(outlook), paths))
            for at, (stage, leverage) in enumerate(zip(stages, leverages, strict=True)):
                before = sizes[at - 1] if at else 1.0
                move, variance = leverage.move(x, noise[at], sizes[at], before)
                x += move
                if stage.is_jump:
                    jumps[stage.row] += move
                else:
                    moves[stage.row] += move
                    variances[stage.row] += variance
            gains = np.expm1(moves + jumps)
            found.append(Moves(moves, 0.0, variances, jumps, outlook=outlook, surprise=gains))
        return found
