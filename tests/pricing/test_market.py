import numpy as np
import pytest

from smilefit.base.validation import validated
from smilefit.market import Dated, Market, PartialMarket, ReadyMarket
from tests.notices import codes_of, notice_of, refused

CURVE = [{"maturity": 2, "value": 0.04}, {"maturity": 1, "value": 0.02}]
FORWARDS = [
    {"expiry": "2021-12-31", "forward": 102, "discount": 0.97},
    {"maturity": 2, "forward": 103, "discount": 0.93},
]
T = np.array([0, 0.5, 1, 1.5, 3])


def moved(market, changes):
    return ReadyMarket.of(market).moved(changes)


def test_zero_curves_have_flat_forward_rates_between_and_beyond_their_points():
    carry = Market(spot=100, rate=CURVE, dividend_yield=0.01).carry(T)
    interest = np.array([0, 0.01, 0.02, 0.05, 0.14])
    assert carry.discount == pytest.approx(np.exp(-interest))
    assert carry.forward == pytest.approx(100 * np.exp(interest - 0.01 * T))
    assert carry.rate == pytest.approx([0.02, 0.02, 0.02, 0.06, 0.06])


def test_forwards_are_met_and_interpolated_geometrically():
    carry = Market(spot=100, forwards=FORWARDS, valuation_date="2020-12-31").carry(T[:4])
    assert carry.forward == pytest.approx([100, 10200**0.5, 102, (102 * 103) ** 0.5])
    assert carry.discount == pytest.approx([1, 0.97**0.5, 0.97, (0.97 * 0.93) ** 0.5])


@pytest.mark.parametrize("carry", [{"rate": CURVE, "dividend_yield": 0.01}, {"forwards": FORWARDS}])
def test_moving_the_spot_keeps_the_carry(carry):
    market = Market(spot=100, valuation_date="2020-12-31", **carry)
    higher = moved(market, PartialMarket(spot=110))
    assert higher.carry(T).forward == pytest.approx(1.1 * market.carry(T).forward)
    assert higher.carry(T).discount == pytest.approx(market.carry(T).discount)


def test_a_new_rate_keeps_the_yield_that_the_forwards_imply():
    market = Market(spot=100, valuation_date="2020-12-31", forwards=FORWARDS)
    old, new = market.carry(T), moved(market, PartialMarket(rate=0.05)).carry(T)
    assert new.discount == pytest.approx(np.exp(-0.05 * T))
    assert new.forward * new.discount == pytest.approx(old.forward * old.discount)


def test_under_a_new_date_dated_points_stay_on_their_dates_and_tenors_stay_tenors():
    forwards = [
        {"expiry": "2024-04-02", "forward": 101, "discount": 0.99},
        {"expiry": "2024-07-02", "forward": 97, "discount": 0.98},
    ]
    rates = [{"expiry": "2024-04-02", "value": 0.02}, {"expiry": "2024-07-02", "value": 0.04}]

    def in_july(today, **carry):
        market = Market(spot=100, valuation_date="2024-01-02", **carry)
        later = moved(market, PartialMarket(spot=101, valuation_date=today))
        return later.carry(np.array([91 / 365]))

    assert in_july("2024-04-02", forwards=forwards).forward == pytest.approx(97)
    assert in_july("2024-04-02", forwards=forwards).discount == pytest.approx(0.98 / 0.99)
    assert in_july("2025-01-01", forwards=forwards).forward == pytest.approx(97)
    assert in_july("2024-04-02", rate=rates).discount == pytest.approx(np.exp(-0.06 * 91 / 365))
    assert in_july("2025-04-02", rate=CURVE).discount == pytest.approx(np.exp(-0.02 * 91 / 365))


@pytest.mark.parametrize("wrong", [{"discount": 98.5}, {"forward": 1.01}])
def test_forwards_in_the_wrong_units_draw_a_warning(wrong):
    point = {"maturity": 1, "forward": 101, "discount": 0.985}
    assert Market(spot=100, forwards=[point]).notices() == []
    found = notice_of(Market(spot=100, forwards=[point | wrong]).notices(), "forward_implausible")
    assert found["field"] == f"market.forwards[0].{next(iter(wrong))}"


@pytest.mark.parametrize(
    ("spot", "days", "growth", "is_odd"),
    [
        (101, 7, 0.03, True),
        (99, 7, 0.03, True),
        (105, 61, 0.03, True),
        (100.3, 1, 0.03, False),
        (100, 91, 0.4, False),
        (100, 91, -0.3, False),
    ],
)
def test_a_spot_that_does_not_belong_to_the_forwards_draws_a_warning(spot, days, growth, is_odd):
    forwards = [
        {"maturity": t, "forward": 100 * np.exp(growth * t), "discount": np.exp(-0.03 * t)}
        for t in (1.0, days / 365)
    ]
    found = Market(spot=spot, forwards=forwards).notices()
    assert codes_of(found) == ["spot_off_forwards"] * is_odd


def test_a_bare_date_takes_its_time_from_the_forwards_even_after_the_spot_moves():
    forwards = [
        {"expiry": f"2020-04-17T{time}-04:00", "forward": 100, "discount": 1}
        for time in ("09:30", "16:00")
    ]
    dates = [Dated(expiry="2020-04-17"), Dated(expiry="2020-04-20")]
    market = Market(spot=100, valuation_date="2020-03-20T16:00-04:00", forwards=forwards)
    for each in (market, moved(market, PartialMarket(spot=90))):
        assert 365 * each.maturities(dates, "options") == pytest.approx([28, 31])
    plain = Market(spot=100, valuation_date="2020-03-20T12:00Z")
    assert 365 * plain.maturities(dates, "options") == pytest.approx([27.5, 30.5])


def test_a_rate_in_percent_draws_a_warning():
    market = Market(spot=100, rate=3.5)
    found = notice_of(market.notices(), "looks_like_percent")
    assert (found["field"], found["values"]) == ("market.rate", {"value": 3.5})
    assert market.warnings() == [found["message"]]
    assert Market(spot=100, rate=0.035).notices() == []


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"rate": 0.01, "forwards": FORWARDS}, "conflicting_fields", "market"),
        ({"forwards": FORWARDS}, "missing_field", "market.valuation_date"),
        ({"rate": [CURVE[0], CURVE[0]]}, "invalid_value", "market.rate"),
        ({"dividend_yld": 0.01}, "unknown_field", "market"),
        ({"valuation_date": "03/04/2020"}, "invalid_value", "market.valuation_date"),
        ({"rate": True}, "invalid_value", "market.rate"),
        ({"rate": 90}, "invalid_value", "market"),
    ],
)
def test_bad_markets_are_refused(fields, code, field):
    with refused(code, field):
        validated(Market, {"spot": 100, **fields}, "market").carry(T)
