"""Objectives, weights, constraints and the handling of bad quotes."""

from dataclasses import replace

import numpy as np
import pytest

import smilefit
from smilefit import calibrate, compare
from smilefit.calibration.objective.exact import reprice
from smilefit.models import find_model
from tests.calibration.samples import BRIEF, DAX, METHODS, fitting, synthetic
from tests.draws import HESTON, MARKET
from tests.notices import codes_of, notice_of, refused


def measures(result):
    market, model, market_iv, model_iv = (
        np.array([quote[name] for quote in result.quotes])
        for name in ("market_price", "model_price", "market_iv", "model_iv")
    )
    return {
        "implied_vol": np.mean((model_iv - market_iv) ** 2),
        "price": np.mean((model - market) ** 2),
        "relative_price": np.mean((model / market - 1) ** 2),
        "absolute_relative_price": np.mean(np.abs(model / market - 1)),
    }


def test_each_objective_is_what_it_says_and_wins_by_its_own_measure():
    names = ["implied_vol", "price", "relative_price", "absolute_relative_price"]
    results = {name: calibrate("heston", **DAX, objective=name) for name in names}
    for name, result in results.items():
        assert result.fit.objective == pytest.approx(measures(result)[name])
        assert min(names, key=lambda other: measures(results[other])[name]) == name
    assert results["price"].fit.price_mse == pytest.approx(results["price"].fit.objective)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("model", "controls"),
    [
        ("svsi_de", {}),
        ("nig_cir", {"objective": "relative_price"}),
        ("heston", {"feller": True, "objective": "absolute_relative_price"}),
        ("bates_cir", {"market": {"spot": 4468.17}}),
    ],
)
def test_the_analytic_slope_is_that_of_the_cost(model, controls):
    subject = fitting(model, DAX | controls)
    problem, point = subject.full, subject.space.centre()
    steps = 1e-6 * np.eye(subject.space.size)
    expected = (problem.costs(point + steps) - problem.costs(point - steps)) / 2e-6
    found = 2 * problem.quadratics(point).slope[0]
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-7 * np.abs(expected).max())


