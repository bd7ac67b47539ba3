"""Dynamics that reprice the marks, replication, and the ranges of one fit."""

import tracemalloc

import numpy as np
import pytest

import smilefit
from benchmarks.exotics import HESTON_BARRIER
from benchmarks.marked_exotics import MARKED, heston_marks, marked_misses, peer_local_barrier
from smilefit.calibration.result.figures import Alternative
from smilefit.models import find_model
from smilefit.pricing.basis import Fitted
from smilefit.pricing.exotics.dynamics import SHIFT
from smilefit.pricing.exotics.dynamics.stochastic_local import StochasticLocalVol
from tests.exotics.pricing import (
    AMERICAN,
    ASIAN,
    BARRIER,
    CLIQUET,
    FORWARD_START,
    LOOKBACK,
    NOTE,
    SWAP,
    exotic,
)
from tests.exotics.test_jobs import finished, on_embedded
from tests.notices import codes_of, notice_of, refused
from tests.servers.workload import dax

LOCAL, STOCHASTIC = MARKED
GIVEN = {name: HESTON_BARRIER["request"][name] for name in ("model", "params", "market")}
DATED = {"spot": 100, "rate": 0.03, "valuation_date": "2026-01-05"}


@pytest.fixture(scope="module")
def fit():
    return heston_marks().model_copy(update={"alternatives": []})


def flat(market=DATED, event=0.0):
    """Marks at 25%, beside the variance of an event before the first expiry."""
    quotes = [
        {"strike": strike, "maturity": t, "implied_vol": (0.25**2 + event**2 / t) ** 0.5}
        for t in (0.1, 0.25, 0.5, 1)
        for strike in (60, 80, 90, 100, 110, 125, 160)
    ]
    return smilefit.calibrate("black_scholes", quotes, market, marks=True)


def priced(fit, product, dynamics, tolerance=4e-4, **controls):
    asked = {"products": [product], "dynamics": dynamics, "tolerance": tolerance}
    return smilefit.price_exotics(fit, **asked, **controls).results[0]


@pytest.mark.parametrize("name", MARKED)
def test_bare_paths_reprice_the_marks(fit, name):
    """With a variance that is not the surface's own, so that the leverage has work to do."""
    other = fit.model_copy(update={"params": fit.params | {"v0": 0.1, "rho": -0.2, "sigma": 1}})
    misses, errors = marked_misses(other, name, 0.5, 2**15)
    assert (np.abs(misses) < 0.1 + 3 * errors).all()
    assert errors.max() < 0.2


def test_on_hestons_surface_the_stochastic_local_price_is_hestons(fit):
    for product in (CLIQUET, FORWARD_START):
        ours, heston = priced(fit, product, STOCHASTIC), exotic(product, **GIVEN, tolerance=1e-4)
        assert ours.price == pytest.approx(heston.price, abs=4 * ours.standard_error + 0.01)
    assert priced(fit, CLIQUET, LOCAL).price < 0.97 * exotic(CLIQUET, **GIVEN).price


def test_on_hestons_surface_the_local_price_is_quantlibs(fit):
    ours = priced(fit, HESTON_BARRIER["request"]["products"][0], LOCAL, 1e-4)
    assert ours.price == pytest.approx(peer_local_barrier(), abs=3 * ours.standard_error)
    assert ours.warnings == []


@pytest.mark.parametrize(
    "product",
    [BARRIER | {"rebate": 2}, ASIAN | {"average": "geometric"}, LOOKBACK, NOTE, AMERICAN, SWAP],
    ids=lambda product: product["kind"],
)
def test_flat_marks_give_black_scholes_and_its_vega_with_a_dividend(product):
    market = DATED | {"dividends": [{"maturity": 0.3, "amount": 3}]}
    ours = priced(flat(market), product, LOCAL)
    black, higher = (
        exotic(product, "black_scholes", {"vol": vol}, market, 2e-4)
        for vol in (0.25, 0.25 + 8 * SHIFT)
    )
    error = np.hypot(ours.standard_error or 1e-5, black.standard_error or 0)
    assert ours.price == pytest.approx(black.price, abs=4 * error)
    assert ours.delta == pytest.approx(
        black.delta, abs=5 * (ours.delta_standard_error or 1e-6) + 1e-6
    )
    vega = (higher.price - black.price) / (8 * SHIFT)
    assert ours.vega == pytest.approx(
        vega, abs=4 * (ours.vega_standard_error or 0) + 0.1 * abs(vega)
    )
    assert black.vega is None


def test_a_vanilla_is_the_marks_own(fit):
    call = fit.price(strike=110, maturity=0.8, type="call", greeks=["delta", "black_vega"])
    product = ASIAN | {"strike": 110, "maturity": 0.8, "observations": 1}
    ours = priced(fit, product, STOCHASTIC)
    assert (ours.price, ours.delta) == pytest.approx((call.price, call.delta))
    assert (ours.method, ours.vega) == ("replication", pytest.approx(call.black_vega, rel=0.01))


