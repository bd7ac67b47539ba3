"""Exotics under models: their accuracy, the honesty of their errors, and speed beside QuantLib.

python -m benchmarks.exotics reference|coverage|speed|dax|american
python -m benchmarks.exotics vanillas [SURFACE.csv]

`vanillas` fits all models to the surface, by default the DAX's, with and without paces.
"""

import argparse
import json
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import QuantLib as ql

import smilefit
from benchmarks.quantlib_peer import HESTON_ORDER, TODAY
from benchmarks.surfaces import REFERENCE, from_file
from smilefit.market import Market
from smilefit.models import MODELS
from smilefit.pricing.basis import Basis
from smilefit.pricing.exotics.dynamics.model import ModelDynamics
from smilefit.pricing.exotics.products.lookback import Lookback
from smilefit.pricing.exotics.simulation.averaging import Estimates
from smilefit.pricing.exotics.simulation.sampling import REPLICATES, Sampler
from smilefit.pricing.exotics.simulation.steps import first_count, step_times
from smilefit.pricing.exotics.valuation import Exotic
from smilefit.pricing.request import PricedFrom

CASES = {case["name"]: case for case in json.loads((REFERENCE / "exotics.json").read_text())}
AMERICAN = json.loads((REFERENCE / "prices_american_true.json").read_text())
HESTON_BARRIER = CASES["heston-down-out-put-continuous"]
DAX = REFERENCE / "surface_dax_104.csv"


def priced(case, **controls):
    request = case["request"]
    return smilefit.price_exotics(**request, **controls).results[0]


def miss(case, result):
    ((name, expected),) = case["expected"][0].items()
    return getattr(result, name) - expected


def is_right(case, result):
    return abs(miss(case, result)) <= case["tolerance"] + 4 * (result.standard_error or 0)


def bare_options(basis, dynamics, maturity, strikes, sides, paths, seed=0):
    """On a forward of 1, with the usual steps and no controls."""
    product = Lookback(kind="lookback", type="put", maturity=maturity, observations=1)
    terms = Exotic.checked(product, dynamics, basis, "product").terms
    times = step_times(dynamics, terms, first_count(product, terms, dynamics, 1e-4))
    sampler = Sampler(dynamics, times, False, seed)
    sums, chunks = np.zeros((strikes.size, REPLICATES)), paths // (32 * REPLICATES)
    for _ in range(chunks):
        chunk = sampler.draw(32)
        gains = sides * (np.exp(chunk.log_moves[-1])[:, None] - strikes)
        paid = np.maximum(gains.T, 0) * chunk.discount
        sums += paid.reshape(strikes.size, REPLICATES, -1).mean(axis=2)
    return Estimates.of(sums.T / chunks)


def vanilla_scores(name, params, paces, maturity, paths, seed=0):
    """By how many standard errors puts on bare paths miss the transform's, on the usual steps."""
    market = Market(spot=1.0, rate=0.0)
    basis = Basis.of(PricedFrom(model=name, params=params, paces=paces, market=market))
    dynamics = ModelDynamics(basis.model, basis.params)
    strikes = np.exp(min(dynamics.deviation(maturity), 1.0) * np.array([-1.0, -0.5, 0.0, 0.5, 1.0]))
    found = bare_options(basis, dynamics, maturity, strikes, -1.0, paths, seed)
    exact = smilefit.price(
        name, params, market, strike=strikes, maturity=maturity, type="put", paces=paces
    )
    # Rare paths that no sample holds leave no trace in its error.
    return (found.mean - exact.price) / np.hypot(found.error, 1 / paths)


def reference():
    scores, right, started = [], 0, process_time()
    for name, case in CASES.items():
        result = priced(case)
        right += is_right(case, result)
        if result.standard_error:
            scores.append(miss(case, result) / result.standard_error)
        if not is_right(case, result) or result.warnings:
            print(f"{name}: off by {miss(case, result):.2g}, {result}")
    print(
        f"{right} of {len(CASES)} cases are right, in {process_time() - started:.0f} s. The "
        f"{len(scores)} simulated ones miss by {np.sqrt(np.mean(np.square(scores))):.2f} standard "
        f"errors (root mean square), and by {np.abs(scores).max():.2f} at the most"
    )


def vanillas(path=DAX):
    surface = from_file(Path(path))
    for structure in ("none", "by_part"):
        scores = {}
        for model in MODELS:
            fit = smilefit.calibrate(model.name, **surface, term_structure=structure)
            scores[model.name] = [
                vanilla_scores(model.name, fit.params, fit.paces, t, 2**17, seed=len(scores))
                for t in (0.1, 1.0)
            ]
        every = np.array(list(scores.values()))
        worst = max(scores, key=lambda name: np.abs(scores[name]).max())
        print(
            f"term_structure {structure}: {every.size} puts under {len(scores)} models miss by "
            f"{np.sqrt((every**2).mean()):.2f} standard errors (root mean square), and by "
            f"{np.abs(every).max():.2f} at the most ({worst})",
            flush=True,
        )


