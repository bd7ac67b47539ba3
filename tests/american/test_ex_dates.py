"""The close before an ex-date, and time that passes one, against Black-Scholes by quadrature."""

import numpy as np
import pytest
from scipy.special import ndtr

import smilefit
from smilefit.pricing.basis import Fitted
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.exotics.respond import price_exotics
from tests.notices import codes_of, notice_of
from tests.pricing.fits import from_fit
from tests.quotes.chains import read

RATE, VOL, AMOUNT = 0.05, 0.2, 1.0
STRIKES = np.array([90.0, 96, 98, 99, 99.5, 100, 101])
THURSDAY, FRIDAY, MONDAY = "2026-01-15", "2026-01-16", "2026-01-19"
CLOSE = "T16:00-05:00"


def call(spot, strike, days):
    deviation, cash = VOL * np.sqrt(days / 365), strike * np.exp(-RATE * days / 365)
    d = np.log(spot / cash) / deviation + deviation / 2
    return spot * ndtr(d) - cash * ndtr(d - deviation)


def over_a_dividend(strikes, close, drop, expiry):
    """The American calls and the European ones. The three times are in days."""
    z, t = np.linspace(-8, 8, 4001)[:, None], close / 365
    spot = 100 * np.exp((RATE - VOL**2 / 2) * t + VOL * np.sqrt(t) * z)
    held = call(spot - AMOUNT * np.exp(-RATE * (drop - close) / 365), strikes, expiry - close)
    weights = np.exp(-(z**2) / 2)
    prices = np.maximum(held, spot - strikes), held
    return [np.exp(-RATE * t) * (weights * each).sum(0) / weights.sum() for each in prices]


def market_of(today, **when):
    dividends = [{"amount": AMOUNT, **when}]
    return {"spot": 100, "rate": RATE, "valuation_date": today, "dividends": dividends}


def fit_of(today, **when):
    return {"model": "black_scholes", "params": {"vol": VOL}, "market": market_of(today, **when)}


def price(market, vol=VOL, exercise="american", **terms):
    return smilefit.price("black_scholes", {"vol": vol}, market, exercise=exercise, **terms)


@pytest.mark.parametrize("later", [1, 30])
@pytest.mark.parametrize(
    ("today", "when", "close", "drop"),
    [
        (THURSDAY, {"ex_date": FRIDAY}, 0, 1),
        ("2026-01-13", {"ex_date": FRIDAY}, 2, 3),
        ("2026-01-13T00:00Z", {"ex_date": FRIDAY}, 2, 3),
        (THURSDAY + CLOSE, {"ex_date": FRIDAY}, 0, 3 / 24),
        (THURSDAY + "T15:45-05:00", {"ex_date": FRIDAY}, 1 / 96, 13 / 96),
        (THURSDAY + "T10:00-05:00", {"ex_date": FRIDAY}, 6 / 24, 9 / 24),
        (THURSDAY + "T21:00-05:00", {"ex_date": FRIDAY}, 0, 3 / 24),
        ("2026-01-14T21:00Z", {"ex_date": FRIDAY}, 1, 27 / 24),
        (THURSDAY, {"ex_date": MONDAY}, 1, 4),
        (FRIDAY, {"ex_date": MONDAY}, 0, 3),
        ("2026-01-18", {"ex_date": MONDAY}, 0, 1),
        (THURSDAY, {"maturity": "1D"}, 1, 1),
        (THURSDAY, {"ex_date": FRIDAY + "T12:00Z"}, 1.5, 1.5),
    ],
)
def test_a_call_is_exercised_at_the_close_before_a_bare_ex_date(today, when, close, drop, later):
    market, t = market_of(today, **when), (drop + later) / 365
    american, european = over_a_dividend(STRIKES, close, drop, drop + later)
    for strike, expected, held in zip(STRIKES[2:], american[2:], european[2:], strict=True):
        vol = float(smilefit.implied_vol(held, market, strike=strike, maturity=t))
        found = price(market, vol, strike=strike, maturity=t, greeks=[])
        assert (found.price, found.warnings) == (pytest.approx(expected, abs=1e-3), [])


def test_a_put_waits_for_the_ex_date():
    by_date, by_years = (
        price(market_of(FRIDAY, **when), strike=[100, 120], maturity=0.1, type="put").price
        for when in ({"ex_date": MONDAY}, {"maturity": "3D"})
    )
    assert by_date == pytest.approx(by_years, abs=1e-12)
    assert by_date[1] == pytest.approx((120 + AMOUNT) * np.exp(-RATE * 3 / 365) - 100, abs=1e-3)


