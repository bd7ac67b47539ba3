"""Surfaces for benchmarks and tests, as the `market` and `quotes` of a request."""

import csv
from pathlib import Path

import numpy as np

import smilefit
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
SPOTS = {"dax": 4468.17, "spx": 2304.92}


def from_file(path: Path) -> dict:
    """A table of maturity, forward, discount, strike and implied_vol."""
    with path.open() as file:
        rows = [{name: float(text) for name, text in row.items()} for row in csv.DictReader(file)]
    forwards = {
        row["maturity"]: {name: row[name] for name in ("maturity", "forward", "discount")}
        for row in rows
    }
    # Fits depend on the forwards alone, so the first may stand in for an unknown spot.
    spot = next((spot for name, spot in SPOTS.items() if name in path.name), rows[0]["forward"])
    return {
        "market": {"spot": spot, "forwards": list(forwards.values())},
        "quotes": [
            {name: row[name] for name in ("strike", "maturity", "implied_vol")} for row in rows
        ],
    }


def from_model(model: str, params: dict, market: dict, options: list[dict]) -> dict:
    """The model's own volatilities at these strikes and maturities."""
    request = PriceRequest(
        model=model,
        params=params,
        market=market,
        options=[option | {"type": "call"} for option in options],
        greeks=[],
    )
    quotes = [
        option | {"implied_vol": priced["implied_vol"]}
        for option, priced in zip(options, price_request(request).results, strict=True)
        if priced["implied_vol"] is not None
    ]
    return {"market": market, "quotes": quotes}


def grid(strikes, maturities) -> list[dict]:
    return [{"strike": float(k), "maturity": float(t)} for t in maturities for k in strikes]


def from_chain(chain) -> dict:
    """A quote set's mids as volatilities, at the whole days that QuantLib needs."""
    quotes, kept = smilefit.calibrate("black_scholes", chain).quotes, {}
    for t in sorted({quote["maturity"] for quote in quotes}):
        kept.setdefault(round(365 * t) / 365, t)
    carry, days = (
        chain.market.carry(np.array([*kept.values()])),
        {t: day for day, t in kept.items()},
    )
    points = zip(kept, carry.forward.tolist(), carry.discount.tolist(), strict=True)
    forwards = [{"maturity": t, "forward": f, "discount": d} for t, f, d in points]
    return {
        "market": {"spot": chain.market.spot, "forwards": forwards},
        "quotes": [
            {"strike": x["strike"], "maturity": days[x["maturity"]], "implied_vol": x["market_iv"]}
            for x in quotes
            if x["maturity"] in days
        ],
    }


def index_like(size: int = 1764, seed: int = 0) -> dict:
    """A stressed index: 14 noisy expiries from a model that neither Heston nor Bates nests."""
    params = {
        "alpha": 9.0, "beta": -6.0, "delta": 1.6,
        "clock_kappa": 4.0, "clock_theta": 0.2, "clock_sigma": 2.4,
    }  # fmt: skip
    options = [
        {"strike": round(2300 * float(np.exp(x * (0.2 + 0.25 * t**0.5))), 2), "maturity": t}
        for t in (np.geomspace(28, 1001, 14).round() / 365).tolist()
        for x in np.linspace(-2.5, 1.1, size // 14)
    ]
    surface = from_model("nig_cir", params, {"spot": 2300.0, "rate": 0.01}, options)
    noise = np.random.default_rng(seed).normal(0, 0.003, len(surface["quotes"]))
    for quote, error in zip(surface["quotes"], noise.tolist(), strict=True):
        quote["implied_vol"] += error
    return surface
