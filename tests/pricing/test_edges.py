"""The faults that users report of other libraries."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, poisson

from smilefit.base.errors import InputError
from smilefit.models import MODELS
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.draws import ALL_GREEKS, BATES, HESTON, JUMPS, NAMES, answer, column, draws, prices
from tests.notices import notice_of

NO_CARRY = {"spot": 100}
KOU = {"vol": 0.15, "intensity": 1, "p_up": 0.3, "eta_up": 25, "eta_down": 10}
NIG = {"alpha": 5, "beta": 2, "delta": 1, "clock_kappa": 0.5, "clock_theta": 1, "clock_sigma": 3}


def black_otm(forward, strike, deviation, sign):
    d = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - deviation)))


def merton_series(p, strikes, t, sign):
    n = np.arange(3000)[:, None]
    jump = p["jump_mean"] + p["jump_std"] ** 2 / 2
    forwards = 100 * np.exp(np.maximum(n * jump - p["intensity"] * t * np.expm1(jump), -600))
    deviations = np.sqrt(p["vol"] ** 2 * t + n * p["jump_std"] ** 2 + 1e-300)
    terms = black_otm(forwards, np.array(strikes), deviations, sign)
    return (poisson.pmf(n, p["intensity"] * t) * terms).sum(axis=0)


@pytest.mark.parametrize("t", [1e-6, 1 / 8760, 1 / 365, 1, 30])
def test_black_scholes_keeps_its_digits_and_its_volatility_far_into_the_wings(t):
    deviations = np.array([0.001, 1, 3, 5, 7, 12]) * 0.2 * t**0.5
    for kind, sign in (("call", 1), ("put", -1)):
        strikes = 100 * np.exp(sign * deviations)
        result = answer("black_scholes", {"vol": 0.2}, strikes, t, kind, NO_CARRY)
        expected = black_otm(100, strikes, 0.2 * t**0.5, sign)
        np.testing.assert_allclose(column(result, "price"), expected, rtol=1e-6)
        np.testing.assert_allclose(column(result, "implied_vol"), 0.2, rtol=1e-7)


@pytest.mark.parametrize(
    ("params", "t"),
    [
        ({"vol": 0.1, "intensity": 0.1, "jump_mean": -0.05, "jump_std": 0.03}, 1 / 365),
        ({"vol": 0.3, "intensity": 1e-4, "jump_mean": 0.0, "jump_std": 0.2}, 1 / 8760),
        ({"vol": 0.0, "intensity": 2, "jump_mean": -0.1, "jump_std": 0.1}, 0.5),
        # Many jumps of one size: the transform has narrow peaks with nothing between them.
        ({"vol": 0.01, "intensity": 30, "jump_mean": -0.15, "jump_std": 0.001}, 20),
        ({"vol": 0.01, "intensity": 30, "jump_mean": 0.02, "jump_std": 0.0}, 3),
    ],
)
def test_merton_matches_its_series_to_six_digits(params, t):
    for kind, sign in (("call", 1), ("put", -1)):
        strikes = 100 * np.exp(sign * np.geomspace(0.001, 2, 40))
        expected = merton_series(params, strikes, t, sign)
        found = prices("merton", params, strikes, t, kind, NO_CARRY)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
        visible = expected > 1e-10
        np.testing.assert_allclose(found[visible], expected[visible], rtol=1e-6)


@pytest.mark.parametrize(("model", "params"), [("heston", HESTON), ("bates", BATES), ("kou", KOU)])
def test_a_one_day_smile_has_no_kink(model, params):
    strikes = np.linspace(104, 150, 400)
    result = answer(model, params, strikes, 1 / 365)
    vols = column(result, "implied_vol")
    assert not np.isnan(vols[column(result, "price") > 1e-40]).any()
    assert np.nanmax(np.abs(np.diff(vols[30:], 4))) < 1e-6


def test_a_tail_without_jumps_keeps_the_digits_of_the_diffusion():
    # With no jumps at all, eta_up bounds no moment.
    params = KOU | {"intensity": 0, "eta_up": 1.5}
    strikes = np.array([150, 200, 280])
    found = prices("kou", params, strikes, 1, market=NO_CARRY)
    np.testing.assert_allclose(found, black_otm(100, strikes, 0.15, 1), rtol=1e-7)


def test_a_price_that_determines_no_volatility_has_none():
    rows = answer("heston", HESTON, [1e6], 1 / 365).results
    rows += answer("black_scholes", {"vol": 5}, [100], 100).results
    rows += answer("heston", HESTON, [100], 1, "digital_call").results
    rows += answer("heston", HESTON, [90], 0).results
    for row in rows:
        assert row["price"] >= 0
        assert row["implied_vol"] is None
        assert row["implied_vol_reason"]


def test_zero_volatility_gives_the_limit_with_its_greeks():
    below, above = answer("black_scholes", {"vol": 0}, [90, 120], 2, greeks=ALL_GREEKS).results
    share, cash = 100 * np.exp(-0.02), 90 * np.exp(-0.06)
    expected = {
        "price": share - cash, "delta": share / 100, "gamma": 0, "vega": 0,
        "theta": 0.01 * share - 0.03 * cash, "rho": 2 * cash,
    }  # fmt: skip
    assert {name: below[name] for name in expected} == pytest.approx(expected, abs=1e-10)
    assert {name: above[name] for name in expected} == pytest.approx(dict.fromkeys(expected, 0))


def test_on_the_kink_delta_is_a_half_and_gamma_has_no_value():
    (row,) = answer(
        "black_scholes", {"vol": 0}, [100], 4, market=NO_CARRY, greeks=ALL_GREEKS
    ).results
    assert (row["price"], row["delta"], row["gamma"]) == (0, 0.5, None)
    assert row["vega"] == pytest.approx(200 * norm.pdf(0))
    assert "gamma" in notice_of(row, "greek_not_finite")["values"]["greeks"]


def test_theta_at_expiry_is_the_carry_and_the_chance_of_a_jump():
    (row,) = answer("bates", BATES, [90], 0, "put", greeks=ALL_GREEKS).results
    jump = quad(lambda j: (90 - 100 * np.exp(j)) * norm.pdf(j, -0.1, 0.15), -3, np.log(0.9))[0]
    assert row["theta"] == pytest.approx(-JUMPS["intensity"] * jump, rel=1e-7)
    assert (row["price"], row["delta"], row["gamma"], row["vega"]) == (0, 0, 0, 0)
    (row,) = answer("heston", HESTON, [90], 0, greeks=["theta"]).results
    assert (row["price"], row["theta"]) == (10, pytest.approx(1 - 2.7))


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_each_edge_of_the_domain_is_the_limit_of_the_inside(model):
    params, _ = next(draws(model, 1, margin=0.35))
    for parameter in model.parameters:
        domain = parameter.domain
        for edge, inward in ((domain.low, 1e-13), (domain.high, -1e-13)):
            if np.isfinite(edge) and edge in domain:
                on, near = (
                    answer(
                        model.name,
                        params | {parameter.name: x},
                        [90, 115],
                        0.3,
                        greeks=["delta", "gamma", "theta"],
                    )
                    for x in (edge, edge + inward)
                )
                assert on.warnings == [], parameter.name
                for name in ("price", "delta", "gamma", "theta"):
                    assert column(on, name) == pytest.approx(column(near, name), abs=1e-6), (
                        parameter.name
                    )


def test_work_is_capped_and_a_miss_carries_its_estimate():
    # A lattice with no diffusion: the transform never decays, and never stops rippling.
    params = {"vol": 0, "intensity": 1, "jump_mean": -0.1, "jump_std": 0}
    result = answer("merton", params, [100], 1, market=NO_CARRY)
    (row,) = result.results
    assert notice_of(row, "tolerance_missed")["values"]["errors"]["price"] == row["error_estimate"]
    assert row["warnings"] == [each.message for each in row["notices"]]
    assert abs(row["price"] - merton_series(params, [100], 1, 1)[0]) < row["error_estimate"] < 0.01
    assert notice_of(result, "tolerance_missed")["values"]["results"] == [0]


def test_a_volatility_in_percent_draws_a_warning():
    found = notice_of(answer("black_scholes", {"vol": 20}, [100], 1), "looks_like_percent")
    assert (found["field"], found["values"]) == ("params.vol", {"value": 20})


def test_time_keeps_fractions_of_a_day():
    request = PriceRequest(
        model="black_scholes",
        params={"vol": 0.2},
        market={"spot": 100, "valuation_date": "2024-03-01T09:30:00-05:00"},
        options=[{"type": "call", "strike": 100, "expiry": "2024-03-01T21:00:00Z"}],
    )
    expected = black_otm(100, 100, 0.2 * (6.5 / 8760) ** 0.5, 1)
    assert price_request(request).results[0]["price"] == pytest.approx(expected, rel=1e-10)


def test_mixed_options_come_back_in_the_order_asked():
    rng = np.random.default_rng(0)
    options = [
        {"type": str(kind), "strike": strike, "maturity": t}
        for kind, strike, t in zip(
            rng.choice(["call", "put", "digital_call", "digital_put"], 6000),
            rng.uniform(50, 160, 6000).tolist(),
            rng.choice(np.linspace(0, 3, 300), 6000).tolist(),
            strict=True,
        )
    ]
    fields = {"model": "bates", "params": BATES, "market": NO_CARRY}
    together = price_request(PriceRequest(**fields, options=options)).results
    for place in range(0, 6000, 150):
        (alone,) = price_request(PriceRequest(**fields, options=[options[place]])).results
        assert together[place] == pytest.approx(alone, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "params", "message"),
    [
        ("heston", HESTON | {"rho": -1.2}, "params.rho is -1.2, but heston needs -1 ≤ rho ≤ 1"),
        ("heston", HESTON | {"v0": -0.1}, "v0 ≥ 0"),
        ("heston", HESTON | {"kapa": 1}, "did you mean 'kappa'"),
        ("heston", {"v0": 0.04}, "params.kappa is missing"),
        ("kou", KOU | {"eta_up": 1}, "eta_up > 1"),
        ("bns", {"v0": 0.04, "kappa": 1, "a": 1, "b": 2, "rho": 2}, "rho < b"),
        ("nig_cir", NIG | {"beta": 4}, r"\|beta \+ 1\| < alpha"),
        ("nig_cir", NIG, "no finite forward at maturity 5"),
    ],
)
def test_parameters_outside_the_domain_are_refused_with_the_rule(model, params, message):
    with pytest.raises(InputError, match=message):
        answer(model, params, [100], 5)