def test_on_the_eve_a_call_has_the_greeks_of_a_share_or_of_the_european():
    terms = {"strike": [90, 100], "maturity": 0.1, "greeks": ["delta", "gamma", "theta"]}
    market = market_of(THURSDAY, ex_date=FRIDAY)
    found, held = price(market, **terms), price(market, exercise="european", **terms)
    for name, exercised in {"price": 10, "delta": 1, "gamma": 0, "theta": 0}.items():
        expected = [exercised, getattr(held, name)[1]]
        assert getattr(found, name) == pytest.approx(expected, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("hour", ["", CLOSE, "T10:00-05:00", "T21:00Z", "T15:00+09:00"])
@pytest.mark.parametrize(
    ("today", "expiry", "is_seen"),
    [
        (THURSDAY, FRIDAY, False),
        (THURSDAY, FRIDAY + CLOSE, False),
        (THURSDAY, "2026-01-17", False),
        (THURSDAY, MONDAY, True),
        (THURSDAY, MONDAY + "T09:30-05:00", True),
        ("2026-01-18", "2026-01-20", True),
        (MONDAY, "2026-01-20", False),
    ],
)
def test_only_an_option_that_lives_into_the_ex_date_sees_the_drop(today, hour, expiry, is_seen):
    market, terms = market_of(today + hour, ex_date=MONDAY), {"strike": 50, "expiry": expiry}
    plain = price(market | {"dividends": None}, **terms).price
    european = price(market, exercise="european", **terms).price
    assert plain - european == pytest.approx(AMOUNT * is_seen, abs=1e-3)
    assert price(market, **terms).price == pytest.approx(plain, abs=0.03 if is_seen else 1e-9)


def test_a_valuation_time_in_tokyo_brings_no_drop_before_new_yorks_close():
    forwards = [{"expiry": FRIDAY + CLOSE, "forward": 99, "discount": 1}]
    market = market_of(FRIDAY + "T01:00+09:00", ex_date=FRIDAY) | {"rate": None}
    terms = {"strike": 50, "expiry": [THURSDAY, FRIDAY], "exercise": "european"}
    assert price(market | {"forwards": forwards}, **terms).price == pytest.approx([50, 49])


def test_the_forwards_tell_the_hour_of_the_close():
    forwards = [{"expiry": "2026-02-20T17:30+01:00", "forward": 99.5, "discount": 0.995}]

    def priced(**when):
        market = market_of(THURSDAY + "T09:00Z", **when) | {"rate": None, "forwards": forwards}
        return price(market, strike=STRIKES, expiry="2026-02-20").price

    assert priced(ex_date=FRIDAY) == pytest.approx(priced(ex_date=THURSDAY + "T16:30Z"), abs=2e-4)


@pytest.mark.parametrize(
    ("fitted", "today"),
    [
        ("2026-01-12", THURSDAY),
        ("2026-01-12", FRIDAY),
        ("2026-01-12", "2026-01-17"),
        ("2026-01-12" + CLOSE, FRIDAY + CLOSE),
        ("2026-01-12" + CLOSE, "2026-01-18T22:00-05:00"),
    ],
)
def test_a_rolled_fit_keeps_the_close(fitted, today):
    options = [
        {"type": "call", "strike": strike, "expiry": "2026-01-23", "exercise": "american"}
        for strike in STRIKES
    ]
    rolled = from_fit(market_of(fitted, ex_date=MONDAY), options, market={"valuation_date": today})
    fresh = from_fit(market_of(today, ex_date=MONDAY), options)
    assert rolled.notices == []
    for found, expected in zip(rolled.results, fresh.results, strict=True):
        assert found["price"] == pytest.approx(expected["price"], abs=1e-8)


def test_a_chain_on_the_eve_gives_its_forwards():
    strikes, rows = np.arange(94.0, 106, 0.5), [["expiry", "spot", "type", "strike", "bid", "ask"]]
    days, market = (
        {FRIDAY: 1, "2026-01-23": 8, "2026-02-20": 36},
        market_of(THURSDAY, ex_date=FRIDAY),
    )
    for expiry, left in days.items():
        calls = over_a_dividend(strikes, 0, 1, left)[0]
        puts = price(market, strike=strikes, expiry=expiry, type="put", greeks=[]).price
        for kind, prices in (("call", calls), ("put", puts)):
            quoted = zip(strikes, prices.round(4), strict=True)
            rows += [[expiry, 100, kind, k, max(p - 0.005, 0), p + 0.005] for k, p in quoted]
    given = {name: market[name] for name in ("rate", "valuation_date", "dividends")}
    found = read(rows, **given, exercise="american", filters={"min_days": 1})
    t = np.array([*days.values()]) / 365
    expected = (100 - AMOUNT * np.exp(-RATE / 365)) * np.exp(RATE * t)
    assert [point.forward for point in found.market.forwards] == pytest.approx(expected, abs=5e-3)


def pnl(fit, position, *scenarios):
    held = [{"underlying": "A", "quantity": 1, **position}]
    book = smilefit.price_book(held, {"A": fit}, scenarios=scenarios, greeks=[])
    assert book.notices == []
    return [each.pnl["A"] for each in book.scenarios], book.totals["A"]["value"]


@pytest.mark.parametrize("strike", STRIKES)
@pytest.mark.parametrize(
    ("today", "when", "close", "drop"),
    [
        (THURSDAY, {"ex_date": FRIDAY}, 0, 1),
        (THURSDAY + CLOSE, {"ex_date": FRIDAY}, 0, 3 / 24),
        (THURSDAY, {"ex_date": MONDAY}, 1, 4),
        (None, {"maturity": "2D"}, 2, 2),
    ],
)
def test_days_that_pass_an_ex_date_exercise_the_calls_that_should_be(
    today, when, close, drop, strike
):
    worth = AMOUNT * np.exp(-RATE * (drop - close) / 365)
    is_exercised = 100 - strike > call(100 - worth, strike, 12 - close)
    assert is_exercised == (strike < (98 if today else 99))
    spots = 99 * np.array([1, 0.9, 1.05])
    expected = spots + AMOUNT - strike if is_exercised else call(spots, strike, 12 - 5)
    position = {"type": "call", "strike": strike, "maturity": "12D", "exercise": "american"}
    scenarios = [{"days": 5, "spot_shift": shift} for shift in (0, -0.1, 0.05)]
    found, now = pnl(fit_of(today, **when), position, *scenarios)
    assert found == pytest.approx(expected - now, abs=1e-8)


def test_a_call_is_exercised_for_the_dividend_that_pays_and_earns_those_after():
    fit = fit_of(THURSDAY, ex_date=FRIDAY)
    amounts = {"2026-01-16": 0.01, "2026-02-05": 2.0, "2026-03-05": 0.5}
    fit["market"]["dividends"] = [{"ex_date": day, "amount": a} for day, a in amounts.items()]
    position = {"type": "call", "strike": 80, "expiry": "2026-02-20", "exercise": "american"}
    found, now = pnl(fit, position, {"days": 60, "spot_shift": -0.5}, {"days": 30}, {"days": 2})
    later = fit["market"] | {"valuation_date": "2026-01-17", "spot": 99.99}
    held = price(later, strike=80, expiry="2026-02-20").price
    assert found == pytest.approx(np.array([97.49 / 2 + 2.5 - 80, 19.99, held]) - now)


def test_shares_are_paid_and_what_expires_first_sees_no_drop():
    fit = fit_of(THURSDAY, ex_date=MONDAY)
    scenarios = {"days": 3, "spot_shift": 0.1}, {"days": 4, "spot_shift": 0.1}, {"days": 4}
    assert pnl(fit, {"type": "stock"}, *scenarios)[0] == pytest.approx([10, 9.9, 0])
    for expiry, payoffs in ((FRIDAY, [20, 10]), (MONDAY, [18.9, 9])):
        found, now = pnl(fit, {"type": "call", "strike": 90, "expiry": expiry}, *scenarios[1:])
        assert found == pytest.approx(np.array(payoffs) - now)


def test_days_whose_dividends_use_up_the_spot_are_not_priced():
    fit = fit_of(None, maturity=1, amount=150.0)
    held = [{"underlying": "A", "quantity": 1, "type": "put", "strike": 90, "maturity": 0.5}]
    book = smilefit.price_book(held, {"A": fit}, scenarios=[{"days": 400}])
    assert notice_of(book, "scenario_not_priced")["field"] == "scenarios[0].days"


@pytest.mark.parametrize(
    ("fitted", "changes", "warns"),
    [
        (THURSDAY, {"valuation_date": MONDAY}, True),
        (THURSDAY + CLOSE, {"valuation_date": MONDAY + "T09:30-05:00"}, True),
        (THURSDAY, {"valuation_date": MONDAY, "dividends": []}, True),
        (MONDAY, {"valuation_date": FRIDAY}, True),
        (THURSDAY, {"valuation_date": MONDAY, "spot": 100}, False),
        (THURSDAY, {"valuation_date": "2026-01-18"}, False),
        (MONDAY, {"valuation_date": "2026-01-20"}, False),
        (
            THURSDAY,
            {"valuation_date": FRIDAY, "dividends": [{"ex_date": FRIDAY, "amount": AMOUNT}]},
            True,
        ),
        (
            THURSDAY,
            {"valuation_date": FRIDAY, "dividends": [{"maturity": 0.001, "amount": AMOUNT}]},
            False,
        ),
    ],
)
def test_a_fit_rolled_across_an_ex_date_needs_a_new_spot(fitted, changes, warns):
    fit, option = fit_of(fitted, ex_date=MONDAY), {"type": "call", "strike": 100, "maturity": 0.5}
    held = [option | {"underlying": "A", "quantity": 1}]
    swap = {"kind": "variance_swap", "maturity": 0.5}
    exotics = ExoticsRequest(calibration="a", products=[swap], market=changes)
    for field, result in (
        ("market.spot", from_fit(fit["market"], [option], market=changes)),
        ("market.spot", price_exotics(exotics, [Fitted.of(fit)])),
        ("markets.A.spot", smilefit.price_book(held, {"A": fit}, markets={"A": changes})),
    ):
        assert ("ex_date_passed" in codes_of(result, "warning")) == warns
        if warns:
            found = notice_of(result, "ex_date_passed")
            assert (found["field"], found["values"]["amount"]) == (field, AMOUNT)
