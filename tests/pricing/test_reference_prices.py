"""Prices against published and independently computed ones, by every formula."""

import json

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.stress_grid import slow_call
from benchmarks.surfaces import REFERENCE
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.draws import ALL_GREEKS, BATES, HESTON, answer, column, prices
from tests.notices import codes_of, notice_of

CLASSICAL = ["lewis", "bakshi_madan", "attari", "carr_madan"]


def cases(name):
    return json.loads((REFERENCE / f"prices_{name}.json").read_text())


def check(case, method, price_share):
    result = price_request(PriceRequest(**case["request"], method=method))
    spot = case["request"]["market"]["spot"]
    tolerances = {
        "price": case.get("tolerance", price_share * spot),
        "delta": 1e-7 if method == "auto" else 1e-6,
        "gamma": 1e-4 / spot,
    }
    for row, expected in zip(result.results, case["expected"], strict=True):
        for name, number in expected.items():
            assert row[name] == pytest.approx(number, rel=0, abs=tolerances[name]), case["name"]
    return result


@pytest.mark.parametrize("name", ["published", "all_models", "edges", "richer"])
def test_auto_matches_every_case_without_a_warning(name):
    for case in cases(name):
        assert check(case, "auto", 1e-9).warnings == []


@pytest.mark.parametrize("method", CLASSICAL)
def test_each_formula_prices_all_models_by_itself(method):
    for case in cases("all_models"):
        assert check(case, method, 1e-6).warnings == []


@pytest.mark.parametrize("method", CLASSICAL)
def test_each_formula_is_right_at_the_edges(method):
    for case in cases("edges"):
        check(case, method, 1e-6)


@pytest.mark.parametrize("method", CLASSICAL)
@pytest.mark.parametrize("kind", ["put", "digital_call"])
def test_each_formula_gives_all_greeks(method, kind):
    exact, other = (
        answer("bates", BATES, [80, 100, 125], 0.5, kind, greeks=ALL_GREEKS, method=name)
        for name in ("auto", method)
    )
    assert other.warnings == []
    assert other.results != exact.results
    for row, expected in zip(other.results, exact.results, strict=True):
        assert row.pop("parameters") == pytest.approx(expected.pop("parameters"), abs=1e-4)
        assert row == pytest.approx(expected, abs=1e-4)


def test_a_formula_that_cannot_reach_its_tolerance_says_so():
    # The share measure has almost no moments here, which the first probability needs.
    case = next(case for case in cases("edges") if case["name"] == "positive-rho-long")
    result = check(case, "bakshi_madan", 1e-9)
    assert notice_of(result.results[0], "method_replaced")["field"] == "method"
    assert codes_of(result) == codes_of(result, "info") == ["method_replaced"]


def test_bates_agrees_with_quantlib():
    today = ql.Date(2, 1, 2024)
    ql.Settings.instance().evaluationDate = today
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, ql.Actual365Fixed()))
        for level in (0.03, 0.01)
    )
    process = ql.BatesProcess(rate, dividend, ql.QuoteHandle(ql.SimpleQuote(100)), *BATES.values())
    engine = ql.BatesEngine(ql.BatesModel(process), 1e-12, 100_000)
    for days in (30, 365, 3650):
        for strike in (70.0, 100.0, 130.0):
            payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
            option = ql.EuropeanOption(payoff, ql.EuropeanExercise(today + days))
            option.setPricingEngine(engine)
            ours = prices("bates", BATES, [strike], days / 365, "put")
            assert ours == pytest.approx(option.NPV(), abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "t", "strikes"),
    [
        ({}, 1 / 365, [103, 105, 106]),
        ({"rho": 0.5}, 0.02, [115, 125, 132]),
        ({"v0": 1e-4, "theta": 1e-4, "kappa": 0.01, "sigma": 3, "rho": -0.95}, 30, [101, 200]),
    ],
)
def test_heston_wings_keep_six_digits(changes, t, strikes):
    params = HESTON | changes
    expected = [slow_call(strike, t, **params) for strike in strikes]
    result = answer("heston", params, strikes, t, market={"spot": 100})
    np.testing.assert_allclose(column(result, "price"), expected, rtol=1e-6)
