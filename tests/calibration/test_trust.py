"""Standard errors, rival minima and notices."""

import numpy as np
import pytest
from scipy import stats

import smilefit
from benchmarks.stability import coverage
from smilefit import calibrate
from tests.calibration.samples import DAX, synthetic
from tests.draws import HESTON, MARKET
from tests.notices import codes_of, notice_of

CALM = HESTON | {"sigma": 0.3}


def test_95_percent_intervals_cover_the_truth():
    assert all(0.9 <= share <= 0.99 for share in coverage(200).values())


def test_a_single_volatility_has_the_standard_error_of_a_mean():
    vols = np.random.default_rng(0).normal(0.2, 0.01, 48)
    quotes = [q | {"implied_vol": vol} for q, vol in zip(DAX["quotes"], vols, strict=True)]
    result = calibrate("black_scholes", quotes, DAX["market"])
    expected = vols.std(ddof=1) / 48**0.5 * stats.t.ppf(0.975, 48) / 1.95996
    assert result.uncertainty.standard_errors["vol"] == pytest.approx(expected, rel=1e-4)


def test_errors_that_each_expiry_shares_count_once():
    shifts = np.random.default_rng(0).normal(0, 0.01, (20, 1))
    quotes = {
        "strike": np.linspace(90, 110, 40),
        "maturity": np.linspace(0.2, 2, 20)[:, None],
        "implied_vol": 0.2 + shifts,
    }
    result = calibrate("black_scholes", quotes, MARKET)
    expected = shifts.std() / 20**0.5
    assert result.uncertainty.standard_errors["vol"] == pytest.approx(expected, rel=0.1)
    assert "few_expiries" not in codes_of(result)


def test_intervals_cover_the_truth_when_errors_run_together():
    assert all(0.85 <= share <= 0.99 for share in coverage(100, together=True).values())


def test_a_lone_smile_is_resampled_in_runs_of_strikes():
    strike = np.linspace(80, 120, 300)
    vols = 0.2 + 0.01 * np.sin(strike / 4)
    result = calibrate(
        "black_scholes", {"strike": strike, "maturity": 1, "implied_vol": vols}, MARKET
    )
    assert result.uncertainty.standard_errors["vol"] > 4 * vols.std() / 300**0.5
    assert notice_of(result, "few_expiries")["values"] == {"count": 1}


def test_the_error_at_the_money_is_over_the_quotes_nearest_to_the_forwards():
    result = calibrate("heston", **DAX, holdout_maturities=[0.2083])
    errors = {True: [], False: []}
    for expiry in result.expiries:
        smile = [quote for quote in result.quotes if quote["maturity"] == expiry.maturity]
        nearest = min(smile, key=lambda quote: abs(np.log(quote["strike"] / expiry.forward)))
        errors[expiry.held_out].append(abs(nearest["model_iv"] - nearest["market_iv"]))
        assert expiry.atm_iv_rmse == pytest.approx(errors[expiry.held_out][-1])
    assert result.fit.atm_iv_rmse == pytest.approx(np.mean(np.square(errors[False])) ** 0.5)
    assert [result.out_of_sample.atm_iv_rmse] == pytest.approx(errors[True])


def test_a_stored_result_without_the_optional_figures_loads():
    result = calibrate("heston", **DAX, method="local", regularization={"prior": HESTON})
    stored = result.model_dump(mode="json")
    for errors in (stored["fit"], *stored["expiries"]):
        del errors["atm_iv_rmse"]
    del stored["regularization"]["held_loosely"], stored["regularization"]["mean_iv_error"]
    loaded = type(result).model_validate(stored)
    assert (loaded.fit.atm_iv_rmse, loaded.params) == (None, result.params)


def test_a_quote_with_next_to_no_weight_makes_no_fit_poor():
    quotes = {"strike": [90, 100, 140], "maturity": 1, "implied_vol": [0.2, 0.2, 0.5]}
    equal, light = (
        calibrate("black_scholes", quotes | {"weight": [1, 1, weight]}, MARKET)
        for weight in (1, 1e-4)
    )
    assert light.fit.iv_rmse > equal.fit.iv_rmse
    assert ["poor_fit" in codes_of(each) for each in (equal, light)] == [True, False]


def test_correlations_and_errors_by_expiry():
    result = calibrate("heston", **DAX)
    matrix = np.array([list(row.values()) for row in result.uncertainty.correlation.values()])
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert np.diag(matrix).tolist() == [1] * 5
    assert np.mean([expiry.iv_rmse**2 for expiry in result.expiries]) == pytest.approx(
        result.fit.iv_rmse**2
    )
    assert result.fit.inside_spread is None


