"""Draws paths in chunks, each shared evenly among independent replicates."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from smilefit.base.arrays import Floats
from smilefit.models.process import Moves
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.paths import Bridges, Paths
from smilefit.pricing.exotics.terms import Terms

REPLICATES = 64
# The paths that a leverage or a rule of exercise may be learnt from, at the usual tolerance.
PILOT = 2**16
_SOBOL_DIMENSIONS = 16
_BITS = 30


class Chunk(NamedTuple):
    """`log_moves` is X, [time, path]. `shifted` has the same luck under higher marks."""

    times: Floats
    log_moves: Floats
    bridges: Bridges | None
    moves: Moves
    shifted: "Chunk | None" = None

    @property
    def discount(self) -> Floats:
        """Each path's, as a share of the market's."""
        discount: Floats = np.exp(np.atleast_2d(self.moves.log_discount).sum(axis=0))
        return discount

    def paths(self, terms: Terms) -> Paths:
        """In the market of these terms."""
        bridges, events = self.bridges, terms.events()
        if bridges and events.size:
            drops = np.bincount(
                self.times[1:].searchsorted(events), terms.drops(), len(bridges.jumps)
            )
            bridges = Bridges(bridges.variance, bridges.jumps + drops[:, None], bridges.luck)
        log_spot = self.log_moves + np.log(terms.forward(self.times))[:, None]
        return Paths(self.times, log_spot, terms.dates, bridges, self.moves)


class Sampler:
    """The Brownian motion's main components come from scrambled Sobol points, the rest by chance.

    Each replicate has its own digital shift of those points, so replicates are independent.
    """

    def __init__(
        self, dynamics: Dynamics, times: Floats, has_bridges: bool, seed: int, pilot: int = PILOT
    ) -> None:
        self._times, self._has_bridges = times, has_bridges
        self._rng = np.random.default_rng([seed, times.size - 1])
        self._walk = dynamics.walk(times, self._rng, pilot)
        steps = self._walk.rows
        count = min(steps, _SOBOL_DIMENSIONS)
        angles = np.outer(np.arange(steps) + 0.5, np.arange(count) + 0.5) * (np.pi / steps)
        self._components = np.sqrt(2.0 / steps) * np.cos(angles)
        self._sobol = scipy.stats.qmc.Sobol(count, bits=_BITS, rng=self._rng)
        self._shifts = self._rng.integers(2**_BITS, size=(count, REPLICATES, 1))

    def draw(self, each: int) -> Chunk:
        """So many more paths for each replicate, a power of two. A replicate's lie together."""
        shape = self._times.size - 1, REPLICATES * each
        drawn = self._walk.draw(shape[1], self._rng, partial(self._normals, each))
        luck = self._rng.standard_exponential(shape) if self._has_bridges else None
        chunk, *shifted = (self._chunk(moves, shape, luck) for moves in drawn)
        return chunk._replace(shifted=shifted[0]) if shifted else chunk

    def _chunk(self, moves: Moves, shape: tuple[int, int], luck: Floats | None) -> Chunk:
        bridges = None
        if luck is not None:
            variance, jumps = (np.broadcast_to(of, shape) for of in (moves.variance, moves.jumps))
            bridges = Bridges(variance, jumps, luck)
        log_moves = np.zeros((shape[0] + 1, shape[1]))
        for row, step in enumerate(np.broadcast_to(moves.drift + moves.jumps, shape)):
            np.add(log_moves[row], step, out=log_moves[row + 1])
        return Chunk(self._times, log_moves, bridges, moves)

    def _normals(self, each: int) -> Floats:
        shape = self._walk.rows, REPLICATES * each
        points = (self._sobol.random(each).T * 2**_BITS).astype(np.int64)
        main = ndtri(((points[:, None] ^ self._shifts) + 0.5) / 2**_BITS).reshape(-1, shape[1])
        normals = np.zeros(shape) if len(main) == shape[0] else self._rng.standard_normal(shape)
        normals += self._components @ (main - self._components.T @ normals)
        return normals
