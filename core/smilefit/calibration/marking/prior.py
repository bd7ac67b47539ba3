"""The shape that marks fall back on: the model's smiles, each scaled to the market's level."""

from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.calibration.objective.surface import Surface
from smilefit.marks.smiles import Knots, Smiles
from smilefit.models import Model
from smilefit.pricing import black
from smilefit.pricing.european import auto
from smilefit.pricing.european.integrand import Integrand

_KNOT_STEP = 0.18
# In u: the least span of the knots, and how far beyond the quotes they go.
_LEAST_SPAN, _BEYOND_QUOTES = (-4.0, 3.2), 1.1
_NEAREST = 5
# The model's wings are taken as far as its prices are sound, and go on straight from there.
_LEAST_PRICE, _MAX_LOG_STRIKE = 1e-11, 12.0
# The misfit, in log variance, at which the model's finer bends count for half.
_DOUBTFUL_MISFIT = 0.02


class Prior(NamedTuple):
    """`at_quotes` is its log total variance there, and `trust` runs from 0 to 1."""

    smiles: Smiles
    at_quotes: Floats
    trust: float

    @classmethod
    def of(cls, quotes: Surface, model: Model, params: dict[str, float], vols: Floats) -> Self:
        """`vols` are the model's at the quotes; NaN where it has none."""
        nearest = [
            rows.start + np.abs(quotes.k[rows]).argsort()[:_NEAREST] for rows in quotes.expiries
        ]
        ratios = np.where(np.isnan(vols), 1.0, quotes.iv / vols)
        scales, levels = (_medians(each, nearest) for each in (quotes.s, ratios))
        u = np.arcsinh(quotes.k / scales[quotes.expiry_of])
        first = np.floor(min(u.min() - _BEYOND_QUOTES, _LEAST_SPAN[0]) / _KNOT_STEP)
        last = np.ceil(max(u.max() + _BEYOND_QUOTES, _LEAST_SPAN[1]) / _KNOT_STEP)
        knots = Knots(round(first * _KNOT_STEP, 9), _KNOT_STEP, int(last - first) + 3)

        k = (scales / levels)[:, None] * np.sinh(knots.centres())
        variances = _variances(model, params, k, quotes.maturities) * levels[:, None] ** 2
        values = np.log(np.where(variances > 0, variances, scales[:, None] ** 2))
        smiles = Smiles.through(knots, scales, values)
        at_quotes = np.log(smiles.at(quotes.expiry_of, quotes.k).level)
        misfit = np.abs(2 * np.log(quotes.s) - at_quotes).mean() / _DOUBTFUL_MISFIT
        return cls(smiles, at_quotes, 1 / (1 + float(misfit) ** 2))


def _medians(values: Floats, groups: list[Indices]) -> Floats:
    return np.array([np.sort(values[rows])[rows.size // 2] for rows in groups])


def _variances(model: Model, params: dict[str, float], k: Floats, t: Floats) -> Floats:
    """`k` has a rising row for each maturity. One with too few sound prices is NaN."""
    near = np.clip(k, -_MAX_LOG_STRIKE, _MAX_LOG_STRIKE).ravel()
    (prices,), (errors,) = auto.central(Integrand(model, params), near, t.repeat(k.shape[1]))
    is_sound = (prices > np.maximum(1e3 * errors, _LEAST_PRICE)) & (near == k.ravel())
    found = np.where(is_sound, black.implied_deviation(near, prices) ** 2, np.nan).reshape(k.shape)
    for w, own in zip(found, k, strict=True):
        if (sound := np.flatnonzero(np.isfinite(w))).size < 2:
            w[:] = np.nan
            continue
        slopes = np.diff(w[sound]) / np.diff(own[sound])
        below, above = np.minimum(own - own[sound[0]], 0), np.maximum(own - own[sound[-1]], 0)
        w[:] = np.interp(own, own[sound], w[sound]) + min(slopes[0], 0) * below
        w += max(slopes[-1], 0) * above
    return found
