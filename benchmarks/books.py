"""A desk's book over HTTP: its speed beside QuantLib, its scenarios, its growth and its limits.

python -m benchmarks.books [speed] [growth] [--model heston]

Times are CPU seconds of all the service's processes, from the request's bytes to the answer's, and
the least of several runs. QuantLib has its default engine for the model, and computes no Greeks.
"""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import QuantLib as ql
from sqlalchemy import insert, select

import smilefit
from benchmarks.quantlib_peer import TODAY, Peer
from benchmarks.service import running
from smilefit.pricing.books.request import MAX_POSITIONS
from smilefit_worker.store.tables import fits, jobs
from tests.servers.workload import dax, run

UNDERLYINGS, EACH = 100, 100
GREEKS = ["delta", "gamma", "vega", "theta", "rho"]
HEDGES = ["black_delta", "black_gamma", "black_vega", "min_variance_delta"]
SCENARIOS = [{"spot_shift": shift} for shift in np.linspace(-0.2, 0.2, 20).tolist()]
DAYS = (14, 42, 76, 167, 260, 350, 531, 713)


def store_fits(service, model, count):
    """Copies of a fit of the DAX, each with its own spot and variance; by underlying."""
    run(service.client, dax(model=model, underlying="DAX"))
    made = {}
    with service.database.write() as connection:
        job, fit = (connection.execute(select(table)).one()._asdict() for table in (jobs, fits))
        for place, level in enumerate(np.linspace(0.5, 1.5, count).tolist()):
            name, number = f"U{place}", job["number"] + 1 + place
            made[name] = {
                "params": fit["params"] | {n: fit["params"][n] * level for n in ("v0", "theta")},
                "market": fit["packed_market"] | {"spot": 50.0 + place},
            }
            connection.execute(insert(jobs), job | {"id": name, "number": number})
            own = {"job_id": name, "job_number": number, "underlying": name}
            own |= {"params": made[name]["params"], "packed_market": made[name]["market"]}
            connection.execute(insert(fits), fit | own)
    return made


def positions(model, made):
    """On each underlying, calls and puts of eight expiries, no two at one strike."""
    rng = np.random.default_rng(0)
    return [
        {
            "id": f"{name}-{place}",
            "underlying": name,
            "model": model,
            "quantity": int(rng.integers(-50, 50)),
            "type": ("call", "put")[place % 2],
            "strike": round(fit["market"]["spot"] * np.exp(0.3 * t**0.5 * rng.normal()), 4),
            "maturity": t,
        }
        for name, fit in made.items()
        for place, t in enumerate((rng.choice(DAYS, EACH) / 365).tolist())
    ]


def cpu_of(service):
    """A request's own process counts with its parent, once it has ended."""
    api, total = psutil.Process(service.api.pid), 0.0
    for process in (api, *api.children(recursive=True)):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def priced(service, **book):
    """The CPU seconds, and the answer."""
    body, before = json.dumps(book), cpu_of(service)
    plain = {"Accept-Encoding": "identity"}
    answer = service.client.post("/v1/books", content=body, headers=plain).raise_for_status()
    time.sleep(0.3)
    return cpu_of(service) - before, answer.json()


def in_quantlib(made, held):
    """The CPU seconds to build each model and option and price it, and the prices."""
    quotes = [{"maturity": days / 365} for days in DAYS]
    peers = {name: Peer({"market": fit["market"], "quotes": quotes}) for name, fit in made.items()}
    started, engines, prices = time.process_time(), {}, []
    for name, fit in made.items():
        engine = ql.BatesEngine if "intensity" in fit["params"] else ql.AnalyticHestonEngine
        engines[name] = engine(peers[name].model(fit["params"]))
    for each in held:
        option = ql.EuropeanOption(
            ql.PlainVanillaPayoff(1 if each["type"] == "call" else -1, each["strike"]),
            ql.EuropeanExercise(TODAY + round(365 * each["maturity"])),
        )
        option.setPricingEngine(engines[each["underlying"]])
        prices.append(option.NPV())
    return time.process_time() - started, np.array(prices)


