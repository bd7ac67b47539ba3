import mpmath as mp
import numpy as np

from smilefit.pricing.black import implied_deviation, otm_price, vega


def sample(count):
    rng = np.random.default_rng(0)
    s = 10 ** rng.uniform(-8, 1, count)
    return rng.choice([-1, 0, 1], count) * s * 10 ** rng.uniform(-5, 1.4, count), s


def precise_price(k, s):
    with mp.workdps(60):
        k, s, sign = mp.mpf(k), mp.mpf(s), 1 if k >= 0 else -1
        d = s / 2 - k / s
        return float(sign * (mp.ncdf(sign * d) - mp.exp(k) * mp.ncdf(sign * (d - s))))


def conditioning(k, s):
    """How many roundings of s one rounding of the price amounts to."""
    return 1 + otm_price(k, s) / (vega(k, s) * s)


def test_prices_and_their_inverse_agree_with_high_precision():
    k, s = sample(1500)
    expected = np.array([precise_price(*pair) for pair in zip(k, s, strict=True)])
    np.testing.assert_allclose(otm_price(k, s), expected, rtol=1e-12)
    assert (np.abs(implied_deviation(k, expected) / s - 1) < 1e-14 * conditioning(k, s)).all()


def test_inversion_never_fails():
    k, s = sample(200_000)
    assert (
        np.abs(implied_deviation(k, otm_price(k, s)) / s - 1) < 2e-14 * conditioning(k, s)
    ).all()


def test_no_volatility_outside_the_bounds():
    k = np.array([0.1, 0.1, 0.1, -0.1, 0.0])
    assert np.isnan(implied_deviation(k, np.array([0.0, -1e-9, 1.0, 0.95, np.nan]))).all()
