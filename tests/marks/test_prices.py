"""Prices and Greeks from marks, against repricing and against QuantLib."""

import pickle

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import smilefit
from tests.marks.chains import HESTON, MARKET, Earnings, forward, mark, spreads, vols
from tests.notices import codes_of, refused

KINDS = ["call", "put", "digital_call", "digital_put"]
# Before the first expiry, at one, between two and beyond the last; in both wings and at the money.
GRID = {
    "maturity": np.array([0.003, 30 / 365, 0.37, 2.9])[:, None, None],
    "type": np.array(KINDS)[:, None],
}
GRID["strike"] = 100 * np.exp(np.sqrt(GRID["maturity"]) * np.array([-1.2, -0.21, 0.01, 0.33]))


@pytest.fixture(scope="module")
def fit():
    return mark(spreads(vols()))


def price(fit, options=GRID, **changes):
    return fit.price(**options | changes, greeks=()).price


def test_each_greek_is_the_limit_of_repricing(fit):
    found, h = fit.price(**GRID, greeks=["delta", "gamma", "theta", "rho"]), 1e-3
    up, down = price(fit, spot=100 + h), price(fit, spot=100 - h)
    sooner = price(fit, maturity=GRID["maturity"] - 1e-9)
    rho = (price(fit, rate=0.03 + 1e-6) - price(fit, rate=0.03 - 1e-6)) / 2e-6
    assert found.delta == pytest.approx((up - down) / (2 * h), rel=1e-5, abs=1e-8)
    assert found.gamma == pytest.approx((up + down - 2 * found.price) / h**2, rel=1e-3, abs=1e-7)
    assert found.theta == pytest.approx((sooner - found.price) / 1e-9, rel=1e-4, abs=1e-4)
    assert found.rho == pytest.approx(rho, rel=1e-5, abs=1e-7)


def test_a_digital_is_a_tight_spread_and_parity_holds(fit):
    call, put, above, below = price(fit).swapaxes(0, 1)
    t, strike = GRID["maturity"][:, 0], GRID["strike"][:, 0]
    discount = np.exp(-MARKET["rate"] * t)
    wider = [price(fit, strike=GRID["strike"] + h)[:, 1] for h in (1e-4, -1e-4)]
    assert below == pytest.approx(np.subtract(*wider) / 2e-4, abs=1e-8)
    assert above + below == pytest.approx(discount + 0 * strike)
    assert call - put == pytest.approx(discount * (forward(t) - strike))


def test_blacks_greeks_are_at_the_marked_volatility_and_the_rest_are_the_models(fit):
    option = {"strike": 90.0, "maturity": 0.4, "type": "put"}
    greeks = ["black_delta", "black_vega", "vega", "parameters", "min_variance_delta"]
    marked, model = (fit.price(**option, greeks=greeks, marks=each) for each in (None, False))
    s = marked.implied_vol * 0.4**0.5
    d1, carry = np.log(forward(0.4) / 90) / s + s / 2, np.exp(-0.01 * 0.4)
    assert marked.black_delta == pytest.approx(-carry * norm.cdf(-d1))
    assert marked.black_vega == pytest.approx(100 * carry * norm.pdf(d1) * 0.4**0.5)
    assert (marked.vega, marked.parameters) == (model.vega, model.parameters)
    assert marked.min_variance_delta - marked.black_delta == pytest.approx(
        model.min_variance_delta - model.black_delta
    )
    assert fit.price(**option, greeks=["min_variance_delta"]).black_delta is None
    assert model.priced_from == "model"
    assert model.price == pytest.approx(
        smilefit.price("heston", fit.params, MARKET, **option).price
    )


