"""Prices on paces: free of arbitrage, with true Greeks, and rolled as curves are."""

from datetime import date, timedelta

import numpy as np
import pytest

from smilefit.models import MODELS
from smilefit.pricing.paces import PacePoint
from tests.draws import BATES, HESTON, MARKET, NAMES, answer, column, draws, prices
from tests.notices import refused
from tests.pricing.fits import from_fit
from tests.pricing.test_properties import STRIKES, check_greeks

TODAY = date(2026, 1, 2)


def random_paces(model, t, seed):
    rng = np.random.default_rng(seed)
    return [
        {"maturity": share * t, "pace": {n: np.exp(rng.uniform(-2, 0.3)) for n in model.part_names}}
        for share in (0.05, 0.3, 0.32, 0.8)
    ]


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_random_paces_allow_no_arbitrage(model):
    for seed, (params, t) in enumerate(draws(model, 2, margin=0.05, salt=1)):
        paces, times = random_paces(model, t, seed), t * np.array([0.04, 0.3, 0.31, 0.33, 1.0])
        still = {"spot": 100.0, "rate": 0.0}
        calls = np.array(
            [prices(model.name, params, STRIKES, each, market=still, paces=paces) for each in times]
        )
        slopes = np.diff(calls) / np.diff(STRIKES)
        assert ((slopes >= -1 - 1e-8) & (slopes <= 1e-8)).all()
        assert (np.diff(slopes) >= -1e-7).all()
        # One is mean-corrected and no martingale; under the other, each expiry has its own measure.
        if model.name not in ("nig_cir", "bates_cir"):
            assert (np.diff(calls, axis=0) >= -1e-9).all(), (params, t)


@pytest.mark.parametrize("name", ["bates", "bates_cir", "nig_cir", "double_svjj_de"])
def test_greeks_on_paces_match_finite_differences(name):
    model = MODELS[NAMES.index(name)]
    ((params, t),) = draws(model, 1, margin=0.1)
    check_greeks(model, params, t, "put", MARKET, paces=random_paces(model, 2 * t, 0))


def test_a_pace_is_a_change_of_time_that_leaves_the_carry_alone():
    paces = [{"maturity": 1.0, "pace": 0.5}, {"maturity": 0.25, "pace": 3.0}]
    own_time = 0.25 * 3.0 + 1.75 * 0.5
    carry = {"spot": 100, "rate": 0.03 * 2 / own_time, "dividend_yield": 0.01 * 2 / own_time}
    assert prices("bates", BATES, STRIKES, 2.0, paces=paces) == pytest.approx(
        prices("bates", BATES, STRIKES, own_time, market=carry), abs=1e-11
    )


@pytest.mark.parametrize(("is_dated", "days_of_variance"), [(True, 10 * 4 + 20), (False, 10 + 80)])
def test_dated_paces_stay_on_their_dates_and_others_keep_their_shape(is_dated, days_of_variance):
    paces = [
        PacePoint(
            maturity=days / 365, expiry=TODAY + timedelta(days) if is_dated else None, pace=pace
        )
        for days, pace in ((10, 1.0), (30, 4.0), (60, 1.0))
    ]
    answered = from_fit(
        {"spot": 100, "valuation_date": TODAY},
        [{"type": "call", "strike": 100, "expiry": TODAY + timedelta(50)}],
        model="black_scholes",
        params={"vol": 0.2},
        paces=paces,
        market={"valuation_date": TODAY + timedelta(20)},
    )
    assert column(answered, "implied_vol") == pytest.approx(0.2 * (days_of_variance / 30) ** 0.5)


def test_after_its_last_date_the_last_pace_goes_on():
    paces = [{"expiry": "2025-06-01", "pace": 9.0}, {"expiry": "2025-12-01", "pace": 4.0}]
    market = {"spot": 100, "valuation_date": TODAY}
    answered = answer("black_scholes", {"vol": 0.1}, [100], 1.0, market=market, paces=paces)
    assert column(answered, "implied_vol") == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("paces", "code", "field"),
    [
        ([{"maturity": 1, "pace": {"jumps": 2}}], "unknown_name", "paces[0].pace"),
        ([{"maturity": 1, "pace": 1}, {"maturity": 1, "pace": 2}], "invalid_value", "paces"),
        ([{"pace": 1}], "missing_field", "paces[0]"),
    ],
)
def test_bad_paces_are_refused(paces, code, field):
    with refused(code, field):
        answer("heston", HESTON, [100], 1.0, paces=paces)