def test_weights():
    strike, vols = np.array([90.0, 100, 125]), np.array([0.3, 0.2, 0.25])
    quotes = {"strike": strike, "maturity": 1, "implied_vol": vols, "type": "call"}
    at_own_vol = [
        smilefit.price("black_scholes", {"vol": v}, MARKET, strike=k, maturity=1, greeks=["vega"])
        for k, v in zip(strike, vols, strict=True)
    ]
    mid, vega = (np.array([getattr(p, name) for p in at_own_vol]) for name in ("price", "vega"))
    widths = np.array([0.01, 0.02, 0.04])
    spreads = {"bid": mid - widths * vega, "ask": mid + widths * vega}

    def vol(extra, **controls):
        return calibrate("black_scholes", quotes | extra, MARKET, **controls).params["vol"]

    assert vol({"weight": [2, 0, 1]}) == pytest.approx(np.average(vols, weights=[2, 0, 1]))
    assert vol({}, weighting="vega") == pytest.approx(np.average(vols, weights=vega))
    assert vol(spreads, weighting="spread") == pytest.approx(np.average(vols, weights=widths**-2))
    assert vol({}, weighting="vega", objective="price") == pytest.approx(vols.mean(), abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_fixed_values_bounds_and_feller_hold(method):
    result = calibrate(
        "heston", **DAX, method=method, method_options=BRIEF.get(method, {}),
        fixed={"rho": -0.5}, bounds={"kappa": [0.5, 3]}, feller=True,
    )  # fmt: skip
    p = result.params
    assert p["rho"] == -0.5
    assert 0.5 <= p["kappa"] <= 3
    assert p["sigma"] ** 2 <= 2 * p["kappa"] * p["theta"] < 1.001 * p["sigma"] ** 2
    assert "rho" not in result.uncertainty.standard_errors
    assert "feller_violated" not in codes_of(result)


def test_feller_moves_the_other_parameters_when_sigma_is_fixed():
    p = calibrate("heston", **DAX, fixed={"sigma": 3}, feller=True).params
    assert 2 * p["kappa"] * p["theta"] >= 9


def test_with_everything_fixed_the_parameters_are_only_measured():
    result = calibrate("heston", **synthetic(), fixed=HESTON)
    assert (result.params, result.fit.iv_rmse) == (HESTON, pytest.approx(0, abs=1e-10))


def test_a_warm_start_is_used():
    cold = calibrate("bates", **DAX, method="local")
    warm = calibrate("bates", **DAX, method="local", initial=cold.params)
    assert warm.fit.evaluations < cold.fit.evaluations / 2
    assert warm.params == pytest.approx(cold.params, rel=1e-3)


def test_publish_if():
    good, poor = (
        calibrate("heston", **DAX, underlying="DAX", publish_if={"max_iv_rmse": limit})
        for limit in (0.02, 0.01)
    )
    assert (good.published, poor.published) == (True, False)
    assert notice_of(poor, "not_published")["field"] == "publish_if.max_iv_rmse"
    assert "not_published" not in codes_of(good)


def test_impossible_quotes_are_excluded_with_their_reasons():
    bad = {
        "expired": {"maturity": 0, "implied_vol": 0.2},
        "intrinsic": {"type": "call", "price": 10},
        "upper bound": {"type": "put", "price": 5000},
        "bid is above ask": {"type": "put", "bid": 12, "ask": 11},
        "not positive": {"implied_vol": -0.2},
        "decimals": {"implied_vol": 31},
        "weight is 0": {"implied_vol": 0.9, "weight": 0},
    }
    quotes = DAX["quotes"] + [{"strike": 4000, "maturity": 0.5} | quote for quote in bad.values()]
    result = calibrate("heston", quotes, DAX["market"], method="local")
    assert [quote["index"] for quote in result.excluded] == list(range(48, 55))
    assert all(words in quote["reason"] for words, quote in zip(bad, result.excluded, strict=True))
    assert result.params == calibrate("heston", **DAX, method="local").params
    assert notice_of(result, "quotes_excluded")["values"] == {"count": 7}


def test_a_weight_of_zero_is_no_cause_for_a_warning():
    quotes = [*DAX["quotes"], DAX["quotes"][0] | {"weight": 0}]
    result = calibrate("heston", quotes, DAX["market"], method="local")
    assert "zero_weight_quotes" in codes_of(result, "info")
    assert "quotes_excluded" not in codes_of(result)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_failed_model_price_never_lowers_the_objective():
    subject = fitting("black_scholes")
    surface = subject.goal.grids.surface
    for vol in (0.01, 100.0):
        pricing = reprice(find_model("black_scholes"), {"vol": vol}, surface)
        assert np.isnan(pricing.iv).any()
        assert (np.abs(pricing.iv_errors) >= np.minimum(np.abs(vol - surface.iv), 5) - 1e-6).all()
    sure = reprice(find_model("black_scholes"), {"vol": 0.3}, surface)
    doubtful, norm = (
        replace(sure, price_error=sure.price_error + 1e-4),
        fitting("heston", objective="price").norm,
    )
    assert (np.abs(doubtful.errors(norm)) > np.abs(sure.errors(norm))).all()


@pytest.mark.parametrize(
    ("controls", "code", "field"),
    [
        ({"fixed": {"kapa": 1}}, "unknown_name", "fixed"),
        ({"fixed": {"rho": 2}}, "invalid_value", "fixed.rho"),
        ({"bounds": {"kappa": [3, 1]}}, "invalid_value", "bounds.kappa"),
        ({"bounds": {"v0": [-1, 1]}}, "invalid_value", "bounds.v0"),
        (
            {"bounds": {"kappa": [1, 3]}, "initial": {"kappa": 5}},
            "conflicting_fields",
            "initial.kappa",
        ),
        (
            {"fixed": {"kappa": 1, "theta": 0.04, "sigma": 1}, "feller": True},
            "conflicting_fields",
            "fixed",
        ),
        (
            {"bounds": {"kappa": [1, 2], "theta": [0.01, 0.04], "sigma": [1, 2]}, "feller": True},
            "conflicting_fields",
            "bounds",
        ),
        ({"holdout_maturities": [0.3]}, "invalid_value", "holdout_maturities[0]"),
        ({"weighting": "spread"}, "missing_field", "weighting"),
        ({"initial": "latest"}, "invalid_value", "initial"),
        ({"regularization": {"prior": {}}}, "missing_field", "regularization.prior"),
        ({"quotes": [{"strike": 100, "maturity": 1, "price": 5}]}, "missing_field", "quotes[0]"),
        (
            {"quotes": [{"strike": 4e3, "maturity": 1, "implied_vol": 25}]},
            "no_usable_quotes",
            "quotes",
        ),
    ],
)
def test_bad_requests_are_refused(controls, code, field):
    with refused(code, field):
        calibrate("heston", **DAX | controls)


def test_a_misspelt_parameter_gets_a_suggestion():
    with refused("unknown_name", "fixed") as caught:
        compare(["merton", "heston"], **DAX, fixed={"kapa": 1})
    assert "'kappa'" in str(caught.value)


def test_a_comparison_ranks_by_each_criterion_and_outlives_a_failure():
    result = compare(
        ["black_scholes", "heston", "bates", "bns"], **DAX, method="local",
        holdout_maturities=[0.4583], fixed={"rho": -2.0}, rank_by="bic",
    )  # fmt: skip
    assert [failure.model for failure in result.failed] == ["heston", "bates"]
    assert [failure.error_code for failure in result.failed] == ["invalid_value"] * 2
    assert "rho" in result.failed[0].error
    bns, black_scholes = result.ranking
    assert bns.ranks == {"error": 1, "aic": 1, "bic": 1, "out_of_sample": 1}
    assert black_scholes.aic == pytest.approx(42 * np.log(black_scholes.fit.objective) + 2)
    assert bns.bic - bns.aic == pytest.approx(4 * (np.log(42) - 2))


def test_dividends_need_a_rate_that_is_not_the_models_own():
    market = {"spot": 4468.17, "dividends": [{"maturity": 0.3, "amount": 20}]}
    with pytest.raises(smilefit.InputError, match=r"market\.rate"):
        calibrate("bates_cir", DAX["quotes"], market)
