"""Black's Greeks against QuantLib, and the minimum-variance delta against its definition."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import k1e, roots_hermitenorm, roots_laguerre, roots_legendre

import smilefit
from smilefit.market import Market
from smilefit.models import MODELS, Model
from smilefit.models.part import Exponent, Part
from smilefit.pricing.hedging.cautions import about_greeks
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import value
from tests.draws import BATES, HESTON, JUMPS, MARKET, SVJJ, answer, draws
from tests.notices import codes_of, notice_of

BLACK = ["black_delta", "black_gamma", "black_vega"]
NEW = [*BLACK, "min_variance_delta"]
OPTIONS = {
    "strike": np.array([70.0, 95, 100, 115, 98, 104]),
    "type": ["put", "call", "put", "call", "digital_put", "digital_call"],
    "maturity": 0.4,
}
KOU = {"intensity": 2.0, "p_up": 0.3, "eta_up": 15.0, "eta_down": 7.0}
SECOND = {"v0_2": 0.02, "kappa_2": 0.4, "theta_2": 0.03, "sigma_2": 0.3, "rho_2": 0.2}
CLOCK = {"intensity_kappa": 3.0, "intensity_theta": 1.5, "intensity_sigma": 2.0}
RATE = {"r0": 0.03, "rate_kappa": 0.5, "rate_theta": 0.05, "rate_sigma": 0.3}
BNS = {"v0": 0.03, "kappa": 2.0, "a": 1.0, "b": 25.0, "rho": -2.0}
NIG = {"alpha": 15.0, "beta": -6.0, "delta": 0.5, "y0": 1.3}
NIG |= {"clock_kappa": 2.0, "clock_theta": 1.0, "clock_sigma": 1.5}
PACES = [
    {"maturity": 0.1, "pace": {"variance": 1.6, "jumps": 0.5}},
    {"maturity": 0.3, "pace": {"variance": 0.7, "jumps": 2.0}},
]


def weighted(rule, size):
    nodes, weights = rule(size)
    return nodes, weights / weights.sum()


def jumps_of(p):
    """(part, jump of v0, log jumps of the spot, how many a year of each), by quadrature."""
    normal, by_normal = weighted(roots_hermitenorm, 40)
    if "jump_mean" in p:
        yield "jumps", 0.0, p["jump_mean"] + p["jump_std"] * normal, p["intensity"] * by_normal
    x, by_x = weighted(roots_legendre, 200)
    x = (x + 1) / 2
    if "p_up" in p:
        for share, eta in ((p["p_up"], p["eta_up"]), (1 - p["p_up"], -p["eta_down"])):
            yield "jumps", 0.0, 40 * x / eta, p["intensity"] * share * 40 * np.exp(-40 * x) * by_x
    for size, weight in zip(*weighted(roots_laguerre, 24), strict=True):
        if "cojump_mean" in p:
            lift = p["cojump_variance"] * size
            sizes = p["cojump_mean"] + p["cojump_slope"] * lift + p["cojump_std"] * normal
            yield "variance", lift, sizes, p["cojump_intensity"] * weight * by_normal
        if "b" in p:
            lift = size / p["b"]
            yield "variance", lift, np.array([p["rho"] * lift]), p["a"] * p["kappa"] * weight
    if "alpha" in p:
        for sizes in (3 * x, -3 * x):
            far = p["alpha"] * np.abs(sizes)
            density = p["alpha"] ** 2 / np.pi * k1e(far) / far * np.exp(p["beta"] * sizes - far)
            yield "variance", 0.0, sizes, p["y0"] * p["delta"] * density * 3 * by_x


def by_definition(model, p, paces=None, options=OPTIONS):
    """Each diffusion by bumps and each jump by repricing after it: prices are all that is used."""
    spot, pace = MARKET["spot"], paces[0]["pace"] if paces else {}
    is_digital = np.char.startswith(options["type"], "digital")

    def after(log_moves, **changes):
        growth = np.exp(np.atleast_1d(log_moves))[:, None]
        moved = options | {"strike": options["strike"] / growth}
        found = smilefit.price(model, p | changes, MARKET, **moved, greeks=[], paces=paces).price
        return found * np.where(is_digital, 1.0, growth)

    covariance, variance, step = 0.0, 0.0, 1e-5
    for suffix in ("", "_2"):
        name = f"v0{suffix}"
        level = p.get(name, p.get(f"vol{suffix}", 0.0) ** 2) * pace.get(f"variance{suffix}", 1.0)
        lean = p.get(f"sigma{suffix}", 0.0) * p.get(f"rho{suffix}", 0.0)
        up, down = (
            after(h, **({name: p[name] + h * lean} if lean else {}))[0] for h in (step, -step)
        )
        covariance += level * (up - down) / (2 * step)
        variance += level
    now = after(0.0)
    for part, lift, sizes, rates in jumps_of(p):
        change = after(sizes, **({"v0": p["v0"] + lift} if lift else {})) - now
        rates = rates * pace.get(part, 1.0)
        covariance += (rates * np.expm1(sizes)) @ change
        variance += np.sum(rates * np.expm1(sizes) ** 2)
    return covariance / variance / spot


@pytest.mark.parametrize(
    ("model", "params", "paces"),
    [
        ("heston", HESTON, None),
        ("merton", {"vol": 0.3} | JUMPS, None),
        ("dvsi_de", {"v0": 0.04, "kappa": 2.0, "theta": 0.06} | KOU | CLOCK, None),
        ("bates", BATES, PACES),
        ("bates_cir", BATES | RATE, None),
        ("bns", BNS, None),
        ("nig_cir", NIG, None),
        ("svjj", SVJJ, None),
        ("double_svjj_de", SVJJ | SECOND | KOU, PACES),
    ],
)
def test_min_variance_delta_is_the_covariance_over_the_variance(model, params, paces):
    found = smilefit.price(model, params, MARKET, **OPTIONS, greeks=NEW, paces=paces)
    assert found.min_variance_delta == pytest.approx(by_definition(model, params, paces), abs=2e-5)
    assert found.warnings == []


@pytest.mark.parametrize("v0", [0.04, 0.0])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_hestons_is_the_known_formula(v0, exercise):
    market = MARKET | {"dividends": [{"maturity": 0.2, "amount": 2.0}]}
    found = smilefit.price(
        "heston", HESTON | {"v0": v0}, market, strike=[90, 100, 104], maturity=0.5, type="put",
        exercise=exercise, greeks=["delta", "parameters", "min_variance_delta"],
    )  # fmt: skip
    # What is random is the spot less its dividend.
    risky = 100 - 2 * np.exp(-0.02 * 0.2)
    lean = HESTON["rho"] * HESTON["sigma"] * found.parameters["v0"] / risky
    assert found.min_variance_delta == pytest.approx(found.delta + lean, abs=2e-5)


def test_black_greeks_are_quantlibs_at_the_implied_volatility():
    for kind, sign in (("call", 1), ("put", -1)):
        strikes, t = [60.0, 100.0, 130.0], 0.7
        rows = answer("bates", BATES, strikes, t, kind, greeks=BLACK).results
        for strike, row in zip(strikes, rows, strict=True):
            peer = ql.BlackCalculator(
                ql.PlainVanillaPayoff(sign, strike),
                100 * np.exp(0.02 * t),
                row["implied_vol"] * np.sqrt(t),
                np.exp(-0.03 * t),
            )
            expected = [peer.delta(100), peer.gamma(100), peer.vega(t)]
            assert [row[name] for name in BLACK] == pytest.approx(expected, rel=1e-9)


def test_an_american_option_has_black_scholes_own_greeks_at_its_volatility():
    market = MARKET | {"rate": 0.08, "dividends": [{"maturity": 0.2, "amount": 1.0}]}
    for strike in (103.0, 160.0):
        put = {"strike": strike, "maturity": 0.5, "type": "put", "exercise": "american"}
        found = smilefit.price("bates", BATES, market, **put, greeks=BLACK)
        flat = {"vol": float(found.implied_vol)}
        own = smilefit.price(
            "black_scholes", flat, market, **put, greeks=["delta", "gamma", "vega"]
        )
        for name in ("delta", "gamma", "vega"):
            assert getattr(found, f"black_{name}") == pytest.approx(getattr(own, name), rel=1e-4)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_digital_has_the_greeks_of_the_spread_that_hedges_it(kind):
    strikes, half = np.array([75.0, 99.0, 120.0]), 0.005
    digital, low, high = (
        smilefit.price("bates", BATES, MARKET, strike=k, maturity=0.4, type=each, greeks=NEW)
        for k, each in (
            (strikes, f"digital_{kind}"),
            (strikes - half, kind),
            (strikes + half, kind),
        )
    )
    for name in NEW:
        spread = (getattr(low, name) - getattr(high, name)) / (2 * half)
        assert getattr(digital, name) == pytest.approx(spread * (1 if kind == "call" else -1), 1e-4)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_every_model_has_them_within_their_bounds(model):
    for params, t in draws(model, 2, margin=0.05):
        found = smilefit.price(
            model.name, params, {"spot": 100}, strike=[[50], [100], [180]], maturity=t,
            type=["call", "put"], greeks=NEW, paces=[{"maturity": t / 2, "pace": 0.8}],
        )  # fmt: skip
        assert found.black_delta @ [1, -1] == pytest.approx(1)
        assert (found.black_vega >= 0).all()
        assert found.black_vega == pytest.approx(
            found.black_gamma * 1e4 * t * np.nan_to_num(found.implied_vol), rel=1e-6, abs=1e-3
        )
        if "infinite_variance" not in codes_of(found):
            assert found.min_variance_delta @ [1, -1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("model", "params", "t"), [("bates", BATES, 0), ("black_scholes", {"vol": 0}, 1)]
)
def test_with_nothing_random_they_are_the_payoffs(model, params, t):
    below, on, above = answer(
        model, params, [90, 100, 110], t, market={"spot": 100}, greeks=NEW
    ).results
    assert [below[name] for name in NEW] == [1, 0, 0, 1]
    assert [above[name] for name in NEW] == [0, 0, 0, 0]
    assert (on["black_delta"], on["black_gamma"], on["min_variance_delta"]) == (0.5, None, 0.5)
    assert "black_gamma" in notice_of(on, "greek_not_finite")["values"]["greeks"]


def test_far_calls_keep_clear_of_the_pole_of_the_covariance():
    params = {"vol": 0.1} | KOU | {"eta_up": 30.0}
    far = {"strike": np.array([150.0, 200.0]), "type": "call", "maturity": 0.05}
    found = smilefit.price("kou", params, MARKET, **far, greeks=["min_variance_delta"])
    assert found.min_variance_delta == pytest.approx(by_definition("kou", params, None, far), 0.01)


def test_a_spot_without_a_finite_variance_has_none_and_says_so():
    found = answer("kou", {"vol": 0.2} | KOU | {"eta_up": 1.8}, [100], 1, greeks=NEW)
    assert found.results[0]["min_variance_delta"] is None
    assert found.results[0]["black_delta"] > 0
    assert codes_of(found) == ["infinite_variance"]


def test_a_fit_that_misplaces_todays_variance_says_so():
    params = BATES | {"v0": 1e-4, "kappa": 40.0, "intensity": 0.02}
    assert codes_of(answer("bates", params, [90], 1, greeks=NEW)) == ["odd_spot_volatility"]


def test_an_american_option_under_jumps_is_near_the_definition_and_says_so():
    puts = {"strike": np.array([90.0, 100, 110]), "type": "put", "maturity": 0.5}
    puts["exercise"] = "american"
    found = smilefit.price("bates", BATES, MARKET, **puts, greeks=NEW)
    assert found.min_variance_delta == pytest.approx(
        by_definition("bates", BATES, None, puts), abs=0.02
    )
    assert codes_of(found) == ["premium_across_jump"]
    assert smilefit.price("heston", HESTON, MARKET, **puts, greeks=NEW).warnings == []


def test_vega_of_two_factors_points_to_black_vega():
    params = HESTON | SECOND | {"v0": 1e-5}
    found = answer("double_heston", params, [100], 1, greeks=["vega"])
    assert notice_of(found, "vega_of_one_factor")["field"] == "greeks"
    assert answer("double_heston", params, [100], 1, greeks=["black_vega"]).warnings == []


def test_a_part_that_gives_no_covariance_prices_all_else():
    class Brownian(Part):
        description = "constant variance"
        parameters = MODELS[0].parameters

        def exponent(self, z, t, p):
            c = z * (z - 1) / 2 * p["vol"]
            return Exponent(c * p["vol"] * t, lambda: {"vol": 2 * c * t}, lambda: c * p["vol"])

    call = Contracts(np.array([100.0]), np.ones(1), np.array([True]), np.array([False]))
    model = Model("own", Brownian())
    found = value(model, {"vol": 0.2}, Market(spot=100), call, ["delta", *NEW])
    assert found.price == pytest.approx(7.965567455)
    assert found.greeks["black_delta"] == pytest.approx(found.greeks["delta"])
    assert np.isnan(found.greeks["min_variance_delta"])
    assert codes_of(about_greeks(model, {"vol": 0.2}, NEW, False)) == ["infinite_variance"]
