"""A book against price requests, one position at a time."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import smilefit
from smilefit.models import MODELS
from smilefit.pricing.books import respond
from smilefit.pricing.books.fits import Fitted, given_fits
from smilefit.pricing.books.request import BookRequest
from smilefit.pricing.paces import PacePoint
from tests.draws import BATES, HESTON, MARKET, draws
from tests.notices import codes_of, notice_of, refused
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
        spot = 100 - 0.7 * (days >= 6)
        market = {"spot": spot * (1 + shift), "valuation_date": TODAY + timedelta(days)}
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
    assert [(each.code, each.field) for each in book.notices] == [
        ("looks_like_percent", "scenarios[2].vol_shift"),
        ("scenario_not_priced", "scenarios[0].spot_shift"),
        ("volatility_floored", "scenarios[1].vol_shift"),
    ]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"maturity": None, "expiry": "2026-01-02"}, "expired"),
        ({"maturity": None}, "missing_field"),
        ({"strike": None}, "missing_field"),
        ({"strike": 1e95}, "invalid_value"),
        ({"type": "digital_put", "exercise": "american"}, "conflicting_fields"),
        ({"type": "stock"}, "conflicting_fields"),
        ({"calibration": "a"}, "conflicting_fields"),
        ({"model": "hestn"}, "unknown_name"),
        ({"model": "bates"}, "not_found"),
        ({"term_structure": "shared"}, "not_found"),
    ],
)
def test_a_position_that_cannot_be_priced_spoils_no_other(fault, code):
    fits = dict.fromkeys("BC", FLAT | {"market": MARKET | {"valuation_date": TODAY}})
    positions = [CALL, CALL | fault | {"id": 7}, CALL, CALL | {"underlying": "C"}]
    book = smilefit.price_book(positions, fits, scenarios=[{"spot_shift": 0.1}])
    assert book.positions[1].keys() == {"id", "error", "error_code"}
    assert book.positions[1]["error_code"] == code
    one = book.totals["C"]
    assert one["complete"]
    twice = {"value": 2 * one["value"], "delta": 2 * one["delta"], "complete": False}
    assert book.totals["B"] == pytest.approx(twice)
    assert book.scenarios[0].pnl["B"] == pytest.approx(2 * book.scenarios[0].pnl["C"])
    found = notice_of(book, "positions_not_priced")
    assert (found["field"], found["values"]) == ("positions[1]", {"count": 1, "codes": {code: 1}})


@pytest.mark.parametrize(
    ("fits", "asked", "used"),
    [
        ([DATED], {}, "by_part"),
        ([FLAT, DATED], {}, "none"),
        ([FLAT, DATED], {"model": "bates"}, "by_part"),
        ([DATED, FLAT], {"term_structure": "by_part"}, "by_part"),
        ([DATED], {"term_structure": "none"}, None),
    ],
)
def test_a_fit_with_paces_serves_where_there_is_no_other(fits, asked, used):
    book = smilefit.price_book([CALL | asked], {"B": fits})
    assert [fit.term_structure for fit in book.fits] == [used] * bool(used)
    assert book.totals["B"]["complete"] == bool(used)


def test_where_nothing_was_priced_there_is_no_number():
    positions = [CALL | {"quantity": 0}, CALL | {"underlying": "C"}]
    book = smilefit.price_book(positions, {"B": FLAT}, scenarios=[{}, {"spot_shift": 0.1}])
    assert book.totals == {
        "B": {"value": 0, "delta": 0, "complete": True},
        "C": {"value": None, "delta": None, "complete": False},
    }
    assert [each.pnl for each in book.scenarios] == [{"B": 0, "C": None}] * 2


def test_the_underlyings_notices_of_one_kind_become_one():
    fits = dict.fromkeys("BCD", FLAT)
    positions = [CALL | {"underlying": name} for name in fits]
    book = smilefit.price_book(positions, fits, markets={name: {"rate": 3} for name in "CD"})
    found = notice_of(book, "looks_like_percent")
    assert (found["field"], found["values"]["underlyings"]) == ("markets.C.rate", ["C", "D"])


def test_stale_mixed_and_misspelt_markets_are_told():
    old = FLAT | {"market": MARKET | {"valuation_date": "2026-01-20", "spot": 98.0}}
    positions = [*HELD[:1], CALL | {"underlying": "A"}]
    book = smilefit.price_book(positions, {"A": [DATED, old]}, markets={"a": {"spot": 101}})
    assert codes_of(book) == ["market_unused", "fits_at_several_spots", "fits_of_several_days"]
    book = smilefit.price_book(positions, {"A": [DATED, old]}, valuation_date=TODAY, max_age_days=3)
    assert "price" in book.positions[0]
    assert book.positions[1]["error_code"] == "fit_too_old"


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
    ("positions", "scenarios", "field"),
    [
        ([CALL] * 5001, 1000, "scenarios"),
        ([CALL | {"exercise": "american"}] * 251, 1000, "scenarios"),
        ([CALL | {"underlying": str(n)} for n in range(1001)], 0, "positions"),
    ],
)
def test_a_book_past_a_limit_is_refused(positions, scenarios, field):
    with refused("limit_exceeded", field):
        smilefit.price_book(positions, {}, scenarios=[{}] * scenarios)


def test_american_scenarios_are_the_same_together_and_alone():
    fit = FLAT | {"market": MARKET | {"dividends": [{"maturity": 0.3, "amount": 1.0}]}}
    held = [CALL | {"type": "put", "exercise": "american", "maturity": t} for t in (0.2, 0.5)]
    shifts = [{"spot_shift": -0.05, "vol_shift": shift} for shift in (0.1, 0, -0.05)]
    alone = [pnl([*held, CALL], fit, shift)[0] for shift in shifts]
    assert pnl([*held, CALL], fit, *shifts) == pytest.approx(alone, abs=1e-12)


def test_a_book_that_would_outlast_its_seconds_is_refused_unpriced(monkeypatch):
    def within(seconds, positions, market, scenarios):
        request = BookRequest(positions=positions, scenarios=scenarios)
        fits = given_fits(request, {"B": [Fitted.of(FLAT | {"market": market}, "fit")]})
        return respond.price_book(request, fits, seconds)

    held = [CALL | {"type": "put", "exercise": "american"}] * 1000
    shifts = [{"spot_shift": n / 500} for n in range(55)]
    assert within(60, held, MARKET, shifts).totals["B"]["complete"]
    monkeypatch.delattr(respond, "value_of")
    paying = MARKET | {"dividends": [{"maturity": 0.3, "amount": 1.0}]}
    for market, scenarios in ((paying, shifts), (MARKET, [{"vol_shift": -0.3}] * 55)):
        with refused("limit_exceeded", "scenarios"):
            within(60, held, market, scenarios)
    with refused("limit_exceeded", "positions"):
        within(1, held, paying, [])
