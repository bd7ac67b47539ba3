"""Seeded parameter sets from the whole of each model's search range, and a short way to price."""

from zlib import crc32

import numpy as np

from smilefit.calibration.search.space import Controls, Space
from smilefit.models import MODELS
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request

NAMES = [model.name for model in MODELS]
ALL_GREEKS = ["delta", "gamma", "vega", "theta", "rho", "parameters"]
MARKET = {"spot": 100.0, "rate": 0.03, "dividend_yield": 0.01}
HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "sigma": 0.6, "rho": -0.7}
JUMPS = {"intensity": 0.5, "jump_mean": -0.1, "jump_std": 0.15}
BATES = HESTON | JUMPS
SVJJ = HESTON | {
    "cojump_intensity": 0.5,
    "cojump_mean": -0.05,
    "cojump_std": 0.1,
    "cojump_variance": 0.08,
    "cojump_slope": -0.6,
}


def draws(model, count, *, margin=0.0, salt=0):
    """Pairs of parameters and a maturity from a day to 20 years. Some lie on the range's edges."""
    rng = np.random.default_rng([salt, crc32(model.name.encode())])
    space = Space(model, Controls({}, {}, feller=False), (0.04, 0.04))
    while count:
        point = np.clip(rng.uniform(-0.05, 1.05, space.size), margin, 1 - margin)
        params, t = space.params(point), float(np.exp(rng.uniform(np.log(1 / 365), np.log(20))))
        # NIG-CIR has no forward past the time at which its mean explodes.
        with np.errstate(all="ignore"):
            if np.all(model.has_moment(np.ones(1), 1.5 * t, params)):
                count -= 1
                yield params, t


def answer(model, params, strikes, maturity, kind="call", market=MARKET, **fields):
    options = [{"type": kind, "strike": float(k), "maturity": maturity} for k in strikes]
    request = PriceRequest(model=model, params=params, market=market, options=options, **fields)
    return price_request(request)


def column(result, name):
    return np.array([row[name] for row in result.results], float)


def prices(*arguments, **fields):
    return column(answer(*arguments, greeks=[], **fields), "price")