def coverage():
    names = (
        "heston-down-out-put-12",
        "heston-down-out-put-continuous",
        "bates-lookback-12",
        "merton-up-out-call-12",
        "kou-up-out-call-continuous",
        "kou-asian-arithmetic",
        "asian-merton-110",
        "merton-down-out-call-12",
        "kou-cliquet",
    )
    for name in names:
        results = [priced(CASES[name], seed=seed, tolerance=2e-4) for seed in range(100)]
        scores = np.array([miss(CASES[name], each) / each.standard_error for each in results])
        print(
            f"{name}: {np.mean(np.abs(scores) < 1.96):.0%} of 100 intervals cover the truth; "
            f"the mean miss is {scores.mean():+.2f} standard errors",
            flush=True,
        )


def peer_process(request):
    market, params = request["market"], request["params"]
    ql.Settings.instance().evaluationDate = TODAY
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market[name], ql.Actual360()))
        for name in ("rate", "dividend_yield")
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    return ql.HestonProcess(rate, dividend, spot, *(params[name] for name in HESTON_ORDER))


def _timed(work):
    """Its answer, and the least CPU time of five runs."""
    seconds = []
    for _ in range(5):
        started = process_time()
        answer = work()
        seconds.append(process_time() - started)
    return answer, min(seconds)


def _peer_price(option):
    option.recalculate()
    return option.NPV()


def speed():
    """QuantLib's year has 360 days here, so that twelve months are equal steps."""
    case = CASES["heston-down-out-put-continuous"]
    request, end = case["request"], ql.EuropeanExercise(TODAY + 360)
    process = peer_process(request)

    months = [TODAY + 30 * month for month in range(1, 13)]
    call = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, months, call, end)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPHestonEngine(
            process, "pseudorandom", requiredTolerance=7e-4, seed=1, controlVariate=True
        )
    )
    theirs, their_time = _timed(partial(_peer_price, option))
    asian = {"kind": "asian", "type": "call", "strike": 100, "maturity": 1, "observations": 12}
    own_case = {"request": request | {"products": [asian]}}
    ours, our_time = _timed(lambda: priced(own_case, tolerance=option.errorEstimate() / 100))
    print(
        f"Asian: {ours.price:.4f} ± {ours.standard_error:.4f} in {our_time:.3f} s; QuantLib "
        f"{theirs:.4f} ± {option.errorEstimate():.4f} in {their_time:.2f} s: "
        f"{their_time / our_time:.0f} times as fast"
    )

    ours, our_time = _timed(lambda: priced(case))
    print(
        f"barrier: off by {miss(case, ours):+.4f} ± {ours.standard_error:.4f} in {our_time:.2f} s"
    )
    put = ql.PlainVanillaPayoff(ql.Option.Put, 100)
    for grid in ((100, 100, 50), (200, 400, 100)):
        option = ql.BarrierOption(ql.Barrier.DownOut, 80.0, 0.0, put, end)
        option.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(process), *grid))
        theirs, their_time = _timed(partial(_peer_price, option))
        print(
            f"QuantLib's finite differences on {grid}: off by "
            f"{theirs - case['expected'][0]['price']:+.4f} in {their_time:.2f} s"
        )


def american():
    for case in AMERICAN:
        started = process_time()
        result = priced(case)
        off, seconds = result.price - case["expected"][0], process_time() - started
        is_within = abs(off) <= case["tolerance"] + 3 * result.standard_error
        print(
            f"{case['name']}: off by {off:+.4f} ± {result.standard_error:.4f} in {seconds:.1f} s, "
            f"{'within' if is_within else 'BEYOND'} its tolerance and three errors"
        )


def dax():
    """The manual's table."""
    surface = from_file(DAX)
    spot = surface["market"]["spot"]
    models = ["black_scholes", "merton", "heston", "bates", "dvci_de", "svsi", "bns", "nig_cir"]
    ranking = smilefit.compare([*models, "svjj", "double_heston", "double_svjj_de"], **surface)
    put = {"kind": "barrier", "type": "put", "strike": spot, "barrier": 0.7 * spot}
    cliquet = {"kind": "cliquet", "local_floor": -0.02, "local_cap": 0.03, "global_floor": 0}
    products = [
        put | {"maturity": 1, "knock": "down_and_out", "observations": "continuous"},
        cliquet | {"maturity": 1, "observations": 12, "notional": 100},
    ]
    results = smilefit.price_exotics(ranking, products=products).results
    print("| Model | Error on the vanillas | Barrier | Cliquet |\n|---|---|---|---|")
    for model, own in results[0].by_model.items():
        both = (result.by_model[model] for result in results)
        cells = " | ".join(f"{each.price:.2f} ± {each.standard_error:.1g}" for each in both)
        print(
            f"| `{model}` | {100 * own.iv_rmse:.2f}{'' if own.fits_well else ', poor'} | {cells} |"
        )
    ranges = " | ".join("{:.2f} to {:.2f}".format(*result.range) for result in results)
    print(f"| `range` | | {ranges} |")
    for result in results:
        print(*result.warnings, sep="\n")


def run_one(doc, *functions):
    """The one that the command line names."""
    measures = {each.__name__: each for each in functions}
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("inputs", nargs="*")
    arguments = parser.parse_args()
    measures[arguments.measure](*arguments.inputs)


if __name__ == "__main__":
    run_one(__doc__, reference, vanillas, coverage, speed, dax, american)
