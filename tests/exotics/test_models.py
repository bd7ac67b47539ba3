"""Each model's paths and its transform over several dates agree with its vanillas' transform."""

import numpy as np
import pytest

import smilefit
from benchmarks.exotics import vanilla_scores
from benchmarks.surfaces import from_file
from smilefit.models import MODELS, Model, catalogue, find_model
from smilefit.models.part import Exponent, Part
from smilefit.models.parts.jumps import CONSTANT_INTENSITY, Jumps, JumpSize, Lognormal
from smilefit.models.parts.variance import CONSTANT_VARIANCE, VOL
from smilefit.pricing.exotics.claims import Claims
from smilefit.pricing.exotics.dynamics.model import ModelDynamics
from smilefit.pricing.exotics.simulation.sampling import Sampler
from tests.draws import BATES, HESTON, JUMPS, MARKET, NAMES, SVJJ, draws
from tests.exotics.pricing import ASIAN, BARRIER, FORWARD_START, SWAP, exotic, vanilla
from tests.notices import codes_of, refused
from tests.shared_data import shared_file

NIG = {"alpha": 9, "beta": -5, "delta": 0.4, "clock_kappa": 2, "clock_theta": 1, "clock_sigma": 3}
RATE = {"r0": 0.05, "rate_kappa": 0.5, "rate_theta": 0.1, "rate_sigma": 0.6}
WITH_STATES = {
    "svjj": SVJJ | {"sigma": 1.5, "cojump_intensity": 3},
    "bns": {"v0": 0.03, "kappa": 3, "a": 1, "b": 15, "rho": -2},
    "nig_cir": NIG,
    "bates_cir": BATES | RATE,
    "cvsi": {"vol": 0.1, "intensity_kappa": 2, "intensity_theta": 3, "intensity_sigma": 6} | JUMPS,
}


def wild_paces(model, maturity):
    rng = np.random.default_rng(len(model.names))
    return [
        {
            "maturity": share * maturity,
            "pace": {name: float(rng.choice([0.05, 0.5, 3, 20])) for name in model.part_names},
        }
        for share in (0.03, 0.3, 0.8)
    ]


@pytest.mark.parametrize("has_paces", [False, True], ids=["plain", "paced"])
@pytest.mark.parametrize("name", NAMES)
def test_simulated_vanillas_are_the_transforms(name, has_paces):
    model = find_model(name)
    params, _ = next(draws(model, 1, margin=0.2, salt=has_paces))
    paces = wild_paces(model, 0.25) if has_paces else None
    assert np.abs(vanilla_scores(name, params, paces, 0.25, 2**14)).max() < 4


@pytest.mark.parametrize(
    "changes",
    [
        {"sigma": 20, "kappa": 200, "v0": 1e-5, "theta": 0.1},
        {"sigma": 20, "kappa": 0.01, "v0": 0.5, "rho": -0.999},
        {"sigma": 10, "kappa": 0, "rho": 1},
        {"sigma": 1e-9, "rho": -1},
        {"v0": 0},
    ],
    ids=str,
)
def test_extreme_variances_simulate_rightly(changes):
    paces = wild_paces(find_model("heston"), 1)
    assert np.abs(vanilla_scores("heston", HESTON | changes, paces, 1, 2**15)).max() < 4


@pytest.mark.parametrize(("name", "structure"), [("heston", "none"), ("double_heston", "by_part")])
def test_fits_to_the_crash_of_march_2020_simulate_rightly(name, structure):
    surface = from_file(shared_file("reference/surface_spx_2020-03-20.csv"))
    fit = smilefit.calibrate(name, **surface, term_structure=structure)
    assert np.abs(vanilla_scores(name, fit.params, fit.paces, 0.5, 2**15)).max() < 4


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_steps_of_the_transform_make_up_the_whole(model):
    z = np.array([0, 1, 0.5, 0.5 + 3j, 0.1 - 40j, 0.9 + 500j])
    for params, t in draws(model, 8):
        times = t * np.array([0, 0, 0.1, 0.6, 1])[:, None]
        with np.errstate(all="ignore"):
            stepped = ModelDynamics(model, params).log_mean(times, lambda _: z)
        whole = model.exponent(z[2:], np.array([t]), params).value
        assert np.exp(stepped) == pytest.approx([1, 1, *np.exp(whole)], abs=1e-9), (params, t)


