"""The three models as the search sees them: coordinates, limits, starting points and a report.

A point is in the sample's unit and by the period, with everything positive as its logarithm.

Within these limits every estimate can be priced, though it may lie outside calibration's search
ranges. `intensity_up` and `intensity_down` are Ramezani and Zeng's form of Kou's model.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.estimation.densities import kou_density, merton_density, normal_density
from smilefit.estimation.sample import Sample

# With the location on one return, the likelihood grows without bound as vol shrinks.
# Like the least jump below, the floor is a share of a typical return.
VOL_FLOOR = 0.1
# More jumps a period than this, or smaller ones, are a diffusion by another name.
_RATES = (1e-9, 10.0)
_LEAST_JUMP = 0.02
# The price has no mean once up jumps average 1.
_LARGEST_JUMP_UP = 1 / 1.5
# Pairs of jumps a period and their share of the variance, from a crash to a constant drizzle.
_REGIMES = ((0.01, 0.2), (0.1, 0.4), (0.6, 0.6), (3.0, 0.9))


@dataclass(frozen=True)
class Coordinate:
    """One direction of the search, named after the reported figure that it sets."""

    name: str
    low: float
    high: float
    logarithmic: bool = True


class Law(ABC):
    """The distribution of one period's log return."""

    dimension: int
    params: tuple[str, ...]
    density: Callable[..., tuple[Floats, Floats]]

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.reach = 2 * float(np.abs(sample.values).max())
        self.coordinates = [
            Coordinate("drift", -5 * self.reach, 5 * self.reach, logarithmic=False),
            Coordinate("vol", VOL_FLOOR, self.reach),
            *self._jump_coordinates(),
        ]
        self._logarithmic = np.array([each.logarithmic for each in self.coordinates])
        self.low = self._point([each.low for each in self.coordinates])
        self.high = self._point([each.high for each in self.coordinates])

    def log_density(self, point: Floats, x: Floats) -> tuple[Floats, Floats]:
        return self.density(x, *self._values(point))

    def starts(self) -> list[Floats]:
        return [np.clip(self._point(start), self.low, self.high) for start in self._starts()]

    def figures(self, point: Floats) -> dict[str, float]:
        """The pricing parameters and the other reported figures, by the year."""
        location, vol, *jumps = self._values(point)
        sample = self.sample
        vol *= sample.unit * np.sqrt(sample.periods_per_year)
        drift = (sample.centre + location * sample.unit) * sample.periods_per_year + vol**2 / 2
        figures, growth, variance = self._jump_figures(jumps)
        return {
            "vol": vol,
            **figures,
            "drift": drift,
            "expected_return": drift + growth,
            "total_vol": np.sqrt(vol**2 + variance),
        }

    def _point(self, values: list[float]) -> Floats:
        return np.log(values, out=np.array(values, dtype=float), where=self._logarithmic)

    def _values(self, point: Floats) -> list[float]:
        return list(np.exp(point, out=point.copy(), where=self._logarithmic))

    @abstractmethod
    def _starts(self) -> list[list[float]]: ...

    def _jump_coordinates(self) -> list[Coordinate]:
        return []

    def _jump_figures(self, jumps: list[float]) -> tuple[dict[str, float], float, float]:
        """The jumps' parameters, and what they add in a year to the return and its variance."""
        return {}, 0.0, 0.0


class BlackScholes(Law):
    dimension = 2
    params = ("vol",)
    density = staticmethod(normal_density)

    def _starts(self) -> list[list[float]]:
        return [[self.sample.mean, self.sample.deviation]]


class Merton(Law):
    dimension = 5
    params = ("vol", "intensity", "jump_mean", "jump_std")
    density = staticmethod(merton_density)

    def _jump_coordinates(self) -> list[Coordinate]:
        return [
            Coordinate("intensity", *_RATES),
            Coordinate("jump_mean", -self.reach, self.reach, logarithmic=False),
            Coordinate("jump_std", _LEAST_JUMP, self.reach),
        ]

    def _starts(self) -> list[list[float]]:
        sample = self.sample
        starts = [[sample.mean, sample.deviation, _RATES[0], 0.0, 1.0]]
        for (rate, share), lean in product(_REGIMES, (-0.6, 0.0, 0.6)):
            size = sample.deviation * np.sqrt(share / rate)
            location = sample.mean - rate * lean * size
            starts.append([location, np.sqrt(1 - share), rate, lean * size, size * 0.8])
        # One crash or one rally, and nothing else.
        extremes = sample.values[[0, -1]]
        return starts + [[0.0, 1.0, 1 / sample.size, extreme, 1.0] for extreme in extremes]

    def _jump_figures(self, jumps: list[float]) -> tuple[dict[str, float], float, float]:
        intensity = jumps[0] * self.sample.periods_per_year
        mean, std = jumps[1] * self.sample.unit, jumps[2] * self.sample.unit
        figures = {"intensity": intensity, "jump_mean": mean, "jump_std": std}
        return figures, intensity * np.expm1(mean + std**2 / 2), intensity * (mean**2 + std**2)


class Kou(Law):
    dimension = 6
    params = ("vol", "intensity", "p_up", "eta_up", "eta_down")
    density = staticmethod(kou_density)

    def _jump_coordinates(self) -> list[Coordinate]:
        return [
            Coordinate("intensity_up", *_RATES),
            Coordinate("intensity_down", *_RATES),
            Coordinate("eta_up", _LEAST_JUMP, min(self.reach, _LARGEST_JUMP_UP / self.sample.unit)),
            Coordinate("eta_down", _LEAST_JUMP, self.reach),
        ]

    def _starts(self) -> list[list[float]]:
        sample = self.sample
        starts = [[sample.mean, sample.deviation, _RATES[0], _RATES[0], 1.0, 1.0]]
        # Each side has a regime of its own: steady small gains often come with rare crashes.
        for (rate_up, share_up), (rate_down, share_down) in product(_REGIMES, repeat=2):
            size_up = sample.deviation * np.sqrt(share_up / rate_up / 2)
            size_down = sample.deviation * np.sqrt(share_down / rate_down / 2)
            location = sample.mean - (rate_up * size_up - rate_down * size_down) / 2
            vol = np.sqrt(1 - (share_up + share_down) / 2)
            starts.append([location, vol, rate_up / 2, rate_down / 2, size_up, size_down])
        return starts

    def _jump_figures(self, jumps: list[float]) -> tuple[dict[str, float], float, float]:
        up, down = (rate * self.sample.periods_per_year for rate in jumps[:2])
        eta_up, eta_down = (1 / (size * self.sample.unit) for size in jumps[2:])
        figures = {
            "intensity": up + down,
            "p_up": up / (up + down),
            "eta_up": eta_up,
            "eta_down": eta_down,
            "intensity_up": up,
            "intensity_down": down,
        }
        growth = up / (eta_up - 1) - down / (eta_down + 1)
        return figures, growth, 2 * (up / eta_up**2 + down / eta_down**2)


LAWS: dict[str, type[Law]] = {"black_scholes": BlackScholes, "merton": Merton, "kou": Kou}
