"""Marks on made-up chains, whose true surface is known."""

import numpy as np
import pytest
from scipy.optimize import minimize

import smilefit
from smilefit.calibration.marking import interior_point
from tests.marks import chains
from tests.marks.chains import HESTON, MARKET, is_free_of_arbitrage, mark, spreads, ssvi, vols
from tests.notices import codes_of, notice_of, refused


def column(fit, name):
    return np.array([quote[name] for quote in fit.quotes])


def terms(quotes):
    return {name: quotes[name] for name in ("strike", "maturity", "type")}


def test_every_quote_is_priced_inside_its_spread():
    quotes = spreads(vols(), half=0.0005)
    fit = mark(quotes)
    priced = fit.price(**terms(quotes))
    assert ((quotes["bid"] <= priced.price) & (priced.price <= quotes["ask"])).all()
    assert (fit.marks.inside_spread, fit.marks.outvoted, priced.priced_from) == (1, [], "marks")
    assert priced.price == pytest.approx(column(fit, "marked_price"), rel=1e-12)
    assert priced.implied_vol == pytest.approx(column(fit, "marked_iv"), rel=1e-12)
    assert fit.inside_spread < 0.5
    assert codes_of(fit, "warning") == []
    assert is_free_of_arbitrage(fit)


@pytest.mark.parametrize("given", [lambda quotes: quotes, chains.prices], ids=["vols", "prices"])
def test_quotes_without_spreads_are_met_and_so_is_what_lies_between(given):
    fit, between = mark(given(vols(strikes=15))), vols(strikes=14, reach=(-2.8, 1.8))
    assert fit.marks.inside_spread is None
    assert fit.marks.iv_max_error < 1e-4
    assert fit.price(**terms(between)).implied_vol == pytest.approx(
        between["implied_vol"], abs=2e-4
    )


def test_noisy_prices_are_smoothed():
    quotes = vols(days=(30, 91), strikes=150)
    noise = 0.004 * np.random.default_rng(1).normal(size=300)
    fit = mark(chains.prices(quotes, noise))
    assert np.std(column(fit, "marked_iv") - quotes["implied_vol"]) < 0.4 * noise.std()
    assert len(fit.marks.outvoted) < 10


def test_three_quotes_an_expiry_take_their_wings_from_the_model():
    def heston(k, t):
        options = {"strike": chains.forward(t) * np.exp(k), "maturity": t}
        return smilefit.price("heston", HESTON, MARKET, **options).implied_vol

    few = vols(chains.DAYS[2:], 3, heston, (-0.7, 0.7))
    wide = vols(chains.DAYS[2:], 9, heston, (-4, 2.5))
    assert mark(few).price(**terms(wide)).implied_vol == pytest.approx(
        wide["implied_vol"], rel=0.005
    )


@pytest.mark.parametrize(
    ("days", "strikes"),
    [((30,), 1), ((30,), 400), (np.arange(1, 121) * 3.0, 5), ((0.02, 1, 8), 25)],
)
def test_any_number_of_expiries_and_strikes(days, strikes):
    fit = mark(spreads(vols(days, strikes)))
    assert fit.marks.inside_spread == 1
    assert len(fit.marks.smiles) == len(days)
    assert is_free_of_arbitrage(fit, points=100)


def test_the_model_leaves_out_the_shortest_expiries_and_is_otherwise_the_plain_fit():
    quotes = vols()
    longer = {name: cells[quotes["maturity"] > 0.02] for name, cells in quotes.items()}
    fit, plain = mark(quotes), smilefit.calibrate("heston", longer, MARKET, method="local")
    assert (fit.params, fit.iv_rmse, plain.marks) == (plain.params, plain.iv_rmse, None)
    assert fit.marks.quotes_used == len(fit.quotes) == fit.fit.quotes_used + 21
    assert "marked_iv" not in plain.quotes[0]


def test_quotes_that_contradict_the_others_are_outvoted_and_listed():
    quotes, wrong = vols(strikes=41), [50, 100, 101, 180, 270]
    true = quotes["implied_vol"].copy()
    quotes["implied_vol"][wrong] += [0.05, -0.04, -0.04, 0.3, 0.02]
    fit = mark(spreads(quotes, half=np.where(np.isin(np.arange(true.size), wrong), 1e-5, 0.001)))
    assert fit.marks.outvoted == wrong
    assert notice_of(fit, "quotes_outvoted")["values"]["count"] == 5
    assert column(fit, "marked_iv") == pytest.approx(true, abs=0.0018)


