"""Vega by tenor, scenarios at sticky strike, and the explanation of a profit and loss."""

from datetime import date

import numpy as np
import pytest

import smilefit
from tests.draws import HESTON
from tests.marks.chains import MARKET, Earnings, mark, vols
from tests.notices import codes_of, refused

PARTS = ("delta", "gamma", "vega", "theta", "carry", "unexplained")
BLACK = ["black_delta", "black_gamma", "black_vega"]


def position(kind="call", strike=100.0, quantity=1.0, **more):
    terms = {} if kind == "stock" else {"strike": strike}
    return {"underlying": "X", "quantity": quantity, "type": kind} | terms | more


def black(day, spot=100.0, vol=0.2, **market):
    market = {"spot": spot, "valuation_date": f"2027-03-{day:02}"} | market
    return {"X": {"model": "black_scholes", "params": {"vol": vol}, "market": market}}


def explained(positions, before, after, **fields):
    result = smilefit.explain_book(positions, before, after, **fields)
    for row in (*result.positions, *result.totals.values()):
        assert sum(row[name] for name in PARTS) == pytest.approx(row["pnl"], abs=1e-10)
    return result


@pytest.fixture(scope="module", params=["marks", "model"])
def fits(request):
    plain = {"model": "heston", "params": HESTON, "market": MARKET}
    return {"X": mark(vols()) if request.param == "marks" else plain}


def test_vega_by_tenor_splits_each_option_between_its_neighbours(fits):
    book = [position(maturity=t, quantity=n) for t, n in ((0.005, 1), (0.3, 2), (1, -3), (7, 4))]
    book += [position("stock"), position("put", 110, maturity=1, exercise="american")]
    result = smilefit.price_book(book, fits, greeks=["black_vega"])
    a, b, c, d, _, e = (row["black_vega"] for row in result.positions)
    total = result.totals["X"]
    expected = {
        "1W": a,
        "1M": 0,
        "3M": 1.6 * b,
        "6M": 0.4 * b,
        "1Y": e - 3 * c,
        "2Y": 0,
        "5Y": 4 * d,
    }
    assert total["vega_by_tenor"] == pytest.approx(expected)
    assert sum(total["vega_by_tenor"].values()) == pytest.approx(total["black_vega"])
    assert "vega_by_tenor" not in smilefit.price_book(book, fits).totals["X"]


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_at_sticky_strike_an_option_keeps_its_volatility(fits, exercise):
    put = {"strike": 95.0, "maturity": 0.25, "type": "put", "exercise": exercise}
    shifts = {"spot_shift": -0.08, "vol_shift": 0.03}
    scenarios = [shifts | {"smile": "sticky_strike"}, shifts]
    book = smilefit.price_book([position(**put)], fits, scenarios=scenarios)
    (now,), (sticky, moves) = book.positions, book.scenarios
    vol = {"vol": now["implied_vol"] + 0.03}
    then = smilefit.price("black_scholes", vol, MARKET | {"spot": 92.0}, **put).price
    assert sticky.pnl["X"] == pytest.approx(then - now["price"], abs=1e-6)
    assert (sticky.smile, moves.smile) == ("sticky_strike", "moves")
    assert sticky.pnl["X"] > moves.pnl["X"]


def test_a_digital_at_sticky_strike_moves_as_its_spread_does(fits):
    spread = [position("put", 95 + h, 0.5 / h, maturity=0.25) for h in (1e-3, -1e-3)]
    scenarios = [{"spot_shift": -0.05, "smile": "sticky_strike", "days": 3}]
    one, other = (
        smilefit.price_book(book, fits, scenarios=scenarios).scenarios[0].pnl["X"]
        for book in (spread, [position("digital_put", 95, maturity=0.25)])
    )
    assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize(
    ("cause", "after"),
    [
        ("theta", black(2)),
        ("vega", black(1, vol=0.2001)),
        ("delta", black(1, spot=100.001)),
        ("carry", black(1, rate=0.01)),
    ],
)
def test_one_change_has_one_cause(cause, after):
    book = [position(kind, 105, expiry="2027-09-17") for kind in ("call", "put", "digital_call")]
    book.append(position("put", 105, expiry="2027-09-17", exercise="american"))
    for row in explained(book, black(1), after).positions:
        assert row[cause] == pytest.approx(row["pnl"], rel=0.002)


