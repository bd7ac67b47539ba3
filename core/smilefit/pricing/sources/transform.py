"""European prices from a model's transform."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.models import Model
from smilefit.pricing import black
from smilefit.pricing.european import formulas
from smilefit.pricing.european.integrand import DELTA, GAMMA, MIN_VARIANCE, PRICE, Integrand
from smilefit.pricing.hedging.smile import Smile
from smilefit.pricing.sources.seam import Contracts, Sides

VOL_TOLERANCE = 1e-6
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Transform:
    model: Model
    params: Mapping[str, float]
    formula: str = "auto"

    def sides(self, k: Floats, contracts: Contracts, channels: Collection[str]) -> Sides:
        _, t, is_call, is_digital = contracts
        integrand = Integrand(self.model, self.params, tuple(channels))
        if MIN_VARIANCE in channels and not np.isfinite(integrand.spot_variance):
            return self.sides(k, contracts, [name for name in channels if name != MIN_VARIANCE])
        sides, errors = np.empty((2, len(channels), k.size))
        otm = np.empty(k.size)
        misses = None if self.formula == "auto" else np.empty(k.size)
        order: Indices = np.lexsort((t, is_digital))
        vanillas = k.size - np.count_nonzero(is_digital)
        for rows, digital in ((order[:vanillas], False), (order[vanillas:], True)):
            if rows.size:
                own, own_k = replace(integrand, digital=True) if digital else integrand, k[rows]
                (values, errors[:, rows]), miss = formulas.integrate(
                    own, own_k, t[rows], self.formula
                )
                _keep_in_bounds(own, own_k, values)
                otm[rows] = values[0]
                sides[:, rows] = values + own.parity(own_k) * (is_call[rows] * 1.0 - (own_k >= 0))
                if misses is not None:
                    misses[rows] = miss
        if not np.isfinite(otm).all():
            raise _no_price(self.model, self.params, t[~np.isfinite(otm)].min())
        found, slack = (dict(zip(channels, each, strict=True)) for each in (sides, errors))
        if MIN_VARIANCE in channels:
            # What has expired, or is known already, cannot be caught by a jump.
            is_certain = formulas.is_certain(integrand, t)
            for column in (found, slack):
                column[MIN_VARIANCE] = np.where(is_certain, column[DELTA], column[MIN_VARIANCE])
        vols = implied_vols(k, t, np.where(is_digital, np.nan, otm), errors[0])
        return Sides(found, slack, otm, vols, misses)

    @np.errstate(all="ignore")
    def smile(self, k: Floats, t: Floats, is_digital: Mask, otm: Floats | None = None) -> Smile:
        """A digital gives the smile's slope, and takes its level from the vanilla at its strike."""
        contracts = Contracts(np.exp(k), t, k >= 0, is_digital)
        otm = self.sides(k, contracts, [PRICE]).otm if otm is None else otm
        vanillas, rows = otm.copy(), np.flatnonzero(is_digital)
        if rows.size:
            twins = contracts.take(rows)._replace(is_digital=np.zeros(rows.size, bool))
            vanillas[rows] = self.sides(k[rows], twins, [PRICE]).otm
        return Smile.of_prices(k, vanillas, is_digital, otm * np.exp(-k))


def implied_vols(k: Floats, t: Floats, otm: Floats, error: Floats) -> Floats:
    """Black volatilities; NaN where a price, give or take its error, does not determine one."""
    s = black.implied_deviation(k, otm)
    root = np.sqrt(t)
    doubt = error + _EPSILON * otm
    is_known = (doubt < VOL_TOLERANCE * root * black.vega(k, s)) & (doubt < 0.01 * otm)
    return np.where(is_known, s / root, np.nan)


def _keep_in_bounds(integrand: Integrand, k: Floats, values: Floats) -> None:
    """Rounding must not take a price, a delta or a gamma past what arbitrage allows."""
    for row, channel in enumerate(integrand.channels):
        if channel == PRICE and not integrand.digital:
            values[row] = np.minimum(np.maximum(values[row], 0.0), black.ceiling(k))
        elif channel == PRICE or (channel == DELTA and not integrand.digital):
            top = np.exp(k) if integrand.digital else 1.0
            low = (k < 0) * -top
            values[row] = np.minimum(np.maximum(values[row], low), low + top)
        elif channel == (DELTA if integrand.digital else GAMMA):
            values[row] = np.maximum(values[row], 0.0)


def _no_price(model: Model, params: Mapping[str, float], t: float) -> InputError:
    if not np.all(model.has_moment(np.ones(1), t, params)):
        return InputError(
            f"with these params {model.name} has no finite forward at maturity {t:g}, and pricing "
            "needs one: shorten the maturity, or lower clock_sigma, delta or beta",
            field="params",
        )
    largest = max(params, key=lambda name: abs(params[name]))
    return InputError(
        f"with these params the transform of {model.name} overflows at maturity {t:g}; the "
        f"largest is {largest} = {params[largest]:g}: parameters are decimals and in years",
        field="params",
    )
