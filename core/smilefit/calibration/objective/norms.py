"""How the distance between model and market is measured, and how quotes are weighted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Numeric
from smilefit.base.errors import InputError
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.request import Weighting
from smilefit.pricing import black

Inverse = Callable[[Floats, Floats], Floats]

# The absolute value is rounded off this close to zero, so that it has a derivative.
_CORNER = 1e-10
# The floor under a half spread: in vols, and as a share of the median one.
_LEAST_SPREAD, _LEAST_SPREAD_SHARE = 1e-4, 0.1


class Loss(NamedTuple):
    """An error's term in the objective.

    `curvature` takes errors and weights, and gives the weights of the sum of squares that touches
    the cost from above there. `size` is a cost in the units of one error; `cost_at` inverts it.
    """

    term: Callable[[Floats], Floats]
    curvature: Callable[[Floats, Floats], Floats]
    size: Callable[[float], float]
    cost_at: Callable[[float], float]

    def cost(self, errors: Floats, weight: Floats) -> Floats:
        """The weighted mean of the terms; the weights sum to one."""
        return self.term(errors) @ weight

    def size_of(self, errors: Floats, weight: Floats) -> float:
        return self.size(float(self.cost(errors, weight)))


SQUARED = Loss(np.square, lambda _, w: w, lambda cost: float(cost**0.5), lambda size: size * size)
ABSOLUTE = Loss(np.abs, lambda e, w: 0.5 * w / np.hypot(e, _CORNER), float, float)
# A square near zero, and a pull that fades far from it.
CAUCHY = Loss(
    lambda e: np.log1p(e * e),
    lambda e, w: w / (1.0 + e * e),
    lambda cost: float(np.expm1(cost) ** 0.5),
    lambda size: float(np.log1p(size * size)),
)


class Norm(NamedTuple):
    """`errors` takes model prices and the least price that can be told from zero.

    It gives each quote's error, and the error's derivative to the price. `rough_errors` stands in
    on a rough grid, where it saves time.
    """

    loss: Loss
    errors: Callable[[Surface, Floats, Numeric], tuple[Floats, Numeric]]
    rough_errors: Callable[[Surface, Floats, Numeric], tuple[Floats, Numeric]] | None = None


def _vol_errors(
    surface: Surface, otm: Floats, floor: Numeric, invert: Inverse
) -> tuple[Floats, Floats]:
    clipped = np.minimum(np.maximum(otm, floor), black.ceiling(surface.k) * (1 - 1e-14))
    s, root = invert(surface.k, clipped), np.sqrt(surface.t)
    return (s - surface.s) / root, (clipped == otm) / (black.vega(surface.k, s) * root)


def _spread_errors(
    surface: Surface, otm: Floats, floor: Numeric, invert: Inverse
) -> tuple[Floats, Floats]:
    errors, slope = _vol_errors(surface, otm, floor, invert)
    return errors / surface.half_spread, slope / surface.half_spread


def _price_errors(surface: Surface, otm: Floats, floor: Numeric) -> tuple[Floats, Floats]:
    return (otm - surface.otm) * surface.unit, surface.unit


def _relative_errors(surface: Surface, otm: Floats, floor: Numeric) -> tuple[Floats, Floats]:
    slope = 1.0 / (surface.otm + surface.intrinsic)
    return (otm - surface.otm) * slope, slope


_INVERSES = (black.implied_deviation, black.rough_deviation)
IMPLIED_VOL = Norm(SQUARED, *(partial(_vol_errors, invert=each) for each in _INVERSES))
RELATIVE_PRICE = Norm(SQUARED, _relative_errors)
BID_ASK = Norm(CAUCHY, *(partial(_spread_errors, invert=each) for each in _INVERSES))
NORMS = {
    "implied_vol": IMPLIED_VOL,
    "bid_ask": BID_ASK,
    "price": Norm(SQUARED, _price_errors),
    "relative_price": RELATIVE_PRICE,
    "absolute_relative_price": Norm(ABSOLUTE, _relative_errors),
    # Descents pass through the relative price too, but they end on the implied volatility.
    "alternating": IMPLIED_VOL,
}


def per_vol(norm: Norm, surface: Surface) -> Floats:
    """Each quote's error for an error of 1 in its volatility, to first order."""
    if norm in (IMPLIED_VOL, BID_ASK):
        return 1.0 / surface.half_spread if norm is BID_ASK else np.ones(surface.size)
    slope: Floats = norm.errors(surface, surface.otm, 0.0)[1]
    return slope * _vega(surface)


def vol_weights(norm: Norm, surface: Surface) -> Floats:
    """The weight that the objective gives to each quote's volatility error; they sum to one."""
    weight: Floats = surface.weight * per_vol(norm, surface) ** (1 if norm.loss is ABSOLUTE else 2)
    return weight / float(weight.sum())


def half_spreads(norm: Norm, surface: Surface) -> Floats:
    """Half of each quote's spread, as an error under this norm; NaN where there is none."""
    return 0.5 * (surface.ask - surface.bid) / _vega(surface) * per_vol(norm, surface)


def weighted(surface: Surface, norm: Norm, weighting: Weighting) -> Surface:
    """The surface with its quotes' own weights times the scheme's, summing to one."""
    weight = surface.weight / surface.weight.max()
    if norm is BID_ASK:
        surface = replace(surface, half_spread=_vol_half_spreads(surface, weighting))
    if weighting == "vega" and norm in (IMPLIED_VOL, BID_ASK):
        weight = weight * _vega(surface) * surface.unit
    elif weighting != "equal":
        scale = per_vol(norm, surface) if weighting == "vega" else _spread_scale(norm, surface)
        weight = weight * (scale.min() / scale) ** (1 if norm.loss is ABSOLUTE else 2)
    return replace(surface, weight=weight / weight.sum())


def _vega(surface: Surface) -> Floats:
    vega: Floats = black.vega(surface.k, surface.s) * np.sqrt(surface.t)
    return vega


def _vol_half_spreads(surface: Surface, weighting: Weighting) -> Floats:
    """Half spreads in volatility. A quote without one gets the median."""
    if weighting == "spread":
        raise InputError(
            "weighting is 'spread', but the objective 'bid_ask' already counts errors in half "
            "spreads: leave weighting out",
            field="weighting",
            code="conflicting_fields",
        )
    bid, ask = surface.quoted_vols()
    half = np.where(ask >= bid, 0.5 * (ask - bid), half_spreads(IMPLIED_VOL, surface))
    if np.isnan(half).all():
        raise InputError(
            "objective is 'bid_ask', but no quote has a bid and an ask: give them, or use "
            "'implied_vol'",
            field="objective",
            code="missing_field",
        )
    median = float(np.nanmedian(half))
    floor = max(_LEAST_SPREAD, _LEAST_SPREAD_SHARE * median)
    return np.maximum(np.where(np.isnan(half), median, half), floor)


def _spread_scale(norm: Norm, surface: Surface) -> Floats:
    spread = half_spreads(norm, surface)
    if np.isnan(spread).any():
        raise InputError(
            f"weighting is 'spread', but quotes[{surface.index[np.isnan(spread)].min()}] has no "
            "bid and ask: give them for every quote, or choose another weighting",
            field="weighting",
            code="missing_field",
        )
    # A locked market counts as the tightest open one, not as infinitely certain.
    return np.maximum(spread, spread[spread > 0].min()) if spread.any() else np.ones_like(spread)
