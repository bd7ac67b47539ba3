"""Against independent answers: the reference cases, QuantLib, and the truth over many seeds."""

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.exotics import CASES, is_right, miss, priced
from benchmarks.quantlib_peer import TODAY
from tests.draws import MARKET
from tests.exotics.pricing import ASIAN, BARRIER, LOOKBACK, exotic

EXACT = [
    name for name in CASES if any(w in name for w in ("variance", "forward", "geo", "no-", "kim"))
]
SIMULATED = [
    "heston-down-out-put-continuous",
    "heston-up-out-call-12",
    "heston-cliquet",
    "bates-asian-arithmetic",
    "bates-lookback-12",
    "merton-down-out-put-252",
    "kou-up-out-call-continuous",
    "asian-kou-110",
    "kou-b-up-in-call-3.0",
    "kou-b-lookback-3.0",
]


@pytest.mark.parametrize("name", EXACT)
def test_what_a_transform_knows_is_not_simulated(name):
    result = priced(CASES[name])
    assert is_right(CASES[name], result)
    assert (result.standard_error, result.method) == (None, "transform")


@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_prices_are_right_within_their_errors(name):
    result = priced(CASES[name], tolerance=2e-4)
    assert is_right(CASES[name], result)
    assert 0 < result.standard_error <= 0.02
    assert (result.method, result.tolerance_met, result.warnings) == ("simulation", True, [])


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    case = CASES["merton-up-out-call-12"]
    results = [priced(case, tolerance=2e-4, seed=seed) for seed in range(100)]
    scores = np.array([miss(case, each) / each.standard_error for each in results])
    assert 89 <= np.count_nonzero(np.abs(scores) < 1.96) <= 99
    assert 0.8 < scores.std() < 1.2


def peer(option, engine):
    """Price and delta under Black-Scholes at 25%. The extreme, if any, follows the spot."""
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, MARKET[name], days))
        for name in ("dividend_yield", "rate")
    ]
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, days))
    prices = []
    for spot in (100.0, 99.99, 100.01):
        process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, vol)
        built = option(spot, ql.EuropeanExercise(TODAY + 365))
        built.setPricingEngine(engine(process))
        prices.append(built.NPV())
    return prices[0], (prices[2] - prices[1]) / 0.02


def assert_matches(product, price, delta):
    product = product | {"observations": "continuous"}
    result = exotic(product, "black_scholes", {"vol": 0.25}, tolerance=1e-4)
    assert result.price == pytest.approx(price, abs=4 * (result.standard_error or 1e-8))
    assert result.delta == pytest.approx(
        delta, abs=4 * (result.delta_standard_error or 1e-7) + 3e-4
    )


@pytest.mark.parametrize(("kind", "side"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
@pytest.mark.parametrize(
    ("knock", "level", "theirs"),
    [("down_and_out", 85, ql.Barrier.DownOut), ("up_and_in", 100.5, ql.Barrier.UpIn)],
)
def test_barriers_and_their_deltas_are_quantlibs(kind, side, knock, level, theirs):
    payoff = ql.PlainVanillaPayoff(side, 100)
    expected = peer(
        lambda _, end: ql.BarrierOption(theirs, level, 0, payoff, end), ql.AnalyticBarrierEngine
    )
    assert_matches(BARRIER | {"type": kind, "knock": knock, "barrier": level}, *expected)


@pytest.mark.parametrize(("so_far", "fields"), [(None, {}), (90, {"extreme_so_far": 90})])
def test_a_lookback_call_and_its_delta_are_quantlibs(so_far, fields):
    payoff = ql.FloatingTypePayoff(ql.Option.Call)
    expected = peer(
        lambda spot, end: ql.ContinuousFloatingLookbackOption(so_far or spot, payoff, end),
        ql.AnalyticContinuousFloatingLookbackEngine,
    )
    assert_matches(LOOKBACK | {"type": "call"} | fields, *expected)


def test_a_continuous_geometric_asian_put_and_its_delta_are_quantlibs():
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100)
    expected = peer(
        lambda _, end: ql.ContinuousAveragingAsianOption(ql.Average.Geometric, payoff, end),
        ql.AnalyticContinuousGeometricAveragePriceAsianEngine,
    )
    assert_matches(ASIAN | {"type": "put", "average": "geometric"}, *expected)


def test_a_continuous_arithmetic_asian_is_the_published_one():
    """Case 5 of Linetsky, "Spectral expansions for Asian (average price) options"."""
    product = ASIAN | {"strike": 2, "observations": "continuous"}
    result = exotic(product, "black_scholes", {"vol": 0.5}, {"spot": 2, "rate": 0.05}, 1e-4)
    assert result.price == pytest.approx(0.2464156905, abs=4 * result.standard_error)
    assert result.standard_error < 1e-4
