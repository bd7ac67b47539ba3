"""A book against price requests, one position at a time."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import smilefit
from smilefit.models import MODELS
from smilefit.pricing.paces import PacePoint
from tests.draws import BATES, HESTON, MARKET, draws
from tests.pricing.fits import from_fit

TODAY = date(2026, 1, 30)
GREEKS = ["delta", "gamma", "vega", "theta", "rho", "black_delta", "min_variance_delta"]
DATED = {
    "model": "bates",
    "params": BATES,
    "term_structure": "by_part",
    "market": {
        "spot": 100.0,
        "valuation_date": "2026-01-30",
        "forwards": [
            {"expiry": "2026-02-20", "forward": 99.6, "discount": 0.997},
            {"expiry": "2026-07-17", "forward": 100.9, "discount": 0.975},
        ],
        "dividends": [{"ex_date": "2026-02-05", "amount": 0.7}],
    },
    "paces": [
        {"expiry": "2026-02-20", "pace": {"variance": 1.5, "jumps": 0.4}},
        {"expiry": "2026-07-17", "pace": 0.8},
    ],
}
FLAT = {"model": "heston", "params": HESTON, "market": MARKET}
OPTIONS = [
    {"type": "put", "strike": 90.0, "expiry": "2026-07-17"},
    {"type": "call", "strike": 101.0, "expiry": "2026-02-20"},
    {"type": "digital_put", "strike": 97.0, "expiry": "2026-04-17"},
    {"type": "put", "strike": 104.0, "expiry": "2026-04-17", "exercise": "american"},
]
QUANTITIES = [-3.0, 2.0, 50.0, 1.5]
HELD = [
    option | {"id": f"p{n}", "underlying": "A", "quantity": quantity, "term_structure": "by_part"}
    for n, (option, quantity) in enumerate(zip(OPTIONS, QUANTITIES, strict=True))
]
CALL = {"underlying": "B", "type": "call", "strike": 100.0, "maturity": 0.5, "quantity": 1.0}


def alone(**fields):
    paces = [PacePoint(**point) for point in DATED["paces"]]
    return from_fit(DATED["market"], OPTIONS, model="bates", params=BATES, paces=paces, **fields)


def worth(result):
    return np.dot(QUANTITIES, [row["price"] for row in result.results])


def pnl(positions, fit, *scenarios):
    found = smilefit.price_book(positions, {"B": fit}, scenarios=scenarios, greeks=[])
    return [scenario.pnl["B"] for scenario in found.scenarios]


def test_positions_equal_price_requests_and_add_up():
    market = {"spot": 102.0, "valuation_date": "2026-02-02"}
    stock = {"underlying": "A", "type": "stock", "quantity": -4.0, "term_structure": "by_part"}
    book = smilefit.price_book(
        [*HELD, stock], {"A": DATED}, markets={"A": market}, greeks=[*GREEKS, "parameters"]
    )
    expected = alone(market=market, greeks=[*GREEKS, "parameters"])
    for place, (found, row) in enumerate(zip(book.positions, expected.results, strict=False)):
        value = QUANTITIES[place] * row["price"]
        assert found == row | {"id": f"p{place}", "calibration": None, "value": value}
    total = book.totals["A"]
    assert total["complete"]
    assert total["value"] == pytest.approx(worth(expected) - 4 * 102)
    for name in GREEKS:
        of_options = np.dot(QUANTITIES, [row[name] for row in expected.results])
        assert total[name] == pytest.approx(of_options - 4 * name.endswith("delta"))
    slopes = [row["parameters"]["sigma"] for row in expected.results]
    assert total["parameters"]["sigma"] == pytest.approx(np.dot(QUANTITIES, slopes))
    (fit,) = book.fits
    assert (fit.valuation_date, fit.priced_on, fit.spot) == (TODAY, date(2026, 2, 2), 102)


def test_spot_and_time_scenarios_are_repricings():
    cases = [(-0.1, 0), (0.05, 0), (0.0, 3), (-0.04, 10), (0.02, 21)]
    scenarios = [{"spot_shift": shift, "days": days} for shift, days in cases]
    book = smilefit.price_book(HELD, {"A": DATED}, scenarios=[*scenarios, {}], greeks=[])
    now = worth(alone(greeks=[]))
    for (shift, days), found in zip(cases, book.scenarios, strict=False):
        market = {"spot": 100 * (1 + shift), "valuation_date": TODAY + timedelta(days)}
        assert found.pnl["A"] == pytest.approx(
            worth(alone(market=market, greeks=[])) - now, abs=1e-8
        )
    assert book.scenarios[-1].pnl == {"A": 0}


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_every_model_moves_as_its_prices_do(model):
    ((params, t),) = draws(model, 1, margin=0.1)
    fit = {"model": model.name, "params": params, "market": {"spot": 100.0}}
    before, after = (
        smilefit.price(model.name, params, {"spot": spot}, strike=100, maturity=left).price
        for spot, left in ((100, t), (93, t / 2))
    )
    found = pnl([CALL | {"maturity": t}], fit, {"spot_shift": -0.07, "days": 365 * t / 2})
    assert found == pytest.approx([after - before], abs=1e-8)


def test_a_vol_shift_is_added_to_the_implied_volatility_after_the_move():
    t = 0.5 - 7 / 365
    vol = smilefit.price(
        "heston", HESTON, MARKET | {"spot": 90}, strike=100, maturity=t
    ).implied_vol
    after = ql.blackFormula(1, 100, 90 * np.exp(0.02 * t), (vol + 0.05) * t**0.5, np.exp(-0.03 * t))
    before = smilefit.price("heston", HESTON, MARKET, strike=100, maturity=0.5).price
    found = pnl([CALL], FLAT, {"spot_shift": -0.1, "vol_shift": 0.05, "days": 7})
    assert found == pytest.approx([after - before], abs=1e-9)


def test_a_shifted_digital_is_its_spread_and_a_shifted_american_its_black_scholes():
    shift = {"spot_shift": -0.05, "vol_shift": 0.04}
    spread = [CALL | {"strike": 100 - side / 200, "quantity": 100.0 * side} for side in (1, -1)]
    digital = [CALL | {"type": "digital_call"}]
    assert pnl(digital, FLAT, shift) == pytest.approx(pnl(spread, FLAT, shift), abs=1e-6)
    put = {"type": "put", "exercise": "american", "strike": 105, "maturity": 0.5}
    before, after = (
        smilefit.price("black_scholes", {"vol": vol}, MARKET | {"spot": spot}, **put).price
        for vol, spot in ((0.2, 100), (0.24, 95))
    )
    flat = FLAT | {"model": "black_scholes", "params": {"vol": 0.2}}
    assert pnl([CALL | put], flat, shift) == pytest.approx([after - before], abs=1e-8)


def test_what_expires_in_a_scenario_pays_off_and_a_stock_moves_with_the_spot():
    price = smilefit.price("heston", HESTON, MARKET, strike=100, maturity=0.5).price
    late = {"spot_shift": 0.1, "vol_shift": 0.2, "days": 400}
    assert pnl([CALL], FLAT, late) == pytest.approx([10 - price])
    assert pnl([{"underlying": "B", "type": "stock", "quantity": -2}], FLAT, late) == pytest.approx(
        [-20]
    )


def test_scenarios_that_cannot_hold_say_so():
    fit = FLAT | {"market": MARKET | {"dividends": [{"maturity": 0.1, "amount": 5.0}]}}
    scenarios = [{"spot_shift": -0.97}, {"vol_shift": -0.5}, {"vol_shift": 5}]
    book = smilefit.price_book([CALL], {"B": fit}, scenarios=scenarios)
    assert book.scenarios[0].pnl == {"B": None}
    assert book.scenarios[1].pnl["B"] == pytest.approx(-book.totals["B"]["value"])
    for words in ("looks like a percentage", "worth of its cash dividends", "below zero"):
        assert any(words in warning for warning in book.warnings)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"maturity": None, "expiry": "2026-01-02"}, "positions[1].expiry is 2026-01-02, before"),
        ({"maturity": None}, "positions[1] needs a maturity"),
        ({"strike": None}, "positions[1].strike is missing"),
        ({"strike": 1e95}, "positions[1].strike is 1e+95"),
        ({"type": "digital_put", "exercise": "american"}, "European only"),
        ({"type": "stock"}, "is a stock"),
        ({"model": "hestn"}, "did you mean 'heston'"),
        ({"model": "bates"}, "no bates with term_structure 'none', only heston"),
        ({"term_structure": "shared"}, "term_structure 'shared'"),
    ],
)
def test_a_position_that_cannot_be_priced_spoils_no_other(fault, words):
    fits = dict.fromkeys("BC", FLAT | {"market": MARKET | {"valuation_date": TODAY}})
    positions = [CALL, CALL | fault | {"id": 7}, CALL, CALL | {"underlying": "C"}]
    book = smilefit.price_book(positions, fits, scenarios=[{"spot_shift": 0.1}])
    assert book.positions[1].keys() == {"id", "error"}
    assert words in book.positions[1]["error"]
    one = book.totals["C"]
    assert one["complete"]
    twice = {"value": 2 * one["value"], "delta": 2 * one["delta"], "complete": False}
    assert book.totals["B"] == pytest.approx(twice)
    assert book.scenarios[0].pnl["B"] == pytest.approx(2 * book.scenarios[0].pnl["C"])
    assert book.warnings[0].startswith("1 of the 4 positions")


def test_stale_mixed_and_misspelt_markets_are_told():
    old = FLAT | {"market": MARKET | {"valuation_date": "2026-01-20", "spot": 98.0}}
    positions = [*HELD[:1], CALL | {"underlying": "A"}]
    book = smilefit.price_book(positions, {"A": [DATED, old]}, markets={"a": {"spot": 101}})
    for words, warning in zip(("markets has 'a'", "spots", "days"), book.warnings, strict=True):
        assert words in warning
    book = smilefit.price_book(positions, {"A": [DATED, old]}, valuation_date=TODAY, max_age_days=3)
    assert "price" in book.positions[0]
    assert "10 days before" in book.positions[1]["error"]


def test_a_greek_that_one_position_lacks_has_no_total():
    nig = {"alpha": 15.0, "beta": -6.0, "delta": 0.5}
    nig |= {"clock_kappa": 2.0, "clock_theta": 1.0, "clock_sigma": 1.5}
    fit = FLAT | {"model": "nig_cir", "params": nig}
    total = smilefit.price_book([CALL], {"B": fit}, greeks=["vega", "black_vega"]).totals["B"]
    assert total["vega"] is None
    assert total["black_vega"] > 0


def test_a_data_frame_is_a_book():
    frame = pd.DataFrame(HELD).assign(expiry=lambda held: pd.to_datetime(held.expiry))
    assert smilefit.price_book(frame, {"A": DATED}) == smilefit.price_book(HELD, {"A": DATED})


@pytest.mark.parametrize(
    ("positions", "scenarios", "words"),
    [
        ([CALL] * 5001, 1000, "5,001,000 positions times scenarios"),
        ([CALL | {"exercise": "american"}] * 251, 1000, "American positions"),
        ([CALL | {"underlying": str(n)} for n in range(1001)], 0, "1,001 underlyings"),
    ],
)
def test_a_book_past_a_limit_is_refused(positions, scenarios, words):
    with pytest.raises(smilefit.InputError, match=words):
        smilefit.price_book(positions, {}, scenarios=[{}] * scenarios)
