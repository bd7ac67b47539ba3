"""Dates, seeds, limits on work, progress, comparisons and bad input."""

import tracemalloc
from itertools import pairwise

import pytest

import smilefit
from benchmarks.exotics import CASES, is_right, priced
from benchmarks.surfaces import REFERENCE, from_file
from smilefit.market import Market
from smilefit.pricing.basis import Fitted
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticResult, ExoticsRequest
from smilefit.pricing.exotics.simulation import run
from tests.draws import BATES, HESTON, JUMPS, MARKET
from tests.exotics.pricing import (
    ASIAN,
    BARRIER,
    CLIQUET,
    EVERY_KIND,
    FORWARD_START,
    LOOKBACK,
    SWAP,
    exotic,
)
from tests.notices import codes_of, notice_of, refused

DATED = MARKET | {"valuation_date": "2026-01-01"}


def test_a_seed_gives_one_result_whatever_else_is_asked():
    together = smilefit.price_exotics(
        "bates", BATES, MARKET, products=[ASIAN, BARRIER], tolerance=5e-4, seed=7
    )
    assert together.results[1] == exotic(BARRIER, "bates", BATES, seed=7)
    assert together.results[1].price != exotic(BARRIER, "bates", BATES, seed=8).price


def test_dates_mean_what_their_years_do():
    by_years = ASIAN | {"observations": [90 / 365, 1]}
    by_dates = ASIAN | {"observations": ["2026-04-01", "2027-01-01"], "maturity": None}
    assert exotic(by_dates, market=DATED) == exotic(by_years, market=DATED)
    dated = FORWARD_START | {"start": "2026-04-01", "maturity": None, "expiry": "2027-01-01"}
    assert exotic(dated, market=DATED) == exotic(FORWARD_START | {"start": 90 / 365})


def test_a_result_that_missed_its_tolerance_says_so(monkeypatch):
    monkeypatch.setattr(respond, "_WORK_FOR_ONE", 3e5)
    answer = smilefit.price_exotics("heston", HESTON, MARKET, products=[BARRIER], tolerance=1e-7)
    (result,) = answer.results
    assert not result.tolerance_met
    assert result.paths * result.steps < 3e5
    assert notice_of(result, "tolerance_missed")["values"]["errors"] == {
        "price": result.standard_error
    }
    assert notice_of(answer, "tolerance_missed")["values"]["results"] == [0]


def test_steps_that_are_too_long_are_shortened_or_else_named(monkeypatch):
    monkeypatch.setattr(run, "first_count", lambda *_: 1)
    case = CASES["kou-lookback-continuous"]
    result = priced(case, tolerance=2e-4)
    assert result.steps > 4
    assert is_right(case, result)
    monkeypatch.setattr(run, "_MOST_STEPS", 4)
    assert codes_of(priced(case, tolerance=2e-4)) == ["step_bias"]


def test_jumps_too_rare_to_be_drawn_still_count_in_the_error():
    params = {"vol": 0.01, "intensity": 2e-5, "jump_mean": -1, "jump_std": 0.1}
    knock_in = BARRIER | {"knock": "down_and_in", "strike": 90}
    for seed in range(5):
        result = exotic(knock_in, "merton", params, {"spot": 100}, seed=seed)
        assert abs(result.price - 2e-5 * 53) < 2 * result.standard_error


