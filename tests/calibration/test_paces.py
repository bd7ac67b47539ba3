"""Fits with paces, the richer models, and the objective that aims inside the spread."""

from functools import partial

import numpy as np
import pytest

from smilefit import calibrate, compare, price
from tests.calibration.samples import BRIEF, DAX, METHODS, as_records, fitting, synthetic
from tests.draws import BATES, HESTON, MARKET
from tests.notices import codes_of, refused

ENDS = (0.05, 0.15, 0.4, 1.0, 2.0)
KNOWN = {"variance": (0.6, 2.5, 0.8, 1.2, 0.7), "jumps": (1.8, 0.5, 1.0, 1.4, 0.8)}
PACES = [
    {"maturity": end, "pace": {part: paces[period] for part, paces in KNOWN.items()}}
    for period, end in enumerate(ENDS)
]
SHARED = [
    {"maturity": end, "pace": pace} for end, pace in zip(ENDS, KNOWN["variance"], strict=True)
]


def shape_of(result, part):
    paces = np.array([period.pace[part] for period in result.paces])
    return paces / paces[0]


def test_known_paces_come_back_up_to_their_scale():
    surface = synthetic("bates", BATES, maturities=ENDS, paces=PACES)
    result = calibrate("bates", **surface, term_structure="by_part")
    assert [period.maturity for period in result.paces] == list(ENDS)
    for part, known in KNOWN.items():
        assert shape_of(result, part) == pytest.approx(np.array(known) / known[0], rel=1e-4)
    scale = result.paces[0].pace["variance"] / KNOWN["variance"][0]
    assert result.params["kappa"] * scale == pytest.approx(BATES["kappa"], rel=1e-4)
    assert result.params.keys() == result.uncertainty.standard_errors.keys() == BATES.keys()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_fits_paces(method):
    surface = synthetic(maturities=ENDS, paces=SHARED)
    options = BRIEF.get(method, {})
    result = calibrate(
        "heston", **surface, term_structure="shared", method=method, method_options=options
    )
    assert result.fit.iv_rmse < 1e-7
    assert result.stages[-1].params.keys() == HESTON.keys()


@pytest.mark.parametrize(
    ("model", "surface", "term_structure", "controls"),
    [
        ("double_svjj_de", DAX, "by_part", {}),
        ("bates", DAX, "shared", {"objective": "price", "feller": True}),
        ("bates_cir", DAX | {"market": {"spot": 4468.17}}, "by_part", {}),
        ("nig_cir", as_records(synthetic(spread=0.01)), "by_part", {"objective": "bid_ask"}),
    ],
)
def test_the_slope_of_a_search_with_paces_is_that_of_its_cost(
    model, surface, term_structure, controls
):
    search = fitting(model, surface, term_structure=term_structure, **controls)
    rng, landscape = np.random.default_rng(0), search.full
    points = search.space.centre() + rng.uniform(-0.05, 0.05, (2, search.space.size))
    step = 1e-6 * rng.standard_normal(points.shape)
    here = landscape.quadratics(points)
    change = 0.5 * (landscape.costs(points + step) - landscape.costs(points - step))
    assert 2 * (here.slope * step).sum(axis=1) == pytest.approx(change, rel=1e-4)
    assert here.curvature == pytest.approx(here.curvature.swapaxes(1, 2))


def test_neither_paces_nor_a_richer_model_fit_worse():
    def error(model, term_structure):
        return calibrate(model, **DAX, term_structure=term_structure).fit.iv_rmse

    by_part = error("bates", "by_part")
    assert by_part < error("bates", "shared") < error("bates", "none")
    assert error("svjj", "by_part") < error("bates", "shared")
    assert by_part < error("heston", "by_part")
    assert error("double_heston", "by_part") < error("heston", "by_part")


@pytest.mark.parametrize("model", ["heston", "bates_cir"])
def test_the_reported_errors_are_those_of_the_params_on_the_paces(model):
    result = calibrate(model, **DAX, term_structure="by_part", holdout_maturities=[0.1139])
    assert 0.1139 not in [round(period.maturity, 4) for period in result.paces]
    options = {name: [quote[name] for quote in result.quotes] for name in ("strike", "maturity")}
    priced = price(model, result.params, result.market, **options, paces=result.paces)
    assert priced.implied_vol == pytest.approx([q["model_iv"] for q in result.quotes], abs=1e-9)