def in_python(model, made, held):
    """The same book with neither HTTP nor a database, as QuantLib has it."""
    given = {name: fit | {"model": model} for name, fit in made.items()}
    started = time.process_time()
    book = smilefit.price_book(held, given, greeks=GREEKS)
    return time.process_time() - started, book


def gap_to_price_requests(service, model, held, book):
    """The largest difference in any price or Greek."""
    gaps = []
    for start in range(0, len(held), EACH):
        own = held[start : start + EACH]
        options = [{name: each[name] for name in ("type", "strike", "maturity")} for each in own]
        asked = {"underlying": own[0]["underlying"], "model": model, "options": options}
        answer = service.client.post("/v1/prices", json=asked | {"greeks": GREEKS}).json()
        for alone, found in zip(answer["results"], book["positions"][start:], strict=False):
            gaps += [abs(alone[name] - found[name]) for name in ("price", *GREEKS)]
    return max(gaps)


def speed(model, rounds=5):
    with running(workers=1) as service:
        made = store_fits(service, model, UNDERLYINGS)
        held = positions(model, made)
        # In turns, so that a slow spell of the machine falls on all alike.
        runs = [
            (
                in_quantlib(made, held),
                in_python(model, made, held),
                priced(service, positions=held, greeks=GREEKS),
                priced(service, positions=held, greeks=GREEKS + HEDGES),
                priced(service, positions=held, greeks=GREEKS, scenarios=SCENARIOS),
            )
            for _ in range(rounds)
        ]
        least = (min(seconds for seconds, _ in each) for each in zip(*runs, strict=True))
        peer, direct, own, hedged, shocked = least
        (_, peers_prices), _, (_, book), *_ = runs[0]
        prices = np.array([each["price"] for each in book["positions"]])
        return {
            "QuantLib, prices alone: CPU seconds": peer,
            "from Python with five Greeks: CPU seconds": direct,
            "the book with five Greeks: CPU seconds": own,
            "the book with nine Greeks: CPU seconds": hedged,
            "with five Greeks and twenty spot scenarios: CPU seconds": shocked,
            "QuantLib over Python": peer / direct,
            "QuantLib over the book": peer / own,
            "with scenarios over without": shocked / own,
            "largest gap to /v1/prices": gap_to_price_requests(service, model, held, book),
            "largest gap to QuantLib's prices": np.abs(prices - peers_prices).max(),
        }


def priced_in_memory(service, **book):
    """The CPU seconds, and the most memory that the request's own process shared with no other."""
    api, peak = psutil.Process(service.api.pid), 0
    idle = set(api.children(recursive=True))
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(priced, service, **book)
        while not asked.done():
            for process in set(api.children(recursive=True)) - idle:
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_full_info().uss)
            time.sleep(0.05)
    return asked.result()[0], peak


def growth(model):
    """With Greeks and twenty scenarios."""
    figures = {}
    with running(workers=1) as service:
        held = positions(model, store_fits(service, model, 10 * UNDERLYINGS))
        for count in (len(held) // 10, len(held)):
            seconds, peak = priced_in_memory(
                service, positions=held[:count], greeks=GREEKS, scenarios=SCENARIOS
            )
            figures[f"{count} positions: CPU seconds"] = seconds
            figures[f"{count} positions: MB"] = peak / 1e6
        for what, book in (
            ("positions", {"positions": held[:1] * (MAX_POSITIONS + 1)}),
            ("scenarios", {"positions": held, "scenarios": SCENARIOS * 3}),
        ):
            body, started = json.dumps(book), time.perf_counter()
            assert service.client.post("/v1/books", content=body).status_code == 422
            figures[f"seconds to refuse too many {what}"] = time.perf_counter() - started
    return figures


if __name__ == "__main__":
    parts = {"speed": speed, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=" or ".join(parts))
    parser.add_argument("--model", choices=("bates", "heston"), default="bates")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        for label, figure in parts[part](arguments.model).items():
            print(f"{label:<58}{figure:.3g}")
