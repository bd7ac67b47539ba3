"""Fits to vendors' files, as a desk would read them."""

import json
from datetime import timedelta
from functools import cache, partial

import numpy as np
import pytest

from benchmarks import market_fits, real_chains
from smilefit import calibrate, read_quotes
from smilefit.market import YEAR
from smilefit.pricing.request import PriceRequest
from tests.draws import column
from tests.notices import codes_of, notice_of
from tests.pricing.fits import from_fit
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


def fitted(name, model, **controls):
    """Several tests look at the same fit, which is made once."""
    return _fitted(name, model, json.dumps(controls, sort_keys=True))


@cache
def _fitted(name, model, controls):
    return calibrate(model, chain(name), **json.loads(controls))


def test_feller_reaches_the_minimum_on_the_cboe_chain_of_2011():
    result = fitted(CBOE_2011, "heston", feller=True)
    known = {"v0": 0.0256, "kappa": 3.054, "theta": 0.0713, "sigma": 0.6599, "rho": -0.962}
    assert result.params == pytest.approx(known, rel=3e-3)
    assert result.fit.iv_rmse <= fitted(CBOE_2011, "heston", fixed=known).fit.iv_rmse


@pytest.mark.parametrize(
    ("name", "model", "controls"),
    [
        *((CBOE_2011, *case) for case in real_chains.CONSTRAINED),
        (OPTIONMETRICS, "heston", {"feller": True}),
    ],
)
def test_scipy_finds_nothing_better_near_a_constrained_fit(name, model, controls):
    result = fitted(name, model, **controls)
    assert real_chains.gain_by_scipy(result, **controls) < 1e-4
    assert "not_converged" not in codes_of(result)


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
    result = fitted(DATASHOP, "bates")
    assert 0.62 / 1.6 < result.uncertainty.standard_errors["kappa"] < 0.62 * 1.6
    assert "few_expiries" not in codes_of(result)


def test_a_fit_that_misses_the_money_is_poor_and_one_that_gives_up_the_wings_is_not():
    equal, vega = (fitted(OPTIONMETRICS, "heston", weighting=w) for w in ("equal", "vega"))
    assert equal.fit.iv_rmse < vega.fit.iv_rmse
    assert equal.fit.atm_iv_rmse > 2 * vega.fit.atm_iv_rmse
    poor = notice_of(equal, "poor_fit")
    assert (poor["severity"], poor["field"]) == ("warning", "term_structure")
    assert round(365 * poor["values"]["worst_maturity"]) == 17
    assert poor["values"]["or_changes"] == {"weighting": "vega"}
    assert "poor_fit" not in codes_of(vega)
    assert notice_of(vega, "few_expiries")["values"] == {"count": 3}


@pytest.mark.parametrize(
    ("name", "asked", "change"),
    [
        (BITCOIN, {"model": "heston"}, ("term_structure", "by_part")),
        (
            BITCOIN,
            {"model": "black_scholes", "term_structure": "by_part"},
            ("model", "double_svjj_de"),
        ),
        (CBOE_2011, {"model": "heston", "bounds": {"sigma": [0.05, 0.2]}}, ("bounds", None)),
    ],
)
def test_the_remedy_for_a_poor_fit_works(name, asked, change):
    changes = notice_of(fitted(name, **asked), "poor_fit")["values"]["changes"]
    assert change in changes.items()
    changed = {field: value for field, value in (asked | changes).items() if value is not None}
    assert "poor_fit" not in codes_of(fitted(name, **changed))


@pytest.mark.parametrize(
    ("name", "bates", "richest", "inside"),
    [(CBOE_2011, 0.48, 0.21, 0.96), (OPTIONMETRICS, 0.59, 0.11, 0.94), (BITCOIN, 1.67, 0.81, 0.91)],
)
def test_fits_with_paces_reprice_the_market(name, bates, richest, inside):
    fit = partial(fitted, name, term_structure="by_part")
    assert 100 * fit("bates").fit.iv_rmse < bates
    assert 100 * fit("double_svjj_de").fit.iv_rmse < richest
    assert fit("double_svjj_de", objective="bid_ask").fit.inside_spread > inside


@pytest.mark.parametrize("term_structure", ["none", "by_part"])
@pytest.mark.parametrize("name", ["cboe_spy_2023-09-14.csv", DATASHOP, OPTIONMETRICS])
def test_a_good_fit_of_an_ordinary_chain_has_no_warning(name, term_structure):
    result = fitted(name, "bates", term_structure=term_structure)
    assert codes_of(result, "warning") == []
    assert "feller_violated" in codes_of(result, "info")


def test_paces_are_no_overfit():
    assert market_fits.held_out_ratio("bates", chain("cboe_spx_2020-03-20_quotedata.dat")) < 0.65


def test_a_fit_with_paces_reprices_its_quotes_and_its_theta_is_the_decay():
    quotes = chain(CBOE_2011)
    result = fitted(CBOE_2011, "bates", term_structure="by_part")
    options = [quote.model_dump(include={"type", "strike", "expiry"}) for quote in quotes.quotes]

    def priced(**fields):
        paces = PriceRequest(calibration="a", options=options, paces=result.paces).paces
        fit = {"model": "bates", "params": result.params, "paces": paces}
        return from_fit(result.market, options, **fit, **fields)

    today, step = priced(greeks=["theta"]), timedelta(seconds=5)
    assert column(today, "price") == pytest.approx([q["model_price"] for q in result.quotes], 1e-9)
    later = priced(market={"valuation_date": result.market.valuation_date + step})
    decay = (column(later, "price") - column(today, "price")) / (step / YEAR)
    assert column(today, "theta") == pytest.approx(decay, rel=1e-3, abs=1e-3)