def test_paces_count_as_parameters_in_a_comparison():
    ranking = compare(["black_scholes", "merton"], **DAX, term_structure="by_part").ranking
    counts = {e.model: (e.aic - 48 * np.log(e.fit.objective)) / 2 for e in ranking}
    assert counts == pytest.approx({"black_scholes": 1 + 8, "merton": 4 + 2 * 8})
    assert all(len(entry.paces) == 8 for entry in ranking)


def test_only_the_paces_may_be_free():
    surface = synthetic(maturities=ENDS, paces=SHARED)
    result = calibrate("heston", **surface, term_structure="shared", fixed=HESTON)
    assert [p.pace["variance"] for p in result.paces] == pytest.approx(KNOWN["variance"], rel=1e-6)


def test_a_warm_start_and_a_prior_work_with_paces():
    fit = partial(calibrate, "heston", **DAX, term_structure="shared")
    free = fit()
    warm = fit(method="local", initial=free.params)
    assert warm.fit.iv_rmse == pytest.approx(free.fit.iv_rmse, rel=1e-3)
    prior = free.params | {"rho": -0.3}
    held = fit(regularization={"prior": prior})
    assert held.fit.iv_rmse == pytest.approx(1.05 * free.fit.iv_rmse, rel=0.01)
    assert abs(held.params["rho"] + 0.3) < abs(free.params["rho"] + 0.3) - 0.02


@pytest.mark.parametrize("term_structure", ["none", "by_part"])
def test_the_faster_factor_is_reported_first(term_structure):
    slow = {"v0": 0.03, "kappa": 0.5, "theta": 0.04, "sigma": 0.3, "rho": -0.8}
    fast = {"v0": 0.01, "kappa": 12.0, "theta": 0.02, "sigma": 1.5, "rho": -0.4}
    params = slow | {f"{name}_2": value for name, value in fast.items()}
    surface = synthetic("double_heston", params, maturities=ENDS)
    result = calibrate(
        "double_heston", **surface, method="local", initial=params, term_structure=term_structure
    )
    assert (result.params["rho"], result.params["rho_2"]) == pytest.approx((-0.4, -0.8), abs=1e-4)
    options = {name: surface["quotes"][name] for name in ("strike", "maturity", "type")}
    priced = price("double_heston", result.params, MARKET, **options, paces=result.paces)
    assert priced.price == pytest.approx(surface["quotes"]["price"], abs=1e-7)


def test_bid_ask_is_not_dragged_by_a_stale_quote():
    surface = synthetic(spread=0.004)
    for side in ("bid", "ask"):
        surface["quotes"][side][1, 5] *= 1.4
    robust, plain = (
        calibrate("heston", **surface, objective=o) for o in ("bid_ask", "implied_vol")
    )
    assert robust.fit.inside_spread == pytest.approx(29 / 30)
    assert plain.fit.inside_spread < 0.7
    assert robust.params == pytest.approx(HESTON, rel=0.01)
    assert "not_converged" not in codes_of(robust)
    terms = [
        np.log1p((2 * (q["model_iv"] - q["market_iv"]) / (q["ask_iv"] - q["bid_iv"])) ** 2)
        for q in robust.quotes
    ]
    assert robust.fit.objective == pytest.approx(np.mean(terms))


def test_a_locked_market_does_not_decide_a_bid_ask_fit():
    surface = synthetic(spread=0.004)
    quotes = surface["quotes"]
    quotes["bid"][0, 3] = quotes["ask"][0, 3] = 1.3 * quotes["ask"][0, 3]
    assert calibrate("heston", **surface, objective="bid_ask").fit.inside_spread > 0.9


def test_what_cannot_be_fitted_so_is_refused():
    with refused("missing_field", "objective"):
        calibrate("heston", **DAX, objective="bid_ask")
    with refused("conflicting_fields", "weighting"):
        calibrate("heston", **synthetic(spread=0.01), objective="bid_ask", weighting="spread")
    with refused("limit_exceeded", "term_structure"):
        calibrate(
            "heston", **synthetic(maturities=np.linspace(0.1, 2, 121)), term_structure="shared"
        )
