"""What each quote allows of the log total variance at its strike."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.surface import Surface
from smilefit.pricing import black

# The marks keep this share of a half spread inside it, which rounding and conversions may use.
_INSET = 0.04
# How far a side with no volatility lies, such as a bid of zero.
_OPEN = 5.0
# In log variance: this is 0.002 vol points at a volatility of 20%.
_LEAST_HALF = 2e-4
# However tight a quote is, it counts as at least this share of its neighbours' spread.
_LEAST_SHARE, _NEIGHBOURS = 0.3, 9
# Noise is told from shape by fourth differences, where an expiry has enough quotes for that.
_ORDER, _ENOUGH_QUOTES = 4, 9
_NOISE_OF_MEDIAN = 1.48 / 70**0.5


class Bands(NamedTuple):
    """`half` is the unit of a quote's error. One without a spread gets a band from its noise."""

    low: Floats
    mid: Floats
    high: Floats
    half: Floats

    @classmethod
    def of(cls, quotes: Surface, model: Floats) -> Self:
        """`model` is the model's log total variance at each quote."""
        mid = 2 * np.log(quotes.s)
        low, high = np.log(np.square(quotes.quoted_vols()) * quotes.t)
        if (is_bare := np.isnan(quotes.bid)).any():
            rounding = quotes.tick() / (quotes.unit * quotes.s * black.vega(quotes.k, quotes.s))
            noise = np.concatenate([_noise((mid - model)[rows]) for rows in quotes.expiries])
            assumed = np.clip(np.maximum(noise, rounding * ~quotes.by_vol), _LEAST_HALF, _OPEN)
            low, high = np.where(is_bare, [mid - assumed, mid + assumed], [low, high])
        mid = np.fmin(np.fmax(mid, low), high)
        half = np.where(np.isnan(high - low), np.fmax(high - mid, mid - low), (high - low) / 2)
        half = np.where(np.isnan(half), _OPEN, half)
        low, high = (
            np.fmax(low + _INSET * half, mid - _OPEN),
            np.fmin(high - _INSET * half, mid + _OPEN),
        )
        usual = np.concatenate([_running_median(half[rows]) for rows in quotes.expiries])
        return cls(low, mid, high, np.maximum(np.maximum(half, _LEAST_SHARE * usual), _LEAST_HALF))

    def misses(self, marked: Floats) -> Floats:
        """How far outside its spread each quote is marked, in half spreads."""
        outside = np.maximum(self.low - marked, marked - self.high) / self.half
        return np.maximum(outside - _INSET, 0.0)


def _noise(residuals: Floats) -> Floats:
    if residuals.size < _ENOUGH_QUOTES:
        return np.zeros(residuals.size)
    wiggles = _running_median(np.abs(np.diff(residuals, _ORDER)))
    return _NOISE_OF_MEDIAN * np.pad(wiggles, _ORDER // 2, "edge")


def _running_median(values: Floats) -> Floats:
    width = min(_NEIGHBOURS, values.size)
    medians = np.sort(sliding_window_view(values, width))[:, width // 2]
    return medians.take(np.arange(values.size) - width // 2, mode="clip")
