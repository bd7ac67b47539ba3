"""Fits to vendors' files, as a desk would read them."""

import re
from functools import cache

import numpy as np
import pytest

from benchmarks import real_chains
from smilefit import calibrate, read_quotes
from tests.calibration.samples import has_warning
from tests.shared_data import shared_file

CBOE_2011 = "cboe_spx_2011-01-24_oldlayout.csv"
DATASHOP = "datashop_spx_2019-05-14.csv"
OPTIONMETRICS = "optionmetrics_spx_2020-12-01.csv"
BITCOIN = "deribit_btc_2020-05-21.csv"
NVDA = "optionsdx_nvda_2016-01_american.csv"
NVDA_DAYS = (4, 5, 6, 7, 8, 11, 12, 13, 14, 15, 19, 20, 21, 22, 25, 26, 27, 28, 29)


@cache
def chain(name, day=None):
    return read_quotes(shared_file(f"market-data/{name}"), valuation_date=day)


def test_feller_reaches_the_minimum_on_the_cboe_chain_of_2011():
    result = calibrate("heston", chain(CBOE_2011), feller=True)
    known = {"v0": 0.0256, "kappa": 3.054, "theta": 0.0713, "sigma": 0.6599, "rho": -0.962}
    assert result.params == pytest.approx(known, rel=3e-3)
    assert result.fit.iv_rmse <= calibrate("heston", chain(CBOE_2011), fixed=known).fit.iv_rmse


@pytest.mark.parametrize(
    ("name", "model", "controls"),
    [
        *((CBOE_2011, *case) for case in real_chains.CONSTRAINED),
        (OPTIONMETRICS, "heston", {"feller": True}),
    ],
)
def test_scipy_finds_nothing_better_near_a_constrained_fit(name, model, controls):
    result = calibrate(model, chain(name), **controls)
    assert real_chains.gain_by_scipy(result, **controls) < 1e-4
    assert not has_warning(result, "converged")


def test_morozov_follows_the_level_through_a_sell_off_and_steadies_the_structure():
    chains = [chain(NVDA, f"2016-01-{day:02}") for day in NVDA_DAYS]
    free = [calibrate("bates", each) for each in chains[:7]]
    held = real_chains.day_by_day(chains, method="local")
    assert max(abs(real_chains.mean_error(fit)) for fit in held) < 0.002
    assert real_chains.structural_movement(held[:7]) < real_chains.structural_movement(free) / 4
    seventh = calibrate("bates", chains[3], regularization={"prior": free[2].params})
    assert abs(real_chains.mean_error(seventh)) < 0.002
    assert seventh.fit.inside_spread > 0.85 * free[3].fit.inside_spread


@pytest.mark.parametrize(
    ("name", "model"), [(CBOE_2011, "heston"), (CBOE_2011, "bates"), (BITCOIN, "heston")]
)
def test_standard_errors_are_near_those_of_a_bootstrap_over_expiries(name, model):
    ratios = real_chains.errors_over_bootstrap(model, chain(name), resamples=30)
    assert 1 / 1.6 < np.median(ratios) < 1.6


def test_the_mean_reversion_of_a_dense_chain_is_as_uncertain_as_a_bootstrap_found():
    result = calibrate("bates", chain(DATASHOP))
    assert 0.62 / 1.6 < result.uncertainty.standard_errors["kappa"] < 0.62 * 1.6
    assert not has_warning(result, "too few expiries")


def test_a_fit_that_misses_the_money_is_poor_and_one_that_gives_up_the_wings_is_not():
    equal, vega = (
        calibrate("heston", chain(OPTIONMETRICS), weighting=w) for w in ("equal", "vega")
    )
    assert equal.fit.iv_rmse < vega.fit.iv_rmse
    assert equal.fit.atm_iv_rmse > 2 * vega.fit.atm_iv_rmse
    assert has_warning(equal, "at 17 days). Try it with weighting 'vega'")
    assert not has_warning(vega, "poor fit")
    assert has_warning(vega, "too few expiries (3)")


@pytest.mark.parametrize(
    ("name", "day", "asked", "words"),
    [
        (BITCOIN, None, {"model": "heston"}, "with model 'bates'"),
        (CBOE_2011, None, {"model": "heston", "feller": True}, "with model 'bates'"),
        (CBOE_2011, None, {"model": "heston", "bounds": {"sigma": [0.05, 0.2]}}, "without bounds"),
        (OPTIONMETRICS, None, {"model": "heston", "objective": "relative_price"}, "'implied_vol'"),
        (NVDA, "2016-01-07", {"model": "heston"}, "on the expiries beyond"),
    ],
)
def test_the_remedy_for_a_poor_fit_works(name, day, asked, words):
    result = calibrate(quotes=chain(name, day), **asked)
    (remedy,) = (text.partition("Try it")[2] for text in result.warnings if "poor fit" in text)
    assert words in remedy
    changed = {field: value for field, value in asked.items() if f"without {field}" not in remedy}
    changed |= dict(re.findall(r"with (\w+) '(\w+)'", remedy))
    if days := re.search(r"beyond (\S+) days", remedy):
        maturities = (expiry.maturity for expiry in result.expiries)
        changed["holdout_maturities"] = [t for t in maturities if 365 * t < float(days[1]) + 0.1]
    assert not has_warning(calibrate(quotes=chain(name, day), **changed), "poor fit")
