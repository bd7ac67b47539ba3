"""Time passes for a stored fit: its theta, its clock and its age."""

from datetime import UTC, datetime, timedelta
from math import log

import pytest

from smilefit.base.errors import InputError
from smilefit.market import Market
from smilefit.pricing.basis import Fitted
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.draws import HESTON, answer, column
from tests.notices import refused
from tests.pricing.fits import from_fit

CLOSE = "2024-03-01T16:00:00-05:00"
FORWARDS = [
    {"expiry": "2024-03-06T16:00:00-05:00", "forward": 100.03, "discount": 0.9994},
    {"expiry": "2024-03-15T09:30:00-04:00", "forward": 100.08, "discount": 0.9982},
    {"expiry": "2024-03-15T16:00:00-04:00", "forward": 100.06, "discount": 0.9981},
    {"expiry": "2024-06-21T09:30:00-04:00", "forward": 100.70, "discount": 0.9850},
]
CHAIN = {"spot": 100, "valuation_date": CLOSE, "forwards": FORWARDS}
FLAT = {"spot": 100, "valuation_date": CLOSE, "rate": 0.03}
DATED = [{"expiry": "2024-03-10", "value": 0.01}, {"expiry": "2024-09-01", "value": 0.05}]
TENORS = [{"maturity": 0.02, "value": 0.04}, {"maturity": 0.5, "value": 0.01}]


def call(expiry, kind="call"):
    return [{"type": kind, "strike": 100, "expiry": expiry}]


def price(fitted, expiry, **changes):
    return from_fit(fitted, call(expiry), market=changes).results[0]["price"]


def days_left(fitted, expiry, submitted_at=None, **changes):
    """With nothing random and a yield of 100%, a call struck at almost 0 tells the time."""
    option = [{"type": "call", "strike": 1e-9, "expiry": expiry}]
    fields = {"market": changes | {"dividend_yield": 1.0}, "submitted_at": submitted_at}
    found = from_fit(fitted, option, model="black_scholes", params={"vol": 0.0}, **fields)
    return pytest.approx(-365 * log(found.results[0]["price"] / 100), abs=1e-6)


@pytest.mark.parametrize("kind", ["put", "digital_call"])
@pytest.mark.parametrize("start", [CLOSE, "2024-03-12T10:00:00-04:00"])
@pytest.mark.parametrize(
    ("fitted", "changes"),
    [
        (CHAIN, {}),
        (CHAIN, {"rate": 0.02}),
        (CHAIN, {"dividend_yield": TENORS, "spot": 103}),
        (FLAT | {"rate": DATED, "dividend_yield": TENORS}, {}),
        (FLAT | {"rate": TENORS, "dividend_yield": DATED}, {"spot": 103}),
        (FLAT | {"rate": [DATED[0], TENORS[1], {"maturity": 0.1, "value": 0.07}]}, {}),
        (CHAIN | {"forwards": [FORWARDS[0], FORWARDS[3] | {"expiry": None, "maturity": 1}]}, {}),
    ],
)
def test_theta_is_the_limit_of_repricing(fitted, changes, start, kind):
    def after(seconds):
        today = datetime.fromisoformat(start) + timedelta(seconds=seconds)
        options = call("2024-03-15", kind) + call("2024-05-01", kind) + call("2025-05-01", kind)
        return from_fit(
            fitted, options, market=changes | {"valuation_date": today}, greeks=["theta"]
        )

    now, soon, later = (column(after(seconds), "price") for seconds in (0, 60, 120))
    slope = (4 * soon - 3 * now - later) / (120 / 86_400 / 365)
    assert column(after(0), "theta") == pytest.approx(slope, rel=1e-5, abs=1e-6)


