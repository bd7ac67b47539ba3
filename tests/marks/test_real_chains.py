"""Marks on vendors' files, held against their own bids and asks."""

import numpy as np
import pytest

import smilefit
from tests.marks.chains import is_free_of_arbitrage
from tests.notices import codes_of
from tests.shared_data import shared_file


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("cboe_spy_2023-09-14.csv", 0.99),
        ("spy_2024-06-14.csv", 0.94),
        ("cboe_spx_2026-03-13_quotedata.csv", 0.99),
        ("deribit_btc_2020-05-21.csv", 0.99),
    ],
)
def test_the_screens_own_quotes_are_priced_inside_their_spreads(name, least):
    chain = smilefit.read_quotes(shared_file(f"market-data/{name}"), filters={"min_days": 0})
    fit, quotes = smilefit.mark(chain), chain.to_frame()
    terms = {name: quotes[name] for name in ("strike", "maturity", "type")}
    found = fit.price(**terms, exercise=chain.exercise, greeks=()).price
    bid, ask = (
        quotes["american_" * (chain.exercise == "american") + side] for side in ("bid", "ask")
    )
    assert np.mean((bid <= found) & (found <= ask)) >= least
    assert codes_of(fit, "warning") == ["rough_densities"] * (least < 0.99)
    assert is_free_of_arbitrage(fit, points=150)


def test_fx_by_delta_is_met():
    conventions = {"delta_convention": "spot", "atm": "delta_neutral"}
    file = shared_file("market-data/volmatrix_eurusd_2017-09-29_delta.csv")
    fit = smilefit.mark(file, spot=1.18, rate=0.013, dividend_yield=-0.004, **conventions)
    assert fit.marks.iv_max_error < 5e-5


def test_a_straddle_loses_its_earnings_overnight():
    file = shared_file("market-data/optionsdx_aapl_2016-01_earnings.csv")
    fit = smilefit.mark(
        file, valuation_date="2016-01-26", events=[{"time": "2016-01-26T16:30-05:00"}]
    )
    straddle = {
        "strike": 93,
        "expiry": "2016-02-05",
        "type": ["call", "put"],
        "exercise": "american",
    }
    assert 0.06 < fit.marks.events[0].move < 0.075
    assert 3.5 < fit.price(**straddle, spot=93.43, valuation_date="2016-01-27").price.sum() < 5.1