def test_memory_does_not_grow_with_the_paths():
    tracemalloc.start()
    result = exotic(
        LOOKBACK | {"observations": 100}, "merton", {"vol": 0.2} | JUMPS, tolerance=8e-5
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6 < 8 * result.paths * result.steps / 2


def test_progress_rises_and_whatever_it_raises_ends_the_work():
    seen = []
    answer = smilefit.price_exotics(
        "heston", HESTON, MARKET, products=EVERY_KIND, tolerance=5e-4, progress=seen.append
    )
    paths = sum(result.paths or 0 for result in answer.results)
    assert all(0 <= a.fraction <= b.fraction <= 1 for a, b in pairwise(seen))
    assert len({each.fraction for each in seen}) >= paths / 2048

    def cancel(progress):
        if progress.stage != "checking":
            raise TimeoutError

    with pytest.raises(TimeoutError):
        exotic(BARRIER, tolerance=1e-8, progress=cancel)


def test_progress_comes_several_times_for_each_chunk_of_paths():
    seen = []
    result = exotic(BARRIER | {"observations": 100}, progress=seen.append)
    drawing = [each for each in seen if 0 < each.fraction < 1]
    assert len(drawing) >= 5 * (result.paths // 2048 - 1) > 0


@pytest.fixture(scope="module")
def dax():
    surface = from_file(REFERENCE / "surface_dax_48.csv")
    return surface, smilefit.compare(["black_scholes", "dvci", "bates"], **surface)


def test_a_comparison_gives_each_price_and_the_range_of_the_good_fits(dax):
    surface, ranking = dax
    market = surface["market"]
    answer = smilefit.price_exotics(ranking, products=[CLIQUET], tolerance=5e-4)
    (result,) = answer.results
    for fit in ranking.ranking:
        own = result.by_model[fit.model]
        assert own.price == exotic(CLIQUET, fit.model, fit.params, market).price
        assert (own.iv_rmse, own.fits_well) == (fit.fit.iv_rmse, fit.model != "black_scholes")
    assert result.range == tuple(sorted(result.by_model[name].price for name in ("bates", "dvci")))
    assert (result.model, result.price) == ("bates", result.by_model["bates"].price)

    strict = smilefit.price_exotics(ranking, products=[SWAP], max_iv_rmse=0.006)
    assert strict.results[0].model == "bates"
    assert codes_of(strict.results[0]) == ["beyond_quoted_strikes", "one_model_fits"]
    with refused("invalid_value", "max_iv_rmse"):
        smilefit.price_exotics(ranking, products=[SWAP], max_iv_rmse=1e-4)


def test_a_model_that_cannot_price_the_products_is_left_out():
    dense = {"vol": 0.1, "intensity": 1e7, "jump_mean": 0, "jump_std": 1e-4}
    fits = [
        Fitted(model, params, Market(**MARKET), iv_rmse=0.01, is_ranked=True)
        for model, params in (("merton", dense), ("heston", HESTON))
    ]
    request = ExoticsRequest(comparison="a", products=[ASIAN], tolerance=1e-3)
    answer = respond.price_exotics(request, fits)
    assert list(answer.results[0].by_model) == ["heston"]
    assert notice_of(answer, "model_left_out")["values"] == {"models": ["merton"]}


def test_a_fit_brings_its_paces_and_its_market(dax):
    fit = smilefit.calibrate("heston", **dax[0], term_structure="shared")
    (result,) = smilefit.price_exotics(fit, products=[FORWARD_START]).results
    own = {"params": fit.params, "market": fit.market}
    assert result.price == pytest.approx(exotic(FORWARD_START, **own, paces=fit.paces).price)
    assert result.price != pytest.approx(exotic(FORWARD_START, **own).price, rel=1e-3)
    moved = smilefit.price_exotics(
        fit, market={"spot": 2 * fit.market.spot}, products=[FORWARD_START]
    )
    assert moved.results[0].price == pytest.approx(2 * result.price)


@pytest.mark.parametrize(
    ("product", "name", "value", "code"),
    [
        (CLIQUET, "local_cap", 3, "looks_like_percent"),
        (FORWARD_START, "moneyness", 110, "looks_like_percent"),
        (FORWARD_START, "notional", 100, "field_not_used"),
        (LOOKBACK, "extreme_so_far", 90, "field_not_used"),
    ],
)
def test_what_looks_like_a_slip_is_warned_of(product, name, value, code):
    assert notice_of(exotic(product | {name: value}), code)["field"] == f"products[0].{name}"


def test_the_products_notices_of_one_kind_become_one():
    crossed = BARRIER | {"barrier": 105}
    products = [SWAP, crossed, FORWARD_START | {"notional": 5}, crossed]
    answer = smilefit.price_exotics("heston", HESTON, MARKET, products=products)
    assert codes_of(answer) == ["barrier_crossed", "field_not_used"]
    assert [each.values["results"] for each in answer.notices] == [[1, 3], [2]]


def test_a_price_that_was_stored_with_messages_alone_still_opens():
    stored = exotic(BARRIER | {"barrier": 105}).model_dump(exclude={"notices"})
    assert codes_of(ExoticResult.model_validate(stored)) == ["unclassified"]


def test_an_uncapped_payoff_with_no_variance_is_warned_of():
    params = {"vol": 0.1, "intensity": 0.1, "p_up": 0.1, "eta_up": 1.9, "eta_down": 9}
    assert codes_of(exotic(LOOKBACK, "kou", params, tolerance=0.01)) == ["infinite_variance"]


@pytest.mark.parametrize(
    ("product", "code", "field"),
    [
        (ASIAN | {"kind": "asain"}, "unknown_name", ""),
        ({"maturity": 1}, "missing_field", ""),
        (ASIAN | {"strik": 1}, "unknown_field", ""),
        ({"kind": "asian", "type": "put", "strike": 1}, "missing_field", ".observations"),
        (ASIAN | {"maturity": None}, "missing_field", ""),
        (ASIAN | {"maturity": 0}, "expired", ".maturity"),
        (ASIAN | {"observations": 0}, "invalid_value", ".observations"),
        (ASIAN | {"observations": True}, "invalid_value", ".observations"),
        (ASIAN | {"observations": 10**6}, "invalid_value", ".observations"),
        (ASIAN | {"observations": "daily"}, "invalid_value", ".observations"),
        (ASIAN | {"observations": [0.5, 0.5]}, "invalid_value", ".observations[1]"),
        (ASIAN | {"observations": ["2025-12-01"]}, "invalid_value", ".observations[0]"),
        (ASIAN | {"observations": [0.5, 2]}, "invalid_value", ".observations"),
        (ASIAN | {"observations": ["2300-01-01"]}, "invalid_value", ".observations[0]"),
        (BARRIER | {"barrier": -1}, "invalid_value", ".barrier"),
        (BARRIER | {"strike": -5}, "invalid_value", ".strike"),
        (BARRIER | {"strike": -5, "barrier": -5}, "invalid_value", ".strike"),
        (BARRIER | {"maturity": "999Y"}, "invalid_value", ".maturity"),
        (BARRIER | {"observations": [0.5, -1]}, "invalid_value", ".observations[1]"),
        (BARRIER | {"rebat": 1}, "unknown_field", ""),
        (ASIAN | {"kind": "barrier", "barrier": 80}, "missing_field", ".knock"),
        (ASIAN | {"kind": "barrier"}, "missing_field", ".barrier"),
        (FORWARD_START | {"start": 1}, "invalid_value", ".start"),
        (FORWARD_START | {"start": "2025-06-01"}, "invalid_value", ".start"),
        (CLIQUET | {"observations": "continuous"}, "invalid_value", ""),
        (CLIQUET | {"local_floor": 0.1}, "conflicting_fields", ""),
    ],
)
def test_bad_products_are_refused_by_name(product, code, field):
    with refused(code, f"products[0]{field}"):
        exotic(product, market=DATED)


def test_more_jumps_than_can_be_drawn_are_refused():
    with refused("limit_exceeded", "products[0]"):
        exotic(ASIAN, "merton", {"vol": 0.1, "intensity": 1e7, "jump_mean": 0, "jump_std": 1e-4})
