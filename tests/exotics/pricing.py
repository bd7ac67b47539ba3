"""Short ways to write and price exotics."""

import smilefit
from tests.draws import HESTON, MARKET

BARRIER = {
    "kind": "barrier",
    "type": "put",
    "strike": 100,
    "barrier": 80,
    "knock": "down_and_out",
    "maturity": 1,
    "observations": 12,
}
ASIAN = {"kind": "asian", "type": "call", "strike": 100, "maturity": 1, "observations": 12}
LOOKBACK = {"kind": "lookback", "type": "put", "maturity": 1, "observations": 12}
CLIQUET = {
    "kind": "cliquet",
    "maturity": 1,
    "observations": 4,
    "local_floor": -0.03,
    "local_cap": 0.04,
    "global_floor": 0,
    "notional": 100,
}
FORWARD_START = {"kind": "forward_start", "type": "call", "start": 0.5, "maturity": 1}
SWAP = {"kind": "variance_swap", "maturity": 1, "observations": 12}
AMERICAN = {"kind": "american", "type": "put", "strike": 100, "maturity": 1}
NOTE = {
    "kind": "autocallable",
    "maturity": 1,
    "observations": 4,
    "coupon": 0.02,
    "protection_level": 0.8,
    "initial_spot": 100,
}
EVERY_KIND = [BARRIER, ASIAN, LOOKBACK, CLIQUET, FORWARD_START, SWAP]


def exotic(product, model="heston", params=HESTON, market=MARKET, tolerance=5e-4, **controls):
    answer = smilefit.price_exotics(
        model, params, market, products=[product], tolerance=tolerance, **controls
    )
    return answer.results[0]


def vanilla(kind, strike, maturity=1, model="heston", params=HESTON, market=MARKET, **fields):
    found = smilefit.price(
        model, params, market, strike=strike, maturity=maturity, type=kind, **fields
    )
    return float(found.price), float(found.delta)
