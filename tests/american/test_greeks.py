"""Cash dividends in a market, their rolling, and every Greek against repricing."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import smilefit
from smilefit.market import Market
from tests.draws import ALL_GREEKS, BATES, HESTON, column
from tests.notices import refused
from tests.pricing.fits import from_fit

TODAY = datetime(2026, 1, 14, 20, tzinfo=UTC)
DIVIDENDS = [{"ex_date": "2026-02-05", "amount": 1.5}, {"maturity": 0.55, "amount": 2.0}]
FORWARDS = [
    {"expiry": "2026-04-17T20:00Z", "forward": 99.6, "discount": 0.988},
    {"expiry": "2027-01-15T20:00Z", "forward": 100.4, "discount": 0.955},
]
CURVE = [{"maturity": 0.2, "value": 0.03}, {"maturity": 1.5, "value": 0.05}]
CARRIES = {
    "yield": {"rate": 0.05, "dividend_yield": 0.04},
    "dividends": {"rate": 0.05, "dividend_yield": 0.005, "dividends": DIVIDENDS},
    "curve": {"rate": CURVE, "dividends": DIVIDENDS},
    "forwards": {"forwards": FORWARDS, "dividends": DIVIDENDS},
}
CONTRACTS = [("put", 90), ("put", 104), ("call", 94), ("call", 108)]


def market_of(name):
    return {"spot": 100, "valuation_date": TODAY} | CARRIES[name]


def forward(market, t):
    return Market.model_validate(market).carry(np.array(t)).forward


def implied_forward(market, expiry, **changes):
    options = [{"type": kind, "strike": 100, "expiry": expiry} for kind in ("call", "put")]
    options += [each | {"type": f"digital_{each['type']}"} for each in options]
    call, put, up, down = column(from_fit(market, options, market=changes), "price")
    return 100 + (call - put) / (up + down)


def test_the_forward_loses_each_dividend_with_its_carry():
    market = {"spot": 100, "rate": 0.05, "dividend_yield": 0.01}
    paying = market | {"dividends": [{"maturity": 0.5, "amount": 2}]}
    expected = forward(market, [0.4, 0.5, 1]) - [0, 2, 2 * np.exp(0.04 * 0.5)]
    assert forward(paying, [0.4, 0.5, 1]) == pytest.approx(expected, rel=1e-14)


def test_given_forwards_are_kept_and_drop_between_their_points():
    market = market_of("forwards")
    t = Market.model_validate(market).maturities(Market.model_validate(market).forwards, "")
    assert forward(market, t) == pytest.approx([99.6, 100.4], rel=1e-13)
    assert np.diff(forward(market, [0.55 - 1e-9, 0.55])) == pytest.approx(-2, abs=1e-6)


def test_dividends_stay_on_their_dates():
    market = {"spot": 100, "valuation_date": TODAY, "dividends": DIVIDENDS}
    for day, left in (("2026-02-04", 3.5), ("2026-02-05", 2), ("2026-08-10", 0)):
        found = implied_forward(market, "2026-12-18", valuation_date=day, spot=110)
        assert found == pytest.approx(110 - left)


def test_new_dividends_move_forwards_only_if_the_fit_knew_the_old_ones():
    expiry, changed = FORWARDS[0]["expiry"], [{"ex_date": "2026-02-05", "amount": 2.5}]
    known = market_of("forwards")
    assert implied_forward(known, expiry, dividends=changed) == pytest.approx(98.6, abs=0.02)
    assert implied_forward(known, expiry, dividends=[]) == pytest.approx(101.1, abs=0.02)
    implied = known | {"dividends": None}
    assert implied_forward(implied, expiry, dividends=changed) == pytest.approx(99.6)


@pytest.mark.parametrize(
    ("dividend", "code", "field"),
    [
        ({"amount": 1}, "missing_field", "market.dividends[0]"),
        ({"ex_date": "2026-02-05", "amount": 1}, "missing_field", "market.valuation_date"),
        ({"maturity": 0.5, "amount": 150}, "invalid_value", "market.dividends"),
    ],
)
def test_bad_dividends_are_refused(dividend, code, field):
    with refused(code, field):
        smilefit.price(
            "heston", HESTON, {"spot": 100, "dividends": [dividend]}, strike=1, maturity=1
        )


@pytest.mark.parametrize("name", CARRIES)
@pytest.mark.parametrize(("exercise", "tolerance"), [("european", 1e-5), ("american", 3e-3)])
def test_greeks_agree_with_repricing(name, exercise, tolerance):
    market = market_of(name)
    options = [
        {"type": kind, "strike": strike, "expiry": point["expiry"], "exercise": exercise}
        for point in FORWARDS
        for kind, strike in CONTRACTS
    ]
    now = from_fit(market, options, greeks=ALL_GREEKS)

    def repriced(params=None, **changes):
        params = HESTON | (params or {})
        return column(from_fit(market, options, params=params, market=changes, greeks=[]), "price")

    def check(found, price_at, step):
        slope = (price_at(step) - price_at(-step)) / (2 * step)
        assert found == pytest.approx(slope, abs=tolerance * np.abs(slope).max())

    def shifted(by):
        if name == "forwards":
            points = Market.model_validate(market).forwards
            t = Market.model_validate(market).maturities(points, "")
            values = by - np.log([point.discount for point in points]) / t
            rate = [{"expiry": p.expiry, "value": v} for p, v in zip(points, values, strict=True)]
        else:
            rate = [p | {"value": p["value"] + by} for p in CURVE] if name == "curve" else 0.05 + by
        return repriced(rate=rate)

    check(column(now, "delta"), lambda h: repriced(spot=100 + h), 0.02)
    check(column(now, "theta"), lambda h: repriced(valuation_date=TODAY + timedelta(365 * h)), 1e-4)
    check(column(now, "rho"), shifted, 1e-4)
    check(column(now, "vega"), lambda h: repriced({"v0": (HESTON["v0"] ** 0.5 + h) ** 2}), 1e-4)
    by_rho = [row["parameters"]["rho"] for row in now.results]
    check(by_rho, lambda h: repriced({"rho": HESTON["rho"] + h}), 1e-3)
    # A grid's price ripples by some 1e-7 of the spot, so its curvature needs a wider step.
    h = 0.4 if exercise == "american" else 0.05
    gamma = (repriced(spot=100 + h) - 2 * column(now, "price") + repriced(spot=100 - h)) / h**2
    assert column(now, "gamma") == pytest.approx(gamma, abs=5 * tolerance * gamma.max())


@pytest.mark.parametrize("kind", ["call", "put"])
def test_greeks_are_smooth_in_the_spot(kind):
    terms = {"strike": 100, "maturity": 0.6, "type": kind, "exercise": "american"}
    terms["greeks"] = ["delta", "gamma"]
    moves, market = np.linspace(-6, -2, 21), market_of("dividends")
    found = [smilefit.price("heston", HESTON, market | {"spot": 100 + h}, **terms) for h in moves]
    for name, ripple in (("delta", 1.2e-4), ("gamma", 4.5e-4)):
        greek = [float(getattr(each, name)) for each in found]
        assert greek == pytest.approx(np.polyval(np.polyfit(moves, greek, 4), moves), abs=ripple)


def test_rho_at_no_rate_is_not_the_grids_own_error():
    market = {"spot": 100, "dividends": [{"maturity": 0.004, "amount": 0.01}]}
    terms = {"strike": [100, 120, 150], "maturity": 0.01, "type": "put", "greeks": ["rho"]}
    european, american, later = (
        smilefit.price("black_scholes", {"vol": 1.9}, market | {"rate": r}, **terms, exercise=each)
        for each, r in (("european", 0), ("american", 0), ("american", 1e-4))
    )
    assert (european.rho < american.rho).all()
    assert (american.rho < (later.price - american.price) / 1e-4).all()


def test_an_option_is_priced_alone_as_it_is_among_others():
    terms = {"exercise": "american", "greeks": ["delta", "gamma", "theta", "rho"]}
    options = {"strike": [90, 104, 97], "maturity": [0.05, 0.4, 2], "type": ["call", "put", "call"]}
    together = smilefit.price("heston", HESTON, market_of("curve"), **options, **terms)
    for n in range(3):
        own = {name: column[n] for name, column in options.items()}
        alone = smilefit.price("heston", HESTON, market_of("curve"), **own, **terms)
        assert alone.price == pytest.approx(together.price[n], abs=1e-10)
        for name in terms["greeks"]:
            assert getattr(alone, name) == pytest.approx(getattr(together, name)[n], abs=2e-5)


def test_an_option_that_is_exercised_has_the_greeks_of_its_payoff():
    option = {"type": "put", "strike": 250, "maturity": 0.5, "exercise": "american"}
    (found,) = from_fit({"spot": 100, "rate": 0.05}, [option], greeks=ALL_GREEKS).results
    assert [found[name] for name in ("price", "delta", "gamma", "theta", "rho")] == [
        150,
        -1,
        0,
        0,
        0,
    ]


def test_a_models_own_rates_move_the_premium():
    params = BATES | {"r0": 0.05, "rate_kappa": 1.0, "rate_theta": 0.03, "rate_sigma": 0.1}
    option = {"strike": 100, "maturity": 1, "type": "put", "exercise": "american"}

    def priced(greeks=(), **changes):
        changed = option | {"maturity": changes.pop("maturity", 1)}
        return smilefit.price(
            "bates_cir", params | changes, {"spot": 100}, **changed, greeks=greeks
        )

    now = priced(["parameters", "theta"])
    slope = (priced(r0=0.0501).price - priced(r0=0.0499).price) / 2e-4
    assert now.parameters["r0"] == pytest.approx(slope, rel=3e-3)
    slope = (priced(maturity=0.999).price - priced(maturity=1.001).price) / 2e-3
    assert now.theta == pytest.approx(slope, rel=3e-3)
