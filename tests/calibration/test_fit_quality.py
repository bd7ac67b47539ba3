"""Best known fits, and known parameters, with no starting point."""

import numpy as np
import pytest

from benchmarks.best_fits import BEST
from benchmarks.recovery import SETS, recover
from benchmarks.surfaces import from_model, grid
from smilefit import calibrate, compare
from smilefit.models import MODELS
from smilefit.models.catalogue import nested_in
from tests.calibration.samples import DAX, METHODS, synthetic, true_rmse
from tests.draws import BATES

CASES = {case["name"]: case for case in SETS}


def test_all_models_reach_their_best_and_none_is_worse_than_one_nested_in_it():
    result = compare("all", **DAX)
    errors = {entry.model: entry.fit.iv_rmse for entry in result.ranking}
    assert list(errors.values()) == sorted(errors.values())
    for model in MODELS:
        if model in MODELS[:24]:  # the richer ones have no independent best fit
            assert errors[model.name] < 1.005 * BEST["surface_dax_48.csv"][model.name], model
        for nested in nested_in(model):
            # The larger model's search range stops just short of the limit.
            assert errors[model.name] < errors[nested.model.name] * (1 + 1e-5), model


def test_a_comparison_gives_the_fits_that_its_models_get_alone():
    for entry in compare(["merton", "heston", "bates"], **DAX).ranking:
        assert entry.params == calibrate(entry.model, **DAX).params


@pytest.mark.parametrize("seed", range(10))
def test_merton_finds_its_narrow_best_basin_on_every_seed(seed):
    assert (
        calibrate("merton", **DAX, seed=seed).fit.iv_rmse
        < 1.005 * BEST["surface_dax_48.csv"]["merton"]
    )


@pytest.mark.parametrize(
    "name",
    [
        "heston-3",
        "heston-7",
        "bates-1",
        "bates-10",
        "bns-2",
        "bns-7",
        "nig_cir-1",
        "nig_cir-8",
        "three-phase-svsi",
    ],
)
def test_auto_recovers_the_papers_parameters(name):
    assert recover(CASES[name])[1] < 1e-4


@pytest.mark.parametrize("method", METHODS[1:])
def test_each_method_recovers_bates(method):
    assert recover(CASES["bates-5"], method=method)[1] < 1e-3


@pytest.mark.parametrize(("model", "theirs"), [("bates", 1.55e-3), ("bates_cir", 2.41e-3)])
def test_beats_peeraparp_and_sattayatham_with_two_expiries_held_out(model, theirs):
    result = calibrate(model, **DAX, holdout_maturities=[0.1139, 1.4556])
    inside, outside = result.fit, result.out_of_sample
    assert (inside.quotes_used, outside.quotes_used) == (36, 12)
    total = 36 * inside.iv_rmse**2 + 12 * outside.iv_rmse**2
    assert total == pytest.approx(48 * true_rmse(result, DAX) ** 2)
    assert total < theirs


def test_black_scholes_is_the_mean_volatility_even_where_prices_are_vanishingly_small():
    vols = np.array([0.9, 0.6, 0.2, 0.1, 0.1, 0.1, 0.1, 0.3])
    quotes = {
        "strike": [50, 70, 95, 100, 101, 102, 104, 130],
        "maturity": 0.02,
        "implied_vol": vols,
    }
    result = calibrate("black_scholes", quotes, {"spot": 100})
    assert result.params["vol"] == pytest.approx(vols.mean(), rel=1e-6)
    assert result.fit.iv_rmse == pytest.approx(vols.std(), abs=1e-9)


def test_quotes_with_vanishing_prices_do_not_stall_the_descent():
    params = {"v0": 0.005, "kappa": 1.3, "a": 2.0, "b": 2.2, "rho": -1.2}
    options = grid(range(70, 131, 5), [2 / 365, 0.02, 0.1])
    result = calibrate("bns", **from_model("bns", params, {"spot": 100}, options))
    assert min(quote["market_price"] for quote in result.quotes) < 1e-50
    assert result.params == pytest.approx(params, rel=1e-4)


@pytest.mark.parametrize("given", ["price", "implied_vol"])
def test_bates_cir_standing_alone_learns_its_rates_from_the_quotes(given):
    rates = {"r0": 0.07, "rate_kappa": 0.8, "rate_theta": 0.03, "rate_sigma": 0.3}
    surface = synthetic("bates_cir", BATES | rates, {"spot": 100.0}, (0.1, 0.5, 1, 2, 5))
    result = calibrate("bates_cir", **surface, fixed=BATES, method="local")
    if given == "implied_vol":
        quotes = [
            {"strike": q["strike"], "maturity": q["maturity"], given: q["market_iv"]}
            for q in result.quotes
        ]
        result = calibrate("bates_cir", quotes, surface["market"], fixed=BATES, method="local")
    assert result.params == pytest.approx(BATES | rates, rel=1e-4)
    assert result.fit.iv_rmse < 1e-8
