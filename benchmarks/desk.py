"""A desk's price call, beside a FastAPI route that builds QuantLib's engine for each request.

python -m benchmarks.desk [seconds a row]

One connection asks one request at a time, each with a new spot, of each service in
turn for a burst.
"""

import json
import sys
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from time import perf_counter

import numpy as np
import QuantLib as ql
from fastapi import FastAPI

from benchmarks import surfaces
from benchmarks.quantlib_peer import HESTON_ORDER, TODAY
from benchmarks.service import running
from tests.servers.deployments import environment
from tests.servers.processes import Process, eventually, free_port
from tests.servers.workload import cancel, look, run, slow, submit

HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "sigma": 0.6, "rho": -0.6}
DIVIDENDS = [{"maturity": days / 365, "amount": 0.5} for days in (40, 131, 222, 313)]
BUMP, BURST = 1e-4, 25


def peer_app():
    """What a desk would write instead: a price, and a delta by bumping the spot."""
    app, count = FastAPI(), ql.Actual365Fixed()

    def day(years):
        return TODAY + round(365 * years)

    def american(european, payoff, expiry, curves, spot, dividends):
        """At the European price's volatility."""
        rate, income = curves
        forward = spot * income.discount(expiry) / rate.discount(expiry)
        terms = payoff.optionType(), payoff.strike(), forward, european, rate.discount(expiry)
        vol = ql.blackFormulaImpliedStdDev(*terms) / count.yearFraction(TODAY, expiry) ** 0.5
        flat = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, count)
        )
        process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(spot), income, rate, flat)
        paid = ql.DividendVector(
            [day(x["maturity"]) for x in dividends], [x["amount"] for x in dividends]
        )
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, expiry))
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, paid, 400, 400))
        return option.NPV()

    @app.post("/v1/prices")
    async def price(body: dict) -> dict:
        ql.Settings.instance().evaluationDate = TODAY
        market, spot = body["market"], ql.SimpleQuote(body["market"]["spot"])
        curves = [
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market.get(name, 0.0), count))
            for name in ("rate", "dividend_yield")
        ]
        params = [body["params"][name] for name in HESTON_ORDER]
        model = ql.HestonModel(ql.HestonProcess(*curves, ql.QuoteHandle(spot), *params))
        engine, options = ql.ExponentialFittingHestonEngine(model), []
        for each in body["options"]:
            kind = ql.Option.Call if each["type"] == "call" else ql.Option.Put
            payoff, expiry = ql.PlainVanillaPayoff(kind, each["strike"]), day(each["maturity"])
            options.append((ql.EuropeanOption(payoff, ql.EuropeanExercise(expiry)), payoff, expiry))
            options[-1][0].setPricingEngine(engine)

        def prices():
            if "dividends" not in market:
                return [option.NPV() for option, *_ in options]
            rest = curves, spot.value(), market["dividends"]
            return [american(option.NPV(), *terms, *rest) for option, *terms in options]

        first, step = prices(), BUMP * market["spot"]
        spot.setValue(market["spot"] + step)
        pairs = zip(first, prices(), strict=True)
        return {"results": [{"price": one, "delta": (up - one) / step} for one, up in pairs]}

    return app


def given(options, spot=100.0, **market):
    market = {"spot": spot, "rate": 0.03, "dividend_yield": 0.01} | market
    return {"model": "heston", "params": HESTON, "market": market, "options": options}


def calls(spot, count):
    """One, or fifty on five expiries."""
    strikes = np.linspace(0.85, 1.15, 10) if count > 1 else [1.02]
    days = (30, 61, 91, 182, 365) if count > 1 else (182,)
    return [
        {"type": "call", "strike": spot * k, "maturity": d / 365} for d in days for k in strikes
    ]


def seconds_for(connection, request, step):
    market = request["market"] | {"spot": request["market"]["spot"] * (1 + 1e-6 * step)}
    body = json.dumps(request | {"market": market}).encode()
    start = perf_counter()
    connection.request("POST", "/v1/prices", body, {"Content-Type": "application/json"})
    response = connection.getresponse()
    answer = response.read()
    elapsed = perf_counter() - start
    assert response.status == 200, answer
    return elapsed


def latencies(sides, seconds):
    """Of each port and its request. The first burst is left out."""
    connections = [HTTPConnection("127.0.0.1", port) for port, _ in sides]
    found, ends = [[] for _ in sides], perf_counter() + seconds
    while perf_counter() < ends or len(found[0]) < 3 * BURST:
        for own, connection, (_, request) in zip(found, connections, sides, strict=True):
            own += [seconds_for(connection, request, len(own) + n) for n in range(BURST)]
    return np.array(found)[:, BURST:]


def while_calibrating(service, work):
    jobs = [submit(service.client, slow(seed=seed)) for seed in range(2)]
    eventually(lambda: all(look(service.client, job)["status"] == "running" for job in jobs))
    try:
        return work()
    finally:
        for job in jobs:
            cancel(service.client, job)


def main(seconds=2.0):
    surface, port = surfaces.index_like(), free_port()
    spot = surface["market"]["spot"]
    stored = {"market": {"spot": spot}, "underlying": "X"}
    put = [{"type": "put", "strike": 102.0, "maturity": 1.0, "exercise": "american"}]
    one, fifty = given(calls(100, 1)), given(calls(100, 50))
    american = given(put, dividend_yield=0.0, dividends=DIVIDENDS)
    rows = {
        "One option, from parameters": (one, one),
        "Fifty, on five expiries": (fifty, fifty),
        "One, from a stored Bates fit": (stored | {"marks": False, "options": calls(spot, 1)}, one),
        "One American, with dividends": (american, american),
        "One, from marks": (stored | {"options": calls(spot, 1)}, one),
        "Fifty, from marks": (stored | {"options": calls(spot, 50)}, fifty),
    }
    uvicorn = [sys.executable, "-m", "uvicorn", "--no-access-log", "--port", port]
    with running() as service:
        command = [*uvicorn, "--factory", "benchmarks.desk:peer_app"]
        peer = Process(
            command, service.folder / "peer.log", cwd=Path(__file__).parents[1], env=environment()
        )
        try:
            peer.start().wait_for("Uvicorn running")
            run(service.client, surface | {"underlying": "X", "marks": True})
            print("| Request | smilefit | Peer | Our speed over the peer's |\n" + "|---" * 4 + "|")
            for name, (ours, theirs) in rows.items():
                found = latencies([(service.port, ours), (port, theirs)], seconds)
                a, b = 1000 * np.median(found, axis=1)
                print(f"| {name} | {a:.2f} ms | {b:.2f} ms | {b / a:.2f} |", flush=True)
        finally:
            peer.kill()
        alone = partial(latencies, [(service.port, rows["One, from marks"][0])], 3 * seconds)
        median, tail = 1000 * np.quantile(while_calibrating(service, alone), [0.5, 0.99])
        print(f"\nWhile both workers calibrate: median {median:.2f} ms, 99th percentile {tail:.2f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