def test_a_sound_fit_has_no_warning_and_lies_inside_the_spreads():
    result = calibrate("heston", **synthetic(params=CALM, spread=0.01))
    assert (result.warnings, result.alternatives, result.fit.inside_spread) == ([], [], 1)
    assert result.quotes[5]["bid_iv"] < result.quotes[5]["model_iv"] < result.quotes[5]["ask_iv"]


def test_the_share_inside_the_spread_counts_the_quotes():
    result = calibrate("black_scholes", **synthetic(spread=0.03))
    inside = [quote["bid"] <= quote["model_price"] <= quote["ask"] for quote in result.quotes]
    assert 0 < result.fit.inside_spread == np.mean(inside) < 1


def test_one_expiry_identifies_no_mean_reversion():
    result = calibrate("bates", **DAX | {"quotes": DAX["quotes"][18:24]})
    assert {"single_expiry", "underdetermined"} <= set(codes_of(result, "warning"))
    assert notice_of(result, "underdetermined")["values"] == {"count": 6, "free_parameters": 8}
    assert set(result.uncertainty.standard_errors.values()) == {None}


def test_rival_minima_come_with_their_difference_in_delta():
    result = calibrate("merton", **DAX)
    (rival,) = result.alternatives
    assert result.fit.iv_rmse < rival.iv_rmse < 1.1 * result.fit.iv_rmse
    options = {name: [quote[name] for quote in DAX["quotes"]] for name in ("strike", "maturity")}
    own, other = (
        smilefit.price("merton", params, DAX["market"], **options).delta
        for params in (result.params, rival.params)
    )
    assert rival.max_delta_difference == pytest.approx(np.abs(own - other).max(), abs=1e-9)
    assert notice_of(result, "rival_fits")["values"] == {
        "max_delta_difference": rival.max_delta_difference
    }


def test_jump_sizes_are_not_identified_without_jumps():
    result = calibrate("bates", **synthetic(), fixed={"intensity": 0}, method="local")
    assert notice_of(result, "not_identified")["values"]["parameters"] == ["jump_mean", "jump_std"]
    errors = result.uncertainty.standard_errors
    assert errors["jump_mean"] is None
    assert errors["v0"] < 1e-6


def test_bounds_feller_and_a_poor_fit_draw_notices_and_the_warning_comes_first():
    result = calibrate("heston", **DAX, bounds={"kappa": [0.1, 1]})
    assert (result.notices[0].code, codes_of(result, "warning")) == ("poor_fit", ["poor_fit"])
    assert notice_of(result, "parameters_at_bound")["values"]["sides"] == {"kappa": "upper"}
    feller = notice_of(result, "feller_violated")
    assert (feller["severity"], feller["field"]) == ("info", "params.sigma")
    assert result.warnings == [each.message for each in result.notices]


@pytest.mark.parametrize("both_sides", [False, True])
def test_quotes_that_contradict_the_carry_draw_a_warning(both_sides):
    strike = np.arange(80.0, 121, 2)
    kind = np.array([["call"], ["put"]]) if both_sides else np.where(strike < 100, "put", "call")
    options = {"strike": strike, "maturity": 1, "type": kind}
    quotes = options | {"price": smilefit.price("heston", CALM, MARKET, **options).price}
    wrong, right = (
        calibrate("heston", quotes, MARKET | {"dividend_yield": dividend}, method="local")
        for dividend in (0.025, 0.01)
    )
    carry = notice_of(wrong, "carry_contradicted")
    assert (carry["severity"], carry["field"]) == ("warning", "market")
    assert carry["values"]["call_less_put"] > 0
    assert "carry_contradicted" not in codes_of(right)


@pytest.mark.parametrize("form", ["rounded", "zero_bid"])
def test_quotes_that_barely_determine_a_volatility_are_named(form):
    options = {"strike": np.array([72.0, 95, 100, 105]), "maturity": 0.03, "type": "put"}
    prices = smilefit.price("heston", CALM, MARKET, **options).price
    values = {"price": np.maximum(prices.round(4), 1e-4)}
    if form == "zero_bid":
        values = {"bid": np.floor(prices * 100) / 100, "ask": np.ceil(prices * 100) / 100}
    by_vol, by_price = (
        calibrate("black_scholes", options | values, MARKET, objective=objective)
        for objective in ("implied_vol", "price")
    )
    assert notice_of(by_vol, "vague_quotes")["field"] == "quotes[0]"
    assert "vague_quotes" not in codes_of(by_price)
