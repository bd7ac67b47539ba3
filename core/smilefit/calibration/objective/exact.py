"""Parameters beside the quotes, by the error-controlled pricer: the only figures reported."""

from dataclasses import dataclass

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.calibration.objective.norms import BID_ASK, IMPLIED_VOL, Norm
from smilefit.calibration.objective.surface import Surface
from smilefit.models import Model
from smilefit.pricing import black
from smilefit.pricing.european import auto
from smilefit.pricing.european.integrand import DELTA, PRICE, Integrand
from smilefit.pricing.sources.transform import implied_vols

_LEAST_PRICE = 1e-290


@dataclass(frozen=True)
class Repricing:
    """`iv` is NaN where the model's price determines none; `iv_errors` then assumes the worst."""

    surface: Surface
    otm: Floats
    price_error: Floats
    iv: Floats
    iv_errors: Floats

    def errors(self, norm: Norm) -> Floats:
        """Each quote's error. The pricer's own error always counts against the fit."""
        if norm is IMPLIED_VOL:
            return self.iv_errors
        if norm is BID_ASK:
            return self.iv_errors / self.surface.half_spread
        errors, slope = norm.errors(self.surface, self.otm, 0.0)
        is_inexact = self.price_error > 1e-10
        return np.asarray(errors + np.copysign(is_inexact * self.price_error * slope, errors))


@dataclass(frozen=True)
class Candidate:
    """A point with its true figures. `total` is the `objective`, tamed, plus any penalty."""

    point: Floats
    params: dict[str, float]
    pricing: Repricing
    objective: float
    total: float


def reprice(model: Model, params: dict[str, float], surface: Surface) -> Repricing:
    k, t = surface.k, surface.t
    (otm,), (price_error,) = auto.integrate(Integrand(model, params), k, t)
    otm = np.clip(otm, 0.0, black.ceiling(k))
    iv = implied_vols(k, t, otm, price_error)
    iv_errors = iv - surface.iv
    failed = np.flatnonzero(np.isnan(iv))
    if failed.size:
        ends = otm[failed] + np.array([[-1.0], [1.0]]) * price_error[failed]
        low, high = IMPLIED_VOL.errors(surface.take(failed), ends, _LEAST_PRICE)[0]
        low = np.where(ends[0] <= _LEAST_PRICE, -surface.iv[failed], low)
        iv_errors[failed] = np.where(np.abs(low) > np.abs(high), low, high)
    return Repricing(surface, otm, price_error, iv, iv_errors)


def deltas(model: Model, params: dict[str, float], surface: Surface, spot: float) -> Floats:
    """The delta of the call at each quote's strike."""
    values = auto.integrate(Integrand(model, params, (PRICE, DELTA)), surface.k, surface.t).values
    return np.asarray((values[1] + (surface.k < 0)) * surface.unit / spot)