def test_an_expiry_out_of_calendar_order_gives_way():
    quotes = vols(days=(28, 29, 30, 31, 32))
    is_low = quotes["maturity"] == 30 / 365
    quotes["implied_vol"][is_low] *= 0.7
    fit = mark(spreads(quotes))
    assert fit.marks.outvoted == np.flatnonzero(is_low).tolist()
    assert "many_quotes_outvoted" in codes_of(fit, "warning")
    assert is_free_of_arbitrage(fit)


@pytest.mark.parametrize("seed", range(16))
def test_wild_chains_are_marked_free_of_arbitrage(seed):
    fit = mark(chains.wild_chain(np.random.default_rng(seed)), fixed={"kappa": 2, "sigma": 0.5})
    assert "marks_have_arbitrage" not in codes_of(fit)
    assert is_free_of_arbitrage(fit, points=200)


def test_a_held_out_expiry_is_held_out_of_the_marks():
    fit = mark(vols(), holdout_maturities=[91 / 365])
    errors = (column(fit, "marked_iv") - column(fit, "market_iv"))[column(fit, "held_out")]
    assert len(fit.marks.smiles) == 6
    assert 1e-5 < np.abs(errors).mean() < 0.006


def test_each_expiry_reports_its_volatility_and_skew_at_the_money():
    for smile in mark(vols()).marks.smiles:
        low, atm, high = ssvi(np.array([-1e-5, 0, 1e-5]), smile.maturity)
        assert smile.atm_vol == pytest.approx(atm, abs=5e-5)
        assert smile.skew == pytest.approx((high - low) / 2e-5, rel=0.01)


def test_a_remark_starts_from_the_earlier_fit_and_follows_the_quotes():
    first = smilefit.mark(spreads(vols()), MARKET, model="heston")
    moved = spreads(vols(smile=lambda k, t: ssvi(k, t, 0.21, -0.65)), seed=1)
    again = smilefit.mark(moved, MARKET, model="heston", initial=first)
    assert [stage.name for stage in again.stages] == ["local"]
    assert again.marks.inside_spread == 1
    assert column(again, "marked_iv") == pytest.approx(column(mark(moved), "marked_iv"), abs=3e-4)


def test_publish_if_tests_the_marks():
    quotes, strict = spreads(vols()), {"min_inside_spread": 0.99, "max_iv_rmse": 0.002}
    assert mark(quotes, underlying="X", publish_if=strict).published
    plain = smilefit.calibrate(
        "heston", quotes, MARKET, method="local", underlying="X", publish_if=strict
    )
    assert (plain.published, codes_of(plain).count("not_published")) == (False, 2)
    bare = mark(vols(), underlying="X", publish_if={"min_inside_spread": 0.5})
    assert notice_of(bare, "not_published")["field"] == "publish_if.min_inside_spread"
    with refused("missing_field"):
        mark(quotes, publish_if={})


def test_a_model_with_its_own_short_rate_marks_on_its_own_forwards():
    quotes = spreads(vols(days=(30, 365)))
    fit = smilefit.mark(quotes, {"spot": 100}, model="svsi", method="local", time_limit=0.2)
    assert fit.price(**terms(quotes)).price == pytest.approx(column(fit, "marked_price"))


def test_reading_options_are_refused_beside_a_market():
    with refused("conflicting_fields", "spot"):
        smilefit.mark(vols(), MARKET, spot=101)


def test_the_solver_agrees_with_scipy_on_a_small_curved_problem():
    """The point of the unit disc nearest to (2, 1), with a price on y under 0.8."""
    eye = interior_point.Rows.of(2, np.array([[0], [1]]), 1.0)
    y = interior_point.Rows.of(2, np.array([[1]]), 1.0)

    def disc(x):
        rows = interior_point.Rows.of(2, np.array([[0, 1]]), -2 * x)
        return interior_point.Conditions(rows, np.array([-1 - x @ x]), np.array([1e4]), 0.03, 0.1)

    squares = [interior_point.Squares(eye, np.array([2.0, 1.0]), np.full(2, 30.0))]
    hinge = interior_point.Conditions(y, np.array([0.8]), np.array([3.0]))
    ours = interior_point.solve(interior_point.Programme(squares, [hinge], disc), np.zeros(2), True)
    theirs = minimize(
        lambda x: 15 * np.sum((x - [2, 1]) ** 2) + 3 * max(0.8 - x[1], 0),
        [0, 0],
        constraints={"type": "ineq", "fun": lambda x: 1 - x @ x},
    )
    assert ours == pytest.approx(theirs.x, abs=5e-3)
