import numpy as np
import pytest
from scipy import integrate, special, stats

from smilefit.estimation.densities import kou_density, merton_density, normal_density

# location, vol, up and down jumps a period, mean size up and down
KOU = {
    "index": (-0.0011, 0.00176, 568 / 252, 279 / 252, 1 / 390, 1 / 262),
    "rare crashes": (0.0005, 0.01, 0.02, 0.01, 0.02, 0.08),
    "many jumps": (0.0, 0.004, 9.0, 10.0, 0.002, 0.003),
    "jumps smaller than the noise": (0.0, 0.01, 1.0, 0.5, 0.001, 0.002),
}
MERTON = {
    "index": (0.0008, 0.0033, 1.27, -0.0003, 0.0065),
    "rare crashes": (0.0005, 0.01, 0.01, -0.1, 0.05),
    "many jumps": (0.0, 0.004, 10.0, -0.001, 0.003),
}
CASES = [
    pytest.param(normal_density, (0.001, 0.01), id="normal"),
    *(pytest.param(kou_density, values, id=f"kou, {name}") for name, values in KOU.items()),
    *(
        pytest.param(merton_density, values, id=f"merton, {name}")
        for name, values in MERTON.items()
    ),
]
# From twenty or more deviations down to ten up.
RETURNS = np.array([-0.25, -0.07, -0.02, -0.004, 0.0, 0.001, 0.012, 0.04, 0.11])


def ramezani_zeng_series(r, location, vol, rate_up, rate_down, size_up, size_down):
    """The Poisson-weighted sum of the four conditional densities, each by quadrature.

    As in section 3.3 of Chowdhury, Agarwal and Jayanthi, with the lost factors restored.
    """
    counts = np.arange(1, 100)[:, None]
    nodes, weights = special.roots_laguerre(100)
    decay = 1 / size_up + 1 / size_down
    nodes, weights = nodes / decay, weights * np.exp(nodes) / decay

    def some_jumps(total, rate, size):
        log_poisson = special.xlogy(counts, rate) - rate - special.gammaln(counts + 1)
        log_gamma = special.xlogy(counts - 1, total / size) - total / size - special.gammaln(counts)
        return np.exp(log_poisson + log_gamma).sum(axis=0) / size

    def net_jump(t, own, other):
        one_way = np.exp(-other[0]) * some_jumps(t, *own)[0]
        return one_way + weights @ (some_jumps(t + nodes, *own) * some_jumps(nodes, *other))

    def with_noise(gap, own, other):
        def integrand(t):
            return net_jump(t, own, other) * np.exp(-0.5 * ((gap - t) / vol) ** 2)

        low, high = max(gap - 25 * vol, 0), max(gap, 0) + 10 * vol
        area, _ = integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-10)
        return area / (vol * np.sqrt(2 * np.pi))

    up, down = (rate_up, size_up), (rate_down, size_down)
    no_jump = np.exp(-rate_up - rate_down) * stats.norm.pdf(r, location, vol)
    return no_jump + with_noise(r - location, up, down) + with_noise(location - r, down, up)


@pytest.mark.parametrize("values", KOU.values(), ids=KOU)
def test_kou_agrees_with_the_series_of_ramezani_and_zeng(values):
    density = np.exp(kou_density(RETURNS, *values)[0])
    series = np.array([ramezani_zeng_series(r, *values) for r in RETURNS])
    assert np.abs(density - series).max() < 1e-8
    assert np.abs(density / series - 1).max() < 1e-8


@pytest.mark.parametrize("values", MERTON.values(), ids=MERTON)
def test_merton_agrees_with_a_long_poisson_sum(values):
    location, vol, rate, mean, std = values
    n = np.arange(400)[:, None]
    normals = stats.norm.pdf(RETURNS, location + n * mean, np.sqrt(vol**2 + n * std**2))
    expected = (stats.poisson.pmf(n, rate) * normals).sum(axis=0)
    np.testing.assert_allclose(np.exp(merton_density(RETURNS, *values)[0]), expected, rtol=1e-8)


@pytest.mark.parametrize(("density", "values"), CASES)
def test_the_density_integrates_to_one(density, values):
    x, step = np.linspace(-2.5, 1, 3501, retstep=True)
    assert np.exp(density(x, *values)[0]).sum() * step == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(("density", "values"), CASES)
def test_the_score_is_the_slope_of_the_log_density(density, values):
    _, score = density(RETURNS, *values)
    linear = (0, 3) if density is merton_density else (0,)
    for index, value in enumerate(values):
        step = 1e-5 * (values[1] if index in linear else value)
        above, below = (
            density(RETURNS, *values[:index], value + move, *values[index + 1 :])[0]
            for move in (step, -step)
        )
        slope = (above - below) / (2 * step) * (1 if index in linear else value)
        np.testing.assert_allclose(score[index], slope, rtol=1e-5, atol=1e-6)