def test_an_american_put_is_quantlibs_at_the_marked_volatility(fit):
    option = {"strike": 110.0, "maturity": 1.0, "type": "put", "exercise": "american"}
    found = fit.price(**option, greeks=["delta", "gamma", "vega"])
    today, count = ql.Date(4, 1, 2027), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(100),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, x, count)) for x in (0.01, 0.03)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), float(found.implied_vol), count)
        ),
    )
    theirs = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 110), ql.AmericanExercise(today, today + 365)
    )
    theirs.setPricingEngine(ql.QdFpAmericanEngine(process))
    up, down = (price(fit, option, spot=100 + h) for h in (0.1, -0.1))
    assert found.price == pytest.approx(theirs.NPV(), abs=1e-3)
    assert found.delta == pytest.approx((up - down) / 0.2, abs=1e-4)
    assert found.gamma == pytest.approx((up + down - 2 * found.price) / 0.01, rel=0.01)
    assert found.vega == fit.price(**option, greeks=["vega"], marks=False).vega


def test_at_expiry_an_option_is_its_payoff(fit):
    found = fit.price(strike=90, maturity=0, type=KINDS, greeks=["delta", "gamma", "theta"])
    assert found.price.tolist() == pytest.approx([10, 0, 1, 0])
    assert (found.delta.tolist(), found.gamma.tolist()) == ([1, 0, 0, 0], [0] * 4)
    assert np.isfinite(found.theta).all()


def test_far_strikes_have_a_volatility_and_no_warning(fit):
    found = fit.price(strike=[1e-3, 1, 1e4, 1e8], maturity=0.1, greeks=["delta", "gamma", "theta"])
    assert np.isfinite([found.implied_vol, found.price, found.gamma, found.theta]).all()
    assert found.warnings == []


def test_a_maturity_far_from_the_expiries_draws_a_warning(fit):
    assert codes_of(fit.price(strike=100, maturity=[0.001, 2.5])) == []
    assert codes_of(fit.price(strike=100, maturity=4)) == ["beyond_marks"]
    late = mark(vols(days=(91, 182)))
    assert codes_of(late.price(strike=100, maturity="1W")) == ["beyond_marks"]


def test_marks_can_be_insisted_on(fit):
    plain = smilefit.calibrate("heston", vols(), MARKET, method="local", initial=HESTON)
    assert fit.price(strike=100, maturity=1, marks=True).priced_from == "marks"
    with refused("no_marks", "marks"):
        plain.price(strike=100, maturity=1, marks=True)
    with refused("no_marks"):
        plain.surface()


def test_a_fit_that_is_kept_ready_follows_a_change_of_its_parameters(fit):
    option = {"strike": 100, "maturity": 1, "marks": False}
    first, calmer = price(fit, option), fit.params | {"theta": 0.01}
    copy = fit.model_copy(update={"params": calmer})
    assert price(copy, option) < first == price(fit, option)
    copy.params.update(fit.params)
    assert price(copy, option) == first == price(pickle.loads(pickle.dumps(fit)), option)


def test_saved_marks_price_the_same(tmp_path):
    fit = Earnings.fit(events=[{"time": Earnings.EVENT}])
    fit.save(tmp_path / "fit.json")
    loaded = smilefit.load(tmp_path / "fit.json")
    assert loaded.marks == fit.marks
    rolled = {"valuation_date": "2027-01-28"}
    assert (price(loaded, **rolled) == price(fit, **rolled)).all()
    assert "Marks over heston" in repr(loaded)
    assert len(repr(loaded.marks)) < 400


def test_the_surface_is_the_volatilities_at_its_strikes(fit):
    for table in (
        fit.surface(),
        fit.surface("delta", tenors=["1M", 0.7], levels=[-0.1, 0.5, 0.25]),
    ):
        t = np.array(table.maturities)[:, None]
        found = fit.price(strike=table.strikes, maturity=t, greeks=["black_delta"])
        assert found.implied_vol == pytest.approx(np.array(table.vols))
    assert found.black_delta * np.exp(0.01 * t) == pytest.approx(np.tile([0.9, 0.5, 0.25], (2, 1)))
    assert table.to_csv().splitlines()[0] == "tenor,maturity,forward,10P,ATM,25C"
    assert fit.surface().to_frame().loc["1Y", "90%"] == fit.price(strike=90, maturity=1).implied_vol
    with refused("invalid_value"):
        fit.surface("delta", levels=[25])
