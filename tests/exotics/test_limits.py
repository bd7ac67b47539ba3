"""Parities and limits, with and without dividends."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.draws import HESTON, MARKET
from tests.exotics.pricing import (
    ASIAN,
    BARRIER,
    CLIQUET,
    EVERY_KIND,
    FORWARD_START,
    LOOKBACK,
    SWAP,
    exotic,
    vanilla,
)
from tests.notices import notice_of

PAYING = MARKET | {"dividends": [{"maturity": 0.3, "amount": 4}, {"maturity": 0.75, "amount": 3}]}
STILL = {"model": "black_scholes", "params": {"vol": 0}}
LEVELS = {"down": 85, "up": 115}


def barrier(kind, way, knock, **fields):
    return BARRIER | {"type": kind, "knock": f"{way}_and_{knock}", "barrier": LEVELS[way]} | fields


@pytest.mark.parametrize(
    ("kind", "way", "observations"),
    [("call", "down", 6), ("call", "up", [0.2, 0.5]), ("put", "down", "continuous")],
)
def test_knock_in_plus_knock_out_is_the_vanilla(kind, way, observations):
    into, out = (
        exotic(barrier(kind, way, knock, observations=observations), market=PAYING)
        for knock in ("in", "out")
    )
    price, delta = vanilla(kind, 100, market=PAYING)
    assert min(into.price, out.price) > 0.1
    assert into.price + out.price == pytest.approx(price, abs=1e-6)
    assert into.delta + out.delta == pytest.approx(delta, abs=2e-3)


@pytest.mark.parametrize("observations", [12, "continuous"])
@pytest.mark.parametrize(("way", "level"), [("down", 100), ("down", 104), ("up", 100), ("up", 90)])
def test_a_barrier_that_is_crossed_has_knocked(way, level, observations):
    into, out = (
        exotic(barrier("call", way, knock, barrier=level, observations=observations))
        for knock in ("in", "out")
    )
    assert (into.price, into.delta) == pytest.approx(vanilla("call", 100), abs=2e-5)
    assert (out.price, out.delta, out.standard_error) == (0, 0, None)
    assert notice_of(out, "barrier_crossed")["field"] == "products[0].barrier"


@pytest.mark.parametrize("strike", [70, 100, 130])
@pytest.mark.parametrize("knock", ["in", "out"])
@pytest.mark.parametrize("way", ["down", "up"])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_barrier_observed_once_is_an_integral_over_the_final_spot(kind, way, knock, strike):
    shocks = np.linspace(-8, 8, 200_001)
    final = 100 * np.exp(0.02 - 0.3**2 / 2 + 0.3 * shocks)
    is_hit = final <= LEVELS[way] if way == "down" else final >= LEVELS[way]
    paid = np.maximum((final - strike) * (1 if kind == "call" else -1), 0) * (
        is_hit == (knock == "in")
    )
    product = barrier(kind, way, knock, strike=strike, observations=1)
    result = exotic(product, "black_scholes", {"vol": 0.3})
    expected = np.exp(-0.03) * np.trapezoid(paid * norm.pdf(shocks), shocks)
    assert (result.price, result.standard_error) == (pytest.approx(expected, abs=1e-3), None)


def test_other_products_observed_once_are_vanillas():
    def price(product, **fields):
        result = exotic(product | {"observations": 1} | fields, market=PAYING)
        assert result.standard_error is None
        return result.price

    def option(kind, strike):
        return pytest.approx(vanilla(kind, strike, market=PAYING)[0], abs=1e-9)

    assert price(ASIAN) == option("call", 100)
    assert price(ASIAN, average="geometric", type="put") == option("put", 100)
    assert 2 * price(ASIAN, includes_spot=True, strike=105) == option("call", 110)
    assert price(LOOKBACK, extreme_so_far=107) == option("put", 107)
    assert price(LOOKBACK, type="call") == option("call", 100)
    assert price(CLIQUET) + vanilla("call", 104, market=PAYING)[0] == option("call", 100)


def test_with_no_volatility_each_pays_what_the_forward_does():
    t, discount = np.arange(13) / 12, np.exp(-0.03)
    path = 100 * np.exp(0.02 * t)
    expected = [
        (BARRIER | {"strike": 110}, 110 - path[-1]),
        (barrier("put", "up", "out", strike=110, barrier=101, observations="continuous"), 0),
        (barrier("put", "up", "in", strike=110, barrier=101), 110 - path[-1]),
        (ASIAN, path[1:].mean() - 100),
        (ASIAN | {"observations": "continuous"}, 100 * np.expm1(0.02) / 0.02 - 100),
        (ASIAN | {"average": "geometric", "includes_spot": True}, 100 * np.exp(0.01) - 100),
        (LOOKBACK, 0),
        (LOOKBACK | {"type": "call", "observations": "continuous"}, path[-1] - 100),
        (CLIQUET, 400 * np.expm1(0.005)),
        (FORWARD_START, path[-1] - path[6]),
        (SWAP, 0.02**2 / 12),
    ]
    for product, paid in expected:
        result = exotic(product, **STILL)
        assert result.price == pytest.approx(discount * paid, abs=1e-8), product
        assert result.standard_error is None


@pytest.mark.parametrize("vol", [0, 1e-4])
def test_a_dividend_drops_the_spot_at_its_moment(vol):
    market = {"spot": 100, "rate": 0.1, "dividends": [{"maturity": 0.4, "amount": 10}]}
    before = 100 * np.exp(0.04)
    final = (before - 10) * np.exp(0.06)

    def paid(product):
        product = product | {"observations": "continuous"}
        return np.exp(0.1) * exotic(product, "black_scholes", {"vol": vol}, market).price

    assert paid(LOOKBACK) == pytest.approx(before - final, abs=1e-3)
    assert paid(LOOKBACK | {"type": "call"}) == pytest.approx(final - before + 10, abs=1e-3)
    assert paid(BARRIER | {"strike": 110, "barrier": before - 9.9}) == pytest.approx(0, abs=1e-6)
    assert paid(BARRIER | {"strike": 110, "barrier": 94}) == pytest.approx(110 - final, abs=1e-3)
    assert paid(ASIAN | {"strike": 50}) == pytest.approx((final + 10 - 100) / 0.1 - 50, abs=1e-3)
    assert paid(SWAP) == pytest.approx(np.log(1 - 10 / before) ** 2 + vol**2)


@pytest.mark.parametrize("product", EVERY_KIND, ids=lambda product: product["kind"])
def test_the_delta_is_the_slope_of_the_price_to_the_spot(product):
    result, down, up = (exotic(product, market=PAYING | {"spot": spot}) for spot in (100, 99, 101))
    noise = 4 * (result.delta_standard_error or 0)
    assert result.delta == pytest.approx((up.price - down.price) / 2, rel=2e-3, abs=noise)
    assert result.delta != 0


def test_asians_keep_put_call_parity():
    call, put = (exotic(ASIAN | {"type": kind}) for kind in ("call", "put"))
    average = 100 * np.exp(0.02 * np.arange(1, 13) / 12).mean()
    assert call.price - put.price == pytest.approx(np.exp(-0.03) * (average - 100), abs=1e-6)


def test_a_cliquet_with_no_bounds_pays_the_forward_returns():
    bare = {"kind": "cliquet", "maturity": 1, "observations": [0.25, 0.75]}
    expected = np.exp(-0.03) * (np.expm1(0.005) + np.expm1(0.01))
    assert exotic(bare).price == pytest.approx(expected, abs=1e-12)
    assert exotic(CLIQUET | {"global_floor": 0.5}).price == pytest.approx(50 * np.exp(-0.03))


def test_one_pace_throughout_is_a_faster_model():
    faster = HESTON | {name: 3 * HESTON[name] for name in ("v0", "kappa", "theta", "sigma")}
    for product in EVERY_KIND:
        paced = exotic(product, paces=[{"maturity": 0.4, "pace": 3}])
        plain = exotic(product, params=faster)
        assert paced.price == pytest.approx(plain.price, abs=6 * (plain.standard_error or 1e-10))


def test_a_lookbacks_delta_is_that_of_its_own_side_of_the_extreme_so_far():
    def priced(spot):
        product = LOOKBACK | {"observations": 3, "extreme_so_far": 100.2}
        return exotic(product, "black_scholes", {"vol": 0.3}, {"spot": spot})

    assert priced(100).delta == pytest.approx(
        (priced(100).price - priced(99.9).price) / 0.1, abs=5e-3
    )
    assert priced(100.4).delta == pytest.approx(priced(100.4).price / 100.4, abs=1e-6)
