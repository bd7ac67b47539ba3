"""Stochastic local volatility: a fit's Heston variance, times a leverage that reprices the marks.

The leverage's square is the local variance over the mean of Heston's, given the spot. That mean is
taken from particles that move under the leverage found so far: Guyon and Henry-Labordère's method,
with the bins of van der Stoep, Grzelak and Oosterlee. Only the particles' latest state is kept.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from smilefit.base.arrays import Floats, Numeric
from smilefit.base.errors import InputError
from smilefit.marks.surface import MarkedSurface
from smilefit.models import Model
from smilefit.models.paced import Paced
from smilefit.models.part import Part
from smilefit.models.parts.cojumps import CoJumps
from smilefit.models.parts.variance import StochasticVariance
from smilefit.models.process import Moves
from smilefit.models.processes.diffusion import Diffusion
from smilefit.pricing.exotics.dynamics import Normals, Report
from smilefit.pricing.exotics.dynamics.dupire import NODES, REACH, Leverage, ShiftedMarks, Stage
from smilefit.pricing.exotics.dynamics.local import LocalVol, Noise
from smilefit.pricing.exotics.dynamics.model import own_time

_CELLS, _BINS, _FEWEST_IN_A_BIN = 1024, 30, 100
# Of the mean variance at a spot, as a share of that over all spots. It caps the leverage.
_LEAST_SHARE = 1e-3
_LEAST_VARIANCE = 1e-8


class _Factor(NamedTuple):
    part: Part
    diffusion: Diffusion


class StochasticLocalVol(LocalVol):
    """The fit's jumps are left out. A model with two Heston variances gives their sum."""

    name, has_leverage = "stochastic_local_vol", True

    def __init__(
        self, surface: MarkedSurface, report: Report, model: Model, params: Mapping[str, float]
    ) -> None:
        super().__init__(surface, report)
        self._factors = []
        for part in model.parts:
            own = part.part if isinstance(part, Paced) else part
            own = own.diffusion if isinstance(own, CoJumps) else own
            if isinstance(own, StochasticVariance):
                self._factors.append(_Factor(part, own.process(params)))
        if not self._mean_sizes(np.array([0.0, 1.0])).sum() > _LEAST_VARIANCE:
            raise InputError(
                f"stochastic_local_vol needs a Heston variance, and this {model.name} fit has "
                "none: mark over heston or bates, or use local_vol",
                field="dynamics",
            )
        self.cost = 1 + len(self._factors)

    def _mean_sizes(self, times: Floats) -> Floats:
        means = [own.quadratic_variation(own_time(part, times)) for part, own in self._factors]
        sizes: Floats = np.diff(sum(means, 0.0 * times))
        return sizes

    def unrest(self, t: float) -> float:
        ends = np.array([t])
        return float(sum(own.unrest * own_time(part, ends)[0] for part, own in self._factors))

    def least_steps(self, t: float) -> float:
        """The wider the variance spreads, the steeper is the leverage."""
        spread = 0.0
        for part, own in self._factors:
            time = own_time(part, np.array([t]))[0]
            spread += 0.5 * own.unrest**2 * time / (1.0 + own.variance.kappa * time)
        spread *= t / self._mean_sizes(np.array([0.0, t]))[0]
        return float(super().least_steps(t) * np.clip(np.sqrt(0.5 * spread), 1.25, 3.0))

    def _noise(self, stages: list[Stage], paths: int, rng: Generator, normals: Normals) -> Noise:
        times = _times(stages)
        moves = [own.draw(own_time(part, times), paths, rng) for part, own in self._factors]
        is_jump = np.array([[stage.is_jump] for stage in stages])
        return _standard(moves, normals(), self._mean_sizes(times)[:, None], is_jump)

    def _leverages(
        self, stages: list[Stage], surfaces: list[ShiftedMarks], rng: Generator, pilot: int
    ) -> Sequence[Sequence[Leverage]]:
        particles, before, found = np.zeros((len(surfaces), pilot)), np.ones(pilot), []
        for stage, (noise, sizes, _), ends in self._noise_by_stage(stages, rng, pilot):
            self.report(0.0)
            leverages = []
            for x, marks in zip(particles, surfaces, strict=True):
                # A trial step shows the mean variance at the stage's end too.
                local, first = marks.local_variance(stage), _histogram(x / stage.scale, ends[0])
                trial = x + local.leverage(_mean_size(first)).move(x, noise, sizes, before)[0]
                both = first + _histogram(trial / stage.scale, ends[1])
                leverages.append(local.leverage(_mean_size(both)))
                x += leverages[-1].move(x, noise, sizes, before)[0]
            found.append(leverages)
            before = sizes
        return found

    def _noise_by_stage(
        self, stages: list[Stage], rng: Generator, paths: int
    ) -> Iterator[tuple[Stage, Noise, Floats]]:
        """With the variance at both ends of the stage, as shares of its mean."""
        times = _times(stages)
        clocks = [own_time(part, times) for part, _ in self._factors]
        levels = [np.full(paths, own.state) for _, own in self._factors]
        for at, (stage, size) in enumerate(zip(stages, self._mean_sizes(times), strict=True)):
            moves, ends, mean = [], np.zeros((2, paths)), 1e-100
            for place, (_, own) in enumerate(self._factors):
                span, first = clocks[place][at : at + 2], levels[place]
                length = np.diff(span)
                levels[place], stretch = own.variance.advance(first, length, rng)
                moves.append(own.moves(stretch))
                ends += length * np.array([first, levels[place]])
                mean += length[0] * own.variance.mean_level(span).mean()
            noise = _standard(moves, rng.standard_normal(paths), size, stage.is_jump)
            yield stage, noise, np.ones_like(ends) if stage.is_jump else ends / mean


def _times(stages: list[Stage]) -> Floats:
    return np.array([0.0, *(stage.end for stage in stages)])


def _standard(moves: list[Moves], normals: Floats, mean: Numeric, is_jump: Numeric) -> Noise:
    """The factors' noise, for each unit of its mean size. An event's does not depend on them."""
    total, mean = Moves.total(moves), mean + 1e-100
    noise = total.surprise + np.sqrt(total.free_variance) * normals
    return Noise(
        np.where(is_jump, normals, noise / np.sqrt(mean)),
        np.where(is_jump, 1.0, np.broadcast_to(total.variance / mean, normals.shape)),
        np.broadcast_to(total.outlook, normals.shape),
    )


def _histogram(x: Floats, sizes: Floats) -> Floats:
    """In each cell of u: the count of the particles, and the sums of their u and their sizes."""
    u = np.clip(np.arcsinh(x), -REACH, REACH - 1e-9)
    cells = ((u + REACH) * (0.5 * _CELLS / REACH)).astype(np.intp)
    return np.array([np.bincount(cells, each, _CELLS) for each in (None, u, sizes)])


def _mean_size(histogram: Floats) -> Floats:
    """At the NODES, from bins that hold fewer particles towards the tails."""
    counts, *sums = np.pad(histogram.cumsum(axis=1), ((0, 0), (1, 0)))
    reach = -ndtri(min(_FEWEST_IN_A_BIN / counts[-1], 0.1))
    edges = counts[-1] * np.array([0.0, *ndtr(np.linspace(-reach, reach, _BINS - 1)), 1.0])
    u, sizes = (np.diff(np.interp(edges, counts, each)) / np.diff(edges) for each in sums)
    found: Floats = np.exp(np.interp(NODES, u, np.log(np.maximum(sizes, _LEAST_SHARE))))
    return found