def test_the_parts_are_blacks_greeks_and_the_pnl_is_that_of_the_books():
    book = [
        position("put", 95, -4, expiry="2027-06-18", exercise=x) for x in ("european", "american")
    ]
    before, after = black(1, rate=0.04), black(2, 101.0, 0.205, rate=0.041)
    first, last = (smilefit.price_book(book, each, greeks=BLACK) for each in (before, after))
    result = explained(book, before, after)
    for row, one, other in zip(result.positions, first.positions, last.positions, strict=True):
        assert row["pnl"] == pytest.approx(other["value"] - one["value"])
        assert (row["delta"], row["gamma"]) == pytest.approx(
            (-4 * one["black_delta"], -2 * one["black_gamma"])
        )
        assert row["vega"] == pytest.approx(-4 * 0.005 * one["black_vega"], rel=0.01)
        assert abs(row["unexplained"]) < 0.03 * abs(row["delta"])
    assert [(fit.side, fit.spot) for fit in result.fits] == [("from", 100), ("to", 101)]


def test_under_marks_an_event_and_a_weekend_are_theta_and_not_vega():
    events = [{"time": Earnings.EVENT}]
    call = [position(expiry="2027-02-12")]
    for start, end in (
        (date(2027, 1, 27), date(2027, 1, 28)),
        (date(2027, 1, 29), date(2027, 2, 1)),
    ):
        before, after = (Earnings.fit(day, events=events) for day in (start, end))
        total = explained(call, before, after).totals["X"]
        assert total["theta"] == pytest.approx(total["pnl"], rel=0.01)


def test_an_option_that_expires_pays_off_at_the_spot_of_its_day():
    book = [position(kind, 101, expiry="2027-03-05") for kind in ("call", "put", "digital_call")]
    first = np.array([row["price"] for row in smilefit.price_book(book, black(4)).positions])
    on_the_day = explained(book, black(4), black(5, 104.0))
    assumed = explained(book, black(4), black(8, 104.0))
    told = explained(book, black(4), black(8, 90.0), settlements={"X": {"2027-03-05": 104.0}})
    for result in (on_the_day, assumed, told):
        assert [row["pnl"] for row in result.positions] == pytest.approx([3, 0, 1] - first)
        assert {(row["status"], row["vega"]) for row in result.positions} == {("expired", 0)}
        assert result.totals["X"]["unexplained"] == pytest.approx(0, abs=1e-12)
    assert [codes_of(each) for each in (on_the_day, assumed, told)] == [
        [],
        ["settlement_assumed"],
        [],
    ]
    assert explained(book, black(5, 104.0), black(8, 90.0)).totals["X"]["pnl"] == pytest.approx(0)


def test_a_dividend_is_carry_and_costs_no_one_who_exercises_in_time():
    market = {"dividends": [{"ex_date": "2027-03-02", "amount": 2.0}]}
    options = [
        position("call", 70, expiry="2027-03-19", exercise=x) for x in ("american", "european")
    ]
    book = [position("stock"), *options, position("put", expiry="2027-06-18", exercise="american")]
    stock, exercised, held, put = explained(
        book, black(1, **market), black(2, 98.0, **market)
    ).positions
    assert (stock["pnl"], stock["delta"], stock["carry"], stock["cash"]) == (0, -2, 2, 2)
    assert (exercised["status"], exercised["cash"], held["status"]) == ("exercised", 2, "held")
    assert (exercised["pnl"], held["pnl"]) == pytest.approx((0, 0), abs=1e-6)
    assert (exercised["carry"], held["carry"]) == pytest.approx((2, 2), abs=1e-6)
    assert put["pnl"] == pytest.approx(put["theta"], abs=0.05)
    assert put["gamma"] == 0
    assert abs(put["unexplained"]) < 0.005


def test_a_dividend_that_only_the_forwards_show_draws_a_warning():
    def until_friday(forward):
        return black(1, forwards=[{"expiry": "2027-03-05", "forward": forward, "discount": 1}])

    for forward, codes in ((99.0, ["dividend_not_given"]), (99.95, [])):
        assert codes_of(explained([position("stock")], until_friday(forward), black(2))) == codes


def test_a_position_that_cannot_be_explained_spoils_no_other():
    book = [
        position(maturity=0.5),
        position(expiry="2027-02-19"),
        position("stock") | {"underlying": "Y"},
    ]
    result = smilefit.explain_book(book, black(1), black(2))
    assert [row.get("error_code") for row in result.positions] == [None, "expired", "not_found"]
    assert (result.totals["X"]["pnl"], result.totals["X"]["complete"]) == (
        result.positions[0]["pnl"],
        False,
    )
    assert result.totals["Y"]["pnl"] is None
    assert "Not priced" in result.summary()
    swapped = smilefit.explain_book(book[:1], black(2), black(1))
    assert swapped.positions[0]["error_code"] == "conflicting_fields"
    with refused("conflicting_fields"):
        smilefit.explain_book([position(maturity=1, calibration="a")], black(1), black(2))
