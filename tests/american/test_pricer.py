"""American prices against references, QuantLib, limits and bounds."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

import smilefit
from smilefit.base.budget import OverBudget, cpu_budget
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.draws import HESTON
from tests.notices import notice_of, refused

CASES = json.loads((Path(__file__).parents[1] / "reference/prices_american.json").read_text())
QUARTERLY = [{"maturity": 0.1 + n / 4, "amount": 0.8} for n in range(8)]
MARKETS = {
    "yield": {"spot": 100, "rate": 0.05, "dividend_yield": 0.03},
    "two boundaries": {"spot": 100, "rate": -0.01, "dividend_yield": -0.04},
    "dividends": {"spot": 100, "rate": 0.04, "dividends": QUARTERLY},
}


def american(vol, market, **options):
    return smilefit.price("black_scholes", {"vol": vol}, market, exercise="american", **options)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_prices(case):
    result = price_request(PriceRequest.model_validate(case["request"]))
    expected = case["expected"][0]["price"]
    assert result.results[0]["price"] == pytest.approx(expected, abs=case["tolerance"])
    assert result.warnings == []


@pytest.mark.parametrize(("kind", "strike"), [("put", 105), ("call", 95)])
def test_curves_count_at_each_time_as_in_quantlib(kind, strike):
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 1, 2026)
    days, count = [today, today + 365, today + 730], ql.Actual365Fixed()
    rates, yields = (
        ql.YieldTermStructureHandle(ql.ForwardCurve(days, forward_rates, count))
        for forward_rates in ([0.08, 0.08, 0.0], [0.01, 0.01, 0.07])
    )
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), yields, rates, vol)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, days[-1]))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 4000, 600))
    market = {
        "spot": 100,
        "rate": [{"maturity": 1, "value": 0.08}, {"maturity": 2, "value": 0.04}],
        "dividend_yield": [{"maturity": 1, "value": 0.01}, {"maturity": 2, "value": 0.04}],
    }
    found = american(0.2, market, strike=strike, maturity=2, type=kind).price
    assert found == pytest.approx(option.NPV(), abs=2e-3)


@pytest.mark.parametrize(
    ("kind", "strike", "days", "vol", "rate", "borrow", "first"),
    [
        ("put", 112, 365, 0.2, 0.05, 0.0, 36),
        ("put", 100, 1825, 0.3, 0.05, 0.0, 36),
        ("put", 100, 365, 0.03, 0.05, 0.0, 36),
        ("call", 85, 500, 0.3, 0.03, 0.04, 22),
        ("call", 90, 365, 0.2, -0.01, 0.0, 1),
        ("call", 100, 92, 0.2, 0.05, 0.0, 91),
    ],
)
def test_dividends_as_in_quantlib(kind, strike, days, vol, rate, borrow, first):
    today, count = ql.Date(5, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate, paid = today, range(first, days, 91)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (borrow, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, count)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    dividends = ql.DividendVector([today + day for day in paid], [0.5] * len(paid))

    def peer(exercise, steps):
        option = ql.VanillaOption(payoff, exercise)
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, dividends, steps, 800))
        return option.NPV()

    # Its error is of the first order in the step, if each ex-date ends one.
    steps = days * (1 + 1000 // days)
    coarse, fine = (peer(ql.AmericanExercise(today, today + days), n * steps) for n in (1, 2))
    market = {"spot": 100, "rate": rate, "dividend_yield": borrow}
    market["dividends"] = [{"maturity": day / 365, "amount": 0.5} for day in paid]
    terms = {"strike": strike, "maturity": days / 365, "type": kind}
    same = float(
        smilefit.implied_vol(peer(ql.EuropeanExercise(today + days), steps), market, **terms)
    )
    assert american(same, market, **terms).price == pytest.approx(2 * fine - coarse, abs=1e-3)


def test_a_put_is_exercised_as_the_rate_turns_positive():
    rate = [{"maturity": 0.37, "value": -0.02}, {"maturity": 2, "value": 0.05}]
    found = american(0.05, {"spot": 100, "rate": rate}, strike=150, maturity=2, type="put").price
    assert found == pytest.approx(150 * np.exp(0.02 * 0.37) - 100, abs=1e-5)


@pytest.mark.parametrize("before_expiry", [0, 1e-4, 2e-3])
def test_a_call_over_a_dividend_at_its_expiry_is_exercised_just_before(before_expiry):
    paid = 1 - before_expiry
    market = {"spot": 100, "rate": 0.03, "dividends": [{"maturity": paid, "amount": 5}]}
    plain = {"spot": 100, "rate": 0.03}
    # The drop comes last, so the European call is one on the whole spot with a higher strike.
    european = smilefit.price("black_scholes", {"vol": 0.2}, plain, strike=105, maturity=1).price
    vol = float(smilefit.implied_vol(european, market, strike=100, maturity=1))
    expected = smilefit.price("black_scholes", {"vol": 0.2}, plain, strike=100, maturity=paid).price
    assert american(vol, market, strike=100, maturity=1).price == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("name", MARKETS)
@pytest.mark.parametrize("vol", [0.0, 0.003, 0.25, 3.0])
def test_prices_keep_their_bounds(name, vol):
    strike = np.array([1e-3, 20, 70, 100, 130, 400, 1e5])[:, None, None]
    options = {"strike": strike, "maturity": [[0], [1e-6], [0.35], [20]], "type": ["call", "put"]}
    found = american(vol, MARKETS[name], **options).price
    european = smilefit.price("black_scholes", {"vol": vol}, MARKETS[name], **options).price
    assert (found >= european).all()
    assert (found >= np.maximum([1, -1] * (100 - strike), 0)).all()
    assert (found <= np.where([True, False], 100 * np.exp(0.8), strike * np.exp(0.2)) * 1.001).all()


def test_a_price_at_its_ceiling_has_greeks_and_a_warning():
    options = {"strike": 100, "maturity": 9, "type": ["call", "put"], "exercise": "american"}
    params = HESTON | {"v0": 60.0, "theta": 60.0}
    found = smilefit.price("heston", params, MARKETS["yield"], **options)
    assert np.isfinite(found.delta).all()
    assert (found.price + found.error_estimate >= 100 - 1e-9).all()
    assert "early_exercise" in notice_of(found, "tolerance_missed")["values"]["errors"]


def test_without_volatility_a_put_waits_for_the_dividend():
    market = {"spot": 100, "rate": 0.02, "dividends": [{"maturity": 0.3, "amount": 3}]}
    found = american(0.0, market, strike=120, maturity=1, type="put").price
    assert found == pytest.approx(123 * np.exp(-0.02 * 0.3) - 100, abs=1e-3)


@pytest.mark.parametrize("name", MARKETS)
def test_implied_volatility_undoes_the_price(name):
    options = {
        "strike": np.linspace(75, 115, 6)[:, None, None],
        "maturity": [[0.2], [1.5]],
        "type": ["call", "put"],
        "exercise": "american",
    }
    priced = smilefit.price("heston", HESTON, MARKETS[name], **options)
    found = smilefit.implied_vol(priced.price, MARKETS[name], **options)
    is_held = np.abs(priced.delta) < 0.95
    assert is_held.sum() >= 18
    assert found[is_held] == pytest.approx(priced.implied_vol[is_held], abs=1e-4)


def test_a_price_that_no_volatility_gives_has_its_reason():
    options = {"strike": 150, "maturity": 1, "type": "put", "exercise": "american"}
    vols, reasons = smilefit.implied_vol([50, 151], MARKETS["yield"], **options, explain=True)
    assert np.isnan(vols).all()
    assert "not above the exercise value, 50" in reasons[0]
    assert "upper bound" in reasons[1]


@pytest.mark.parametrize(
    ("options", "code", "field"),
    [
        (
            {"type": "digital_put", "exercise": "american"},
            "conflicting_fields",
            "options[0].exercise",
        ),
        ({"exercise": "x"}, "invalid_value", "exercise"),
    ],
)
def test_bad_exercise_is_refused(options, code, field):
    with refused(code, field):
        smilefit.price("heston", HESTON, MARKETS["yield"], strike=100, maturity=1, **options)


@pytest.mark.parametrize("name", ["yield", "dividends"])
def test_a_full_request_stays_small_and_heeds_the_budget(name):
    strike = np.linspace(70, 130, 100_000)
    tracemalloc.start()
    try:
        with pytest.raises(OverBudget), cpu_budget(0.8):
            american(0.2, MARKETS[name], strike=strike, maturity=1, type="put", greeks=["gamma"])
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