def test_theta_on_a_dated_curve_is_black_scholes_equation_at_todays_rate():
    market = {"spot": 100, "valuation_date": "2024-03-01", "rate": DATED}
    greeks = ["delta", "gamma", "theta"]
    (row,) = answer("black_scholes", {"vol": 0.2}, [100], 0.4, market=market, greeks=greeks).results
    expected = 0.01 * (row["price"] - 100 * row["delta"]) - 0.5 * 20**2 * row["gamma"]
    assert row["theta"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("fitted", [CHAIN, FLAT, FLAT | {"valuation_date": "2024-03-01"}])
def test_the_fits_own_date_changes_nothing_and_tomorrow_is_a_day_later(fitted):
    assert price(fitted, "2024-03-06", valuation_date="2024-03-01") == pytest.approx(
        price(fitted, "2024-03-06"), rel=1e-12
    )
    today = days_left(fitted, "2024-03-06").expected
    assert today - 1 == days_left(fitted, "2024-03-06", valuation_date="2024-03-02")


@pytest.mark.parametrize(
    ("today", "expiry", "days"),
    [
        ("2024-03-01", "2024-03-06", 5),
        ("2024-03-06", "2024-03-06", 0),
        ("2024-03-07", "2024-03-08", 1),
        ("2024-03-18", "2024-03-19", 1),
        ("2024-06-21", "2024-06-21", 0),
        ("2024-07-01", "2024-07-02", 17.5 / 24),
        ("2024-03-02T04:00:00-05:00", "2024-03-06", 4.5),
    ],
)
def test_bare_dates_keep_the_exchanges_clock(today, expiry, days):
    assert days == days_left(CHAIN, expiry, valuation_date=today)


def test_new_forwards_by_bare_dates_take_the_fits_times():
    forwards = [{"expiry": "2024-03-06", "forward": 100, "discount": 1}]
    expected = answer("heston", HESTON, [100], 2 / 365, market={"spot": 100}).results[0]["price"]
    found = price(CHAIN, "2024-03-06", valuation_date="2024-03-04", forwards=forwards)
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_time_of_submission_is_no_time_of_day():
    submitted = datetime.fromisoformat(CLOSE)
    assert days_left(FLAT, "2024-03-11", submitted, valuation_date="2024-03-04") == 7


def test_an_option_of_yesterday_has_expired():
    with refused("expired", "options[0].expiry"):
        price(CHAIN, "2024-03-06", valuation_date="2024-03-07")


def test_theta_warns_where_todays_carry_is_unlike_the_rest():
    def notices(**fields):
        return from_fit(CHAIN, call("2024-06-21"), **fields).notices

    noon = {"valuation_date": "2024-03-15T12:00:00-04:00"}
    assert notices(greeks=["theta"]) == notices(market=noon) == []
    (found,) = notices(greeks=["theta"], market=noon)
    assert (found.code, round(found.values["carry"], 3)) == ("odd_carry_in_theta", -0.269)


def test_a_roll_through_odd_carry_needs_a_new_spot():
    def rolled(fitted, **market):
        return from_fit(
            fitted, call("2024-06-21"), market=market | {"valuation_date": "2024-03-07"}
        )

    after_hours = CHAIN | {"spot": 100.3}
    assert rolled(CHAIN).notices == rolled(after_hours, spot=100).notices == []
    (found,) = rolled(after_hours).notices
    assert (found.code, found.field) == ("odd_carry_passed", "market.spot")
    assert found.values["move"] == pytest.approx(0.003, abs=3e-4)


def test_a_noisy_last_carry_is_not_extended_in_silence():
    short = CHAIN | {"forwards": FORWARDS[:3]}
    (found,) = from_fit(short, call("2025-03-21")).notices
    assert (found.code, round(found.values["carry"], 3)) == ("forwards_extrapolated", -0.269)
    assert from_fit(short, call("2024-03-18")).warnings == []
    assert from_fit(CHAIN, call("2025-03-21")).warnings == []


def test_the_answer_has_the_fits_date_whatever_the_requests():
    found = from_fit(CHAIN, call("2024-06-21"), market={"valuation_date": "2024-03-04"})
    assert found.model_dump(mode="json")["valuation_date"] == CLOSE


def aged(fitted_on, max_age_days, priced_on=None, as_of=None):
    request = PriceRequest(
        underlying="X",
        model="heston",
        options=[{"type": "call", "strike": 100, "maturity": 1}],
        market={"valuation_date": priced_on},
        as_of=as_of,
        max_age_days=max_age_days,
    )
    return price_request(
        request, Fitted("heston", HESTON, Market(spot=100, valuation_date=fitted_on))
    )


@pytest.mark.parametrize(
    ("fitted_on", "when", "age"),
    [
        (CLOSE, {"priced_on": "2024-03-04"}, 3),
        (CLOSE, {"priced_on": "2024-03-02T04:00:00-05:00"}, 0.5),
        (CLOSE, {"as_of": "2024-03-04"}, 2.125),
        (CLOSE, {"as_of": "2025-01-01", "priced_on": "2024-03-02"}, 1),
        ("2024-03-01", {"as_of": "2024-03-03T23:00:00Z"}, 2),
        ("2024-03-01", {"priced_on": "2024-02-20"}, 10),
    ],
)
def test_age_runs_to_the_valuation_date_or_else_to_as_of(fitted_on, when, age):
    assert aged(fitted_on, age, **when).results
    with pytest.raises(InputError, match=f"is {age} days") as refusal:
        aged(fitted_on, age - 0.01, **when)
    assert (refusal.value.code, refusal.value.field) == ("fit_too_old", "max_age_days")


def test_age_otherwise_runs_to_now():
    two_days_ago = datetime.now(UTC) - timedelta(days=2)
    assert aged(two_days_ago, 2.1).results
    for fitted_on, message in (
        (two_days_ago, "days before .* calibrate again"),
        ("2362-01-01", "days after .* check its date"),
        (None, "its age is unknown"),
    ):
        with pytest.raises(InputError, match=message):
            aged(fitted_on, 1.9)


def test_parameters_have_no_age():
    with refused("conflicting_fields", "max_age_days"):
        answer("heston", HESTON, [100], 1.0, max_age_days=3)
