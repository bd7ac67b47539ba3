"""Surfaces with known answers."""

import numpy as np

import smilefit
from benchmarks.surfaces import REFERENCE, from_file
from smilefit.calibration.preparation import prepare
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.search.monitor import Monitor
from tests.draws import HESTON, MARKET

DAX = from_file(REFERENCE / "surface_dax_48.csv")
METHODS = ["auto", "local", "three_phase", "annealing", "pso", "genetic"]
OBJECTIVES = ["implied_vol", "price", "relative_price", "absolute_relative_price", "alternating"]
# Enough for a model of five parameters, and quick.
BRIEF = {
    "three_phase": {"population": 6, "generations": 5},
    "annealing": {"population": 6, "generations": 30},
    "pso": {"population": 12, "generations": 10},
    "genetic": {"population": 12, "generations": 5, "restarts": 1},
}


def synthetic(
    model="heston",
    params=HESTON,
    market=MARKET,
    maturities=(0.1, 0.5, 1.5),
    spread=None,
    paces=None,
):
    """Out-of-the-money prices; with `spread`, bids and asks that many vols apart."""
    t = np.array(maturities)[:, None]
    strike = 100 * np.exp(np.linspace(-0.4, 0.25, 10) * t**0.5)
    options = {"strike": strike, "maturity": t, "type": np.where(strike < 100, "put", "call")}
    priced = smilefit.price(model, params, market, **options, paces=paces)
    if spread is None:
        return {"quotes": options | {"price": priced.price}, "market": market}
    half = (
        spread
        / 2
        * 100
        * t**0.5
        * 0.4
        * np.exp(-0.5 * np.log(strike / 100) ** 2 / (priced.implied_vol**2 * t))
    )
    return {
        "quotes": options | {"bid": priced.price - half, "ask": priced.price + half},
        "market": market,
    }


def as_records(surface):
    columns = [
        column.ravel().tolist() for column in np.broadcast_arrays(*surface["quotes"].values())
    ]
    rows = [dict(zip(surface["quotes"], row, strict=True)) for row in zip(*columns, strict=True)]
    return surface | {"quotes": rows}


def true_rmse(result, surface):
    """The error of the result's parameters, priced afresh."""
    strike, t, vol = (
        np.array([q[name] for q in surface["quotes"]])
        for name in ("strike", "maturity", "implied_vol")
    )
    found = smilefit.price(
        result.model, result.params, surface["market"], strike=strike, maturity=t
    )
    return float(np.sqrt(np.mean((found.implied_vol - vol) ** 2)))


def fitting(model, surface=DAX, **controls):
    return prepare(
        CalibrationRequest(model=model, **surface, **controls), Monitor(None, None)
    ).search
