"""Among fits that are as good, the tame one."""

from functools import cache

import numpy as np
import pytest

import smilefit
from smilefit.models import MODELS
from tests.calibration.samples import BRIEF, METHODS, OBJECTIVES, fitting, synthetic
from tests.draws import HESTON, MARKET
from tests.notices import codes_of
from tests.shared_data import shared_file

KOU = {"vol": 0.2, "intensity": 0.06, "p_up": 0.4, "eta_up": 6, "eta_down": 4}
KOU_SWAP_VOL = (0.2**2 + 0.06 * 2 * (0.4 / 6**2 + 0.6 / 4**2)) ** 0.5
WILD = {"eta_up": 1.5, "eta_down": 0.5}
SEARCH_RANGES = {"eta_up": (1.5, 200), "eta_down": (0.5, 200)}
MARKS = {"term_structure": "by_part", "objective": "bid_ask"}


def noisy(model, params, seed=10):
    """Strikes near the money, whose noise hides how far a rare jump goes."""
    t = np.array([[0.1], [0.25], [0.5], [1.0]])
    options = {"strike": 100 * np.exp(np.linspace(-0.25, 0.2, 12) * t**0.5), "maturity": t}
    vols = smilefit.price(model, params, MARKET, **options).implied_vol
    vols = vols + np.random.default_rng(seed).normal(0, 0.003, vols.shape)
    options["type"] = np.where(options["strike"] < 100, "put", "call")
    flat = [
        smilefit.price("black_scholes", {"vol": vol}, MARKET, strike=k, maturity=t, type=kind).price
        for k, t, kind, vol in np.broadcast(*options.values(), vols)
    ]
    prices = np.reshape(flat, vols.shape)
    return {"quotes": options | {"bid": 0.98 * prices, "ask": 1.02 * prices}, "market": MARKET}


@cache
def rare_jumps():
    return noisy("kou", KOU)


def swap_vol(fit):
    swap = {"kind": "variance_swap", "maturity": 1}
    return smilefit.price_exotics(fit, products=[swap]).results[0].fair_variance ** 0.5


def has_min_variance_delta(fit):
    priced = fit.price(strike=fit.market.spot, maturity=0.5, greeks=["min_variance_delta"])
    return np.isfinite(priced.min_variance_delta)


@pytest.mark.parametrize(
    "controls",
    [
        *({"method": each, "method_options": BRIEF.get(each, {})} for each in METHODS),
        *({"objective": each, "method": "local"} for each in [*OBJECTIVES[1:], "bid_ask"]),
        *({"term_structure": each, "method": "local"} for each in ("shared", "by_part")),
        {"method": "local", "initial": WILD},
        {"method": "local", "regularization": {"prior": {"vol": 0.2}}},
    ],
    ids=str,
)
def test_noise_does_not_make_a_rare_jump_huge_unless_the_caller_bounds_it(controls):
    tame = smilefit.calibrate("kou", **rare_jumps(), **controls)
    free = smilefit.calibrate("kou", **rare_jumps(), **controls, bounds=SEARCH_RANGES)
    assert swap_vol(tame) == pytest.approx(KOU_SWAP_VOL, abs=0.01)
    assert swap_vol(free) > swap_vol(tame)
    assert tame.fit.objective < 1.03 * free.fit.objective
    assert "not_converged" not in codes_of(tame)


def test_noise_does_not_take_the_spots_variance_away():
    surface = noisy("kou", KOU, seed=2)
    assert has_min_variance_delta(smilefit.calibrate("kou", **surface))
    assert not has_min_variance_delta(smilefit.calibrate("kou", **surface, bounds=SEARCH_RANGES))


def test_fixed_values_and_a_firm_prior_stay_wild():
    fixed = smilefit.calibrate("kou", **rare_jumps(), fixed=WILD)
    pulled = smilefit.calibrate("kou", **rare_jumps(), regularization={"prior": WILD})
    assert fixed.params.items() >= WILD.items()
    assert pulled.params == pytest.approx(fixed.params, rel=0.01)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        ("kou", KOU | {"intensity": 0.2, "eta_up": 1.8, "eta_down": 0.7}),
        ("merton", {"vol": 0.2, "intensity": 0.3, "jump_mean": -0.7, "jump_std": 0.1}),
        ("heston", HESTON | {"rho": -0.99}),
    ],
)
def test_exact_prices_give_wild_parameters_back(model, params):
    fit = smilefit.calibrate(model, **synthetic(model, params))
    assert fit.params == pytest.approx(params, rel=1e-4)


def test_jumps_of_one_size_are_not_taken_where_unlike_ones_fit_as_well():
    comb = {"vol": 0.15, "intensity": 5.0, "jump_mean": -0.04, "jump_std": 0.001}
    surface = noisy("merton", comb)
    tame = smilefit.calibrate("merton", **surface)
    free = smilefit.calibrate("merton", **surface, fixed={"jump_std": 0.001})
    assert tame.params["jump_std"] > 0.3 * abs(tame.params["jump_mean"])
    assert tame.iv_rmse < 1.01 * free.iv_rmse


def test_a_correlation_that_hardly_matters_stays_off_its_bound():
    surface = noisy("heston", HESTON | {"sigma": 0.1, "rho": -1.0})
    tame = smilefit.calibrate("heston", **surface)
    free = smilefit.calibrate("heston", **surface, fixed={"rho": -0.999})
    assert tame.params["rho"] > -0.96
    assert tame.iv_rmse < 1.01 * free.iv_rmse


@pytest.mark.parametrize("model", [m.name for m in MODELS if m.tolls])
def test_the_slope_of_the_factor_is_right_all_over_the_box(model):
    space = fitting(model).space
    x = space.decode(np.random.default_rng(0).uniform(0.01, 0.99, (40, space.size)))
    factor, slope, _ = space.taming.expansion(x)
    assert factor == pytest.approx(space.taming.factor(x))
    for column, step in enumerate(1e-6 * np.eye(space.size)):
        change = space.taming.factor(x + step) - space.taming.factor(x - step)
        assert 2 * slope[:, column] == pytest.approx(change / 2e-6, rel=1e-3, abs=1e-6)


def test_the_swap_on_the_eve_of_apples_earnings_is_near_its_replication():
    path = shared_file("market-data/optionsdx_aapl_2016-01_earnings.csv")
    chain = smilefit.read_quotes(path, valuation_date="2016-01-26")
    fit = smilefit.calibrate("double_svjj_de", chain, **MARKS)
    assert 0.32 < swap_vol(fit) < 0.36


def test_the_density_of_a_closely_fitted_index_is_no_comb():
    chain = smilefit.read_quotes(shared_file("market-data/cboe_spx_2026-03-13_quotedata.csv"))
    fit = smilefit.calibrate("bates", chain, **MARKS)
    strikes = fit.market.spot * np.linspace(0.85, 1.15, 300)
    density = fit.price(strike=strikes, maturity=0.05, greeks=["gamma"]).gamma / strikes**2
    rises = np.diff(density[density > 1e-3 * density.max()]) > 0
    assert np.count_nonzero(np.diff(rises)) == 1