@pytest.mark.parametrize("name", WITH_STATES)
def test_paths_and_transform_agree_on_later_returns(name):
    model, times = find_model(name), np.linspace(0, 1, 5)
    dynamics = ModelDynamics(model, model.checked(WITH_STATES[name]))
    chunk = Sampler(dynamics, times, False, 0).draw(1024)
    weights, tilt = [[-1, 1], [-1, 1], [0.5, 0.5]], [[0, 0], [1, 0], [0, 0]]
    claims = Claims.of([0.5, 0.75], weights, 1.0, -1.0, tilt=tilt)
    squares = np.diff(chunk.log_moves, axis=0) ** 2
    samples = np.vstack([claims.paid(times, chunk.log_moves), squares]) * chunk.discount
    mean, variance = dynamics.return_moments(times[1:], 1.0)
    with np.errstate(all="ignore"):
        exact = np.append(dynamics.means(claims, 1.0)[0], variance + mean**2)
    assert (np.abs(samples.mean(axis=1) - exact) < 4 * samples.std(axis=1) / 256).all()


@pytest.mark.parametrize("name", WITH_STATES)
def test_continuous_variance_is_the_limit_of_many_observations(name):
    paces = [{"maturity": 0.5, "pace": 2}, {"maturity": 1, "pace": 0.3}]
    limit, fine, finer = (
        exotic(SWAP | {"observations": n}, name, WITH_STATES[name], paces=paces).fair_variance
        for n in ("continuous", 1000, 2000)
    )
    assert 2 * finer - fine == pytest.approx(limit, rel=1e-5)


def test_a_variance_that_explodes_under_the_share_measure_has_its_forward_starts():
    params = HESTON | {"kappa": 0.5, "sigma": 7, "rho": 0.95}
    at_once = exotic(FORWARD_START | {"start": 0, "maturity": 8}, params=params)
    assert at_once.price == pytest.approx(vanilla("call", 100, 8, params=params)[0], abs=1e-8)


def test_a_short_rate_discounts_with_its_own_bonds_where_the_market_has_no_rate():
    model = {"model": "bates_cir", "params": BATES | RATE, "market": {"spot": 100}}
    never = exotic(BARRIER | {"barrier": 1e-6}, **model)
    assert never.price == pytest.approx(vanilla("put", 100, **model)[0], abs=1e-6)


def test_nig_cir_says_that_it_is_no_martingale():
    for product in (SWAP, ASIAN):
        assert codes_of(exotic(product, "nig_cir", NIG)) == ["model_caveat"]


class OnlyATransform(Part):
    description = "a plain diffusion"
    parameters = (VOL,)

    def exponent(self, z, t, p) -> Exponent:
        return CONSTANT_VARIANCE.exponent(z, t, p)


class OnlyALaw(JumpSize):
    description, parameters = "plain", Lognormal.parameters
    compensated, mean_square = Lognormal.compensated, Lognormal.mean_square


@pytest.mark.parametrize(
    ("parts", "like", "params"),
    [
        ([OnlyATransform()], "black_scholes", {"vol": 0.2}),
        (
            [CONSTANT_VARIANCE, Jumps(OnlyALaw(), CONSTANT_INTENSITY)],
            "merton",
            {"vol": 0.2} | JUMPS,
        ),
    ],
)
def test_a_part_with_no_process_prices_vanillas_and_no_exotics(parts, like, params, monkeypatch):
    monkeypatch.setitem(catalogue._BY_NAME, "own", Model("own", *parts))
    assert vanilla("call", 90, 1, "own", params) == vanilla("call", 90, 1, like, params)
    with refused("invalid_value", "model"):
        exotic(ASIAN, "own", params, MARKET, paces=[{"maturity": 1, "pace": 2}])
