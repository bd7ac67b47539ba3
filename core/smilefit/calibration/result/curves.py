"""A fit's smile and density at each of its expiries, on grids fine enough to draw."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats, nullable
from smilefit.base.schema import Result
from smilefit.market import Market
from smilefit.pricing.basis import Basis
from smilefit.pricing.request import PricedFrom
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import Valuation, value

if TYPE_CHECKING:
    from smilefit.calibration.result.fit import CalibrationResult

# Strikes are then shares of the forward, and no carry or dividend enters a gamma.
_UNIT_MARKET = Market(spot=1.0, rate=0.0)
_SMILE_POINTS, _DENSITY_POINTS = 101, 161
# As a share of the quotes' span of log strikes.
_BEYOND_QUOTES = 0.15
# The density is sought so many deviations out, and kept down to this share of its peak.
_DEVIATIONS, _LEAST_DENSITY = 16.0, 1e-3
_MAX_LOG_STRIKE = 8.0
_USUAL_VOL = 0.2


class ExpiryCurves(Result):
    """A value is null where the pricer cannot vouch for it."""

    maturity: float
    strikes: list[float] = Field(description="From below the lowest quote to above the highest")
    implied_vols: list[float | None]
    levels: list[float] = Field(description="Of the underlying at this expiry")
    densities: list[float | None] = Field(description="Risk-neutral, per unit of the level")
    marked_vols: list[float | None] | None = Field(None, description="Those above are the model's")
    marked_densities: list[float | None] | None = None


class FitCurves(Result):
    expiries: list[ExpiryCurves]


def fit_curves(fit: "CalibrationResult") -> FitCurves:
    basis = Basis.of(PricedFrom.model_construct(), fit._fitted())
    # The model first, and then any marks.
    sources = [replace(basis, marks=None), basis][: 1 + bool(basis.marks)]
    t = np.array([expiry.maturity for expiry in fit.expiries])
    forward = np.array([expiry.forward for expiry in fit.expiries])[:, None]
    at_the_money = _valued(basis, t, np.zeros_like(forward)).implied_vol
    deviation = np.nan_to_num(at_the_money, nan=_USUAL_VOL) * np.sqrt(t)

    k = _grid(*_smile_ends(fit, deviation), deviation, _SMILE_POINTS)
    vols = [_valued(each, t, k).implied_vol.reshape(k.shape) for each in sources]
    reach = np.minimum(_DEVIATIONS * deviation, _MAX_LOG_STRIKE)
    x = _grid(-reach, reach, deviation, _DENSITY_POINTS)
    densities = [_log_densities(each, t, x) for each in sources]
    strikes, levels = forward * np.exp(k), forward * np.exp(x)
    found = []
    for row, body in enumerate(map(_body, densities[-1])):
        own_vols = [nullable(each[row]) for each in vols]
        own_densities = [nullable((each[row] / levels[row])[body]) for each in densities]
        found.append(
            ExpiryCurves(
                maturity=t[row],
                strikes=strikes[row].tolist(),
                implied_vols=own_vols[0],
                levels=levels[row, body].tolist(),
                densities=own_densities[0],
                marked_vols=own_vols[1] if basis.marks else None,
                marked_densities=own_densities[1] if basis.marks else None,
            )
        )
    return FitCurves(expiries=found)


def _valued(basis: Basis, t: Floats, k: Floats, *greeks: str) -> Valuation:
    """`k` has a row of log strikes for each maturity."""
    flat = k.ravel()
    contracts = Contracts(np.exp(flat), t.repeat(k.shape[1]), flat >= 0, np.zeros(k.size, bool))
    return value(basis.model, basis.params, _UNIT_MARKET, contracts, greeks, marks=basis.marks)


def _smile_ends(fit: "CalibrationResult", deviation: Floats) -> tuple[Floats, Floats]:
    quoted: dict[float, list[float]] = {}
    for quote in fit.quotes:
        quoted.setdefault(quote["maturity"], []).append(quote["strike"])
    # A pruned fit has no quotes.
    spans = [np.log(np.divide(quoted.get(e.maturity, e.forward), e.forward)) for e in fit.expiries]
    low, high = np.array([(span.min(), span.max()) for span in spans]).T
    beyond = np.maximum(_BEYOND_QUOTES * (high - low), deviation - (high - low) / 2)
    return low - beyond, high + beyond


def _grid(low: Floats, high: Floats, deviation: Floats, points: int) -> Floats:
    """Densest at the forward, where a short expiry's smile and density bend most."""
    ends = np.arcsinh(np.array([low, high]) / deviation)
    grid: Floats = deviation[:, None] * np.sinh(np.linspace(ends[0], ends[1], points, axis=1))
    return grid


def _log_densities(basis: Basis, t: Floats, x: Floats) -> Floats:
    """Of the log return. A price is homogeneous in spot and strike, so K²·C_KK is S²·gamma."""
    valuation = _valued(basis, t, x, "gamma")
    density, error = (
        each["gamma"].reshape(x.shape) / np.exp(x) for each in (valuation.greeks, valuation.errors)
    )
    is_known = np.isfinite(density) & (error <= _LEAST_DENSITY * np.maximum(density, 1.0))
    return np.where(is_known, np.maximum(density, 0.0), np.nan)


def _body(density: Floats) -> slice:
    """All but the tails that would not show."""
    known = np.nan_to_num(density)
    shown = np.flatnonzero(known >= _LEAST_DENSITY * known.max())
    return slice(max(shown[0] - 1, 0), shown[-1] + 2)