def test_an_event_is_a_jump_at_its_time(fit):
    market = DATED | {"events": [{"time": "2026-01-20", "move": 0.1}]}
    marked = flat(market, 0.1)

    def variance(days):
        product = SWAP | {"maturity": days / 365, "observations": "continuous"}
        return priced(marked, product, "model").fair_variance * days / 365

    assert variance(15) - variance(14) == pytest.approx(0.1**2 + 0.25**2 / 365, rel=0.02)
    # Where almost all of the variance is one jump, watching all the time adds next to nothing.
    lookback = LOOKBACK | {"maturity": 1e-4, "observations": "continuous"}
    now = {"valuation_date": "2026-01-19T23:30:00Z"}
    seen, put = (
        priced(marked, each, LOCAL, market=now)
        for each in (lookback, lookback | {"observations": 1})
    )
    assert put.price > 3.5
    assert put.price < seen.price < put.price + 0.3
    stochastic = marked.model_copy(update={"model": "heston", "params": fit.params})
    misses, errors = marked_misses(stochastic, STOCHASTIC, 0.06, 2**14)
    assert (np.abs(misses) < 0.1 + 3 * errors).all()


def test_a_variance_swap_is_replicated_unless_marks_is_false(fit):
    swap = SWAP | {"observations": "continuous"}
    marked, own = (priced(fit, swap, "model", marks=each) for each in (None, False))
    assert (marked.method, own.method, own.by_model) == ("replication", "transform", None)
    assert marked.fair_variance == pytest.approx(own.fair_variance, rel=2e-3)
    assert marked.by_model["heston"].price == own.price != marked.price
    assert marked.share_beyond_quotes == pytest.approx(own.share_beyond_quotes, abs=2e-3)
    assert 0 < marked.share_beyond_quotes < 0.1


def test_both_dynamics_stand_beside_the_model(fit):
    product = CLIQUET | {"maturity": 0.1}
    result = priced(fit, product, "model", 0.01)
    assert list(result.by_model) == ["heston", *MARKED]
    assert result.price == priced(fit, product, "model", 0.01, marks=False).price
    assert result.by_model[LOCAL].price == priced(fit, product, LOCAL, 0.01).price
    prices = [each.price for each in result.by_model.values()]
    assert result.range == (min(prices), max(prices))
    assert list(priced(flat(), product, "model", 0.01).by_model) == ["black_scholes", LOCAL]


def test_alternatives_give_their_own_range(fit):
    params = fit.params | {"sigma": 1.5}
    other = Alternative(params=params, objective=0, iv_rmse=0, max_delta_difference=0)
    rivalled = fit.model_copy(update={"alternatives": [other]})
    result = priced(rivalled, FORWARD_START, "model", marks=False)
    theirs = exotic(FORWARD_START, **GIVEN | {"params": params}).price
    assert result.alternatives_range == pytest.approx((theirs, result.price))
    assert notice_of(result, "alternatives_disagree")["values"]["range"] == pytest.approx(
        [theirs, result.price]
    )
    assert priced(rivalled, SWAP, "model").alternatives_range is None
    assert priced(fit, FORWARD_START, "model", marks=False).alternatives_range is None
    vanilla = priced(rivalled, FORWARD_START | {"start": 0}, STOCHASTIC)
    assert (vanilla.alternatives_range, codes_of(vanilla)) == ((vanilla.price,) * 2, [])


def test_a_cliquet_says_that_its_error_leaves_out_the_leverages(fit):
    cliquet = {"kind": "cliquet", "maturity": 0.25, "observations": 3, "global_floor": 0}
    asian = {"kind": "asian", "type": "call", "strike": 100, "maturity": 0.25, "observations": 3}
    found = smilefit.price_exotics(
        fit, products=[cliquet, asian], dynamics="stochastic_local_vol", tolerance=0.01
    )
    assert ["leverage_noise" in codes_of(each) for each in found.results] == [True, False]
    assert str(found).count("±") == 5  # The cliquet has no delta.
    assert list(found.to_frame()["vega_standard_error"]) == [
        x.vega_standard_error for x in found.results
    ]


def test_the_leverage_holds_no_paths(fit):
    surface, particles, times = Fitted.of(vars(fit)).surface, 2**14, np.linspace(0, 1, 101)
    dynamics = StochasticLocalVol(surface, lambda _: None, find_model("heston"), fit.params)
    tracemalloc.start()
    dynamics.walk(times, np.random.default_rng(0), particles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * particles * times.size / 2


def test_dynamics_that_cannot_be_had_are_refused(fit):
    with refused("no_marks", "dynamics"):
        exotic(BARRIER, dynamics=LOCAL)
    with refused("no_marks", "marks"):
        exotic(SWAP, marks=True)
    with refused("conflicting_fields", "marks"):
        priced(fit, BARRIER, LOCAL, marks=False)
    with refused("invalid_value", "dynamics"):
        priced(flat(), BARRIER, STOCHASTIC)


@on_embedded
def test_a_stored_fit_brings_its_marks_and_its_alternatives(embedded):
    client = embedded.client
    job = finished(client, "calibrations", dax(model="merton", marks=True))
    fit = smilefit.CalibrationResult.model_validate(job["result"])
    assert fit.alternatives
    for asked in (
        {"products": [FORWARD_START], "marks": False},
        {"products": [SWAP, CLIQUET], "dynamics": LOCAL, "tolerance": 0.01},
    ):
        stored = finished(client, "exotics", asked | {"calibration": job["id"]})["result"]
        assert (
            stored["results"]
            == smilefit.price_exotics(fit, **asked).model_dump(mode="json")["results"]
        )
