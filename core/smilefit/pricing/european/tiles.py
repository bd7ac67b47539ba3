"""Every strike with every panel of its line, cut into tiles of one shape.

Lines differ in their numbers of strikes and panels. As tiles, those of all lines go through the
same few array operations. A tile is one panel with one run of strikes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smilefit import complex_math
from smilefit.base.arrays import Complexes, Floats, Indices
from smilefit.pricing.european.panels import Lines, Panels


class Tiles(NamedTuple):
    """A panel's integral over [−1, 1], at these `radians`, counts `scale` times; [tile, strike]."""

    place: slice
    run: Indices
    panel: Indices
    radians: Floats
    scale: Complexes


class Tiling:
    """For strikes sorted by line, and the integrand with each panel's drift taken out.

    Tiles are sorted by run, then panel. `rows` has each run's strikes, and repeats a line's last
    strike where `is_own` is false.
    """

    def __init__(
        self, k: Floats, line_of: Indices, lines: Lines, panels: Panels, width: int
    ) -> None:
        numbers = np.arange(lines.t.size + 1)
        self.first_row = line_of.searchsorted(numbers)
        self.first_panel = panels.line.searchsorted(numbers)
        line, nth = _counted(-((self.first_row[1:] - self.first_row[:-1]) // -width))
        rows = (self.first_row[line] + width * nth)[:, None] + np.arange(width)
        last = self.first_row[line + 1, None] - 1
        self.rows, self.is_own = np.minimum(rows, last), rows <= last
        self._run, nth = _counted(self.first_panel[line + 1] - self.first_panel[line])
        self._panel = self.first_panel[line][self._run] + nth
        size = np.exp(k * (1.0 - lines.alpha[line_of]) + lines.shift[line_of]) / np.pi
        self._k, self._size, self._panels = k[self.rows], size[self.rows], panels

    def __len__(self) -> int:
        return self._run.size

    def batches(self, pairs: int) -> Iterator[Tiles]:
        """With about so many pairs of a strike and a panel in each, to stay in the cache."""
        step, panels = max(pairs // self.rows.shape[1], 1), self._panels
        for start in range(0, len(self), step):
            place = slice(start, start + step)
            run, panel = self._run[place], self._panel[place]
            middle, half, drift = (
                x[panel, None] for x in (panels.middle, panels.half, panels.drift)
            )
            k = self._k[run]
            scale = complex_math.polar(half * self._size[run], -middle * k)
            yield Tiles(place, run, panel, (k - drift) * half, scale)


def _counted(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as often as its count, and beside it 0, 1, 2, … for each."""
    index = np.arange(counts.size).repeat(counts)
    return index, np.arange(index.size) - (counts.cumsum() - counts)[index]
