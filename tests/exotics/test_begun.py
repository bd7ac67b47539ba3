"""Past fixings, rebates and autocallables."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import multivariate_normal, norm

import smilefit
from tests.draws import HESTON, MARKET
from tests.exotics.pricing import ASIAN, BARRIER, CLIQUET, NOTE, SWAP, exotic, vanilla
from tests.exotics.test_limits import STILL
from tests.exotics.test_reference import assert_matches, peer
from tests.notices import notice_of, refused

BLACK = {"model": "black_scholes", "params": {"vol": 0.25}}
PAST, DISCOUNT = [92, 99, 97], np.exp(-0.03)
PATH = 100 * np.exp(0.02 * np.arange(1, 5) / 4)


def test_with_no_volatility_past_fixings_count_like_the_rest():
    spots = np.append(PAST, PATH)
    returns = spots[1:] / spots[:-1] - 1
    for product, paid in [
        (ASIAN | {"strike": 90}, spots.mean() - 90),
        (ASIAN | {"strike": 9, "includes_spot": True}, np.append(spots, 100).mean() - 9),
        (ASIAN | {"strike": 90, "average": "geometric"}, np.exp(np.log(spots).mean()) - 90),
        (CLIQUET, 100 * np.clip(returns, -0.03, 0.04).sum()),
        (CLIQUET | {"global_floor": None}, 100 * np.clip(returns, -0.03, 0.04).sum()),
        (CLIQUET | {"global_floor": 0.1}, 10),
        (SWAP | {"start": -0.5}, (np.log1p(returns) ** 2).sum() / 1.5),
    ]:
        result = exotic(product | {"observations": 4, "past_fixings": PAST}, **STILL)
        assert result.price == pytest.approx(DISCOUNT * paid, abs=1e-8), product


def test_an_asian_that_has_begun_is_a_share_of_a_new_one():
    begun = exotic(ASIAN | {"past_fixings": PAST})
    new = exotic(ASIAN | {"strike": (15 * 100 - sum(PAST)) / 12})
    assert begun.price == pytest.approx(new.price * 12 / 15, rel=1e-4)


def test_a_cliquets_running_period_starts_at_its_last_fixing():
    last = exotic(CLIQUET | {"observations": 1, "past_fixings": [100, 98]})
    spread = vanilla("call", 98 * 1.02)[0] - vanilla("call", 98 * 1.04)[0]
    assert (last.price, last.standard_error) == (pytest.approx(100 * spread / 98), None)
    assert last.delta > 0
    begun = CLIQUET | {"past_fixings": PAST}
    simulated, exact = (exotic(begun | {"global_floor": floor}) for floor in (-0.1, None))
    assert simulated.method == "simulation"
    assert 0 < simulated.price - exact.price < 0.05


@pytest.mark.parametrize("observations", [[0.75, 1], "continuous"])
def test_a_variance_swap_is_the_sum_of_its_parts(observations):
    def variance(years, **fields):
        return years * exotic(SWAP | {"observations": observations} | fields).fair_variance

    split = isinstance(observations, list)
    whole = variance(1, observations=[0.5, *observations] if split else observations)
    first = variance(0.5, maturity=0.5, observations=1 if split else observations)
    assert first + variance(0.5, start=0.5) == pytest.approx(whole)
    begun = variance(1.25, start=-0.25, past_fixings=[90, 100])
    assert begun == pytest.approx(np.log(0.9) ** 2 + variance(1))
    dated = SWAP | {"start": "2025-10-20", "past_fixings": PAST}
    market = MARKET | {"valuation_date": "2026-01-01"}
    assert exotic(dated, market=market) == exotic(dated | {"start": -0.2})


@pytest.mark.parametrize(
    ("knock", "level", "theirs"),
    [("down_and_out", 85, ql.Barrier.DownOut), ("up_and_in", 115, ql.Barrier.UpIn)],
)
def test_rebates_are_quantlibs(knock, level, theirs):
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100)
    expected = peer(
        lambda _, end: ql.BarrierOption(theirs, level, 8, payoff, end), ql.AnalyticBarrierEngine
    )
    assert_matches(BARRIER | {"knock": knock, "barrier": level, "rebate": 8}, *expected)


def test_a_rebate_is_paid_when_the_barrier_is_seen():
    out = BARRIER | {"knock": "up_and_out", "barrier": 100.7, "rebate": 5, "observations": 4}
    assert exotic(out, **STILL).price == pytest.approx(5 * np.exp(-0.03 / 2))
    assert exotic(out | {"barrier": 99}).price == pytest.approx(5)
    once = [exotic(out | {"observations": 1, "knock": f"up_and_{way}"}) for way in ("in", "out")]
    assert once[0].price + once[1].price == pytest.approx(vanilla("put", 100)[0] + 5 * DISCOUNT)


@pytest.mark.parametrize("memory", [False, True])
def test_an_autocallable_of_two_dates_is_a_sum_of_normal_chances(memory):
    t = np.array([0.5, 1])
    covariance = 0.25**2 * np.minimum.outer(t, t)

    def below(first, second, in_shares=False):
        mean = (0.02 + (in_shares - 0.5) * 0.25**2) * t
        return multivariate_normal.cdf(np.log([first, second]), mean, covariance)

    called, missed = norm.sf(np.log([1.05, 0.9]), (0.02 - 0.25**2 / 2) / 2, 0.25 * 0.5**0.5)
    coupons = (1 - called) - below(1.05, 0.9) + memory * ((1 - missed) - below(0.9, 0.9))
    late = 0.05 * coupons + 1 - called - below(1.05, 0.8) + np.exp(0.02) * below(1.05, 0.8, True)
    expected = DISCOUNT**0.5 * (called + 0.05 * missed) + DISCOUNT * late
    own = {"observations": 2, "coupon": 0.05, "call_level": 1.05, "coupon_level": 0.9}
    result = exotic(NOTE | own | {"memory": memory, "notional": 10}, **BLACK, tolerance=1e-4)
    assert result.price == pytest.approx(10 * expected, abs=4 * result.standard_error + 2e-4)
    assert result.delta > 0


def test_a_note_that_is_called_for_certain_is_a_bond_even_at_a_random_rate():
    note = NOTE | {"call_level": 1e-6, "memory": True, "missed_coupons": 2}
    assert exotic(note, **STILL).price == pytest.approx(1.06 * DISCOUNT**0.25)
    rate = {"r0": 0.05, "rate_kappa": 0.5, "rate_theta": 0.2, "rate_sigma": 0.6}
    params = HESTON | rate | {"intensity": 0, "jump_mean": 0, "jump_std": 0.1}
    result = exotic(note, "bates_cir", params, {"spot": 100})
    put = smilefit.price("bates_cir", params, {"spot": 100}, strike=1e6, maturity=0.25, type="put")
    assert result.price == pytest.approx(
        1.06 * (put.price + 100) / 1e6, abs=4 * result.standard_error
    )


@pytest.mark.parametrize(
    ("product", "name", "value", "code"),
    [
        (NOTE, "coupon", 2, "looks_like_percent"),
        (NOTE, "protection_level", 70, "looks_like_percent"),
        (NOTE, "missed_coupons", 1, "field_not_used"),
        (CLIQUET, "past_fixings", [0.02], "fixing_far_from_spot"),
    ],
)
def test_what_looks_like_a_slip_is_warned_of(product, name, value, code):
    found = notice_of(exotic(product | {name: value}, **STILL), code)
    assert found["field"] == f"products[0].{name}"


@pytest.mark.parametrize(
    ("product", "code", "field"),
    [
        (SWAP | {"past_fixings": PAST}, "invalid_value", ".start"),
        (SWAP | {"past_fixings": [99], "start": 0.5}, "invalid_value", ".start"),
        (SWAP | {"start": -1}, "missing_field", ".past_fixings"),
        (SWAP | {"start": 1}, "invalid_value", ".start"),
        (SWAP | {"start": 0.6, "observations": [0.5, 1]}, "invalid_value", ".start"),
        (ASIAN | {"past_fixings": [99, 0]}, "invalid_value", ".past_fixings[1]"),
        (
            ASIAN | {"past_fixings": PAST, "observations": "continuous"},
            "conflicting_fields",
            "",
        ),
        (BARRIER | {"rebate": -1}, "invalid_value", ".rebate"),
        (NOTE | {"observations": "continuous"}, "invalid_value", ""),
    ],
)
def test_bad_products_are_refused_by_name(product, code, field):
    with refused(code, f"products[0]{field}"):
        exotic(product)
