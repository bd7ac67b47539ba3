"""The density of one period's log return, in logarithms, with its score.

Each is a sum of positive terms, so a return twenty deviations out has the same relative accuracy
as one in the middle. A Fourier inversion would give rounding noise there.

The score has a row for each argument after `x`: the derivative of the log density to `location`
and `jump_mean`, and to the logarithm of each of the others. Rates are jumps a period.
"""

import numpy as np
from scipy.special import gammaln, log_ndtr

from smilefit.base.arrays import Floats

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_MAX_JUMPS = 250


def normal_density(x: Floats, location: float, vol: float) -> tuple[Floats, Floats]:
    z = (x - location) / vol
    return -0.5 * z**2 - np.log(vol) - _LOG_ROOT_TWO_PI, np.array([z / vol, z**2 - 1])


def merton_density(
    x: Floats, location: float, vol: float, rate: float, jump_mean: float, jump_std: float
) -> tuple[Floats, Floats]:
    """A Poisson mixture of normals."""
    reach = np.abs(x - location).max() / np.hypot(jump_mean, jump_std)
    jumps = np.arange(_jumps_needed(rate + min(reach, 20)) + 1.0)[:, None]
    variance = vol**2 + jumps * jump_std**2
    gap = x - location - jumps * jump_mean
    pull = gap / variance
    terms = _log_poisson(jumps, rate) - 0.5 * (np.log(variance) + gap * pull)
    peak = terms.max(axis=0)
    shares = np.exp(terms - peak)
    total = shares.sum(axis=0)
    powers = np.array([np.ones(jumps.size), jumps[:, 0]])
    to_mean = powers @ (shares * pull)
    to_variance = powers @ (shares * (pull**2 - 1 / variance))
    score = [
        to_mean[0],
        vol**2 * to_variance[0],
        (powers[1] - rate) @ shares,
        to_mean[1],
        jump_std**2 * to_variance[1],
    ]
    return peak + np.log(total) - _LOG_ROOT_TWO_PI, np.array(score) / total


def kou_density(
    x: Floats,
    location: float,
    vol: float,
    rate_up: float,
    rate_down: float,
    size_up: float,
    size_down: float,
) -> tuple[Floats, Floats]:
    """Exponential jumps of mean `size_up` and `size_down`.

    An exponential has no memory, so what is left of the jumps after up and down have cancelled
    is k whole jumps in one direction. The density is thus a mixture, over k from −n to n, of a
    normal plus a gamma variable (Kou, "A Jump-Diffusion Model for Option Pricing", appendix B).
    """
    z = (x - location) / vol
    up, down = vol / size_up, vol / size_down
    # The likeliest number of jumps behind the farthest return on each side.
    likeliest_up = np.sqrt(rate_up * up * (max(z.max(), 0) + rate_down / down))
    likeliest_down = np.sqrt(rate_down * down * (max(-z.min(), 0) + rate_up / up))
    n = _jumps_needed(max(rate_up, rate_down, likeliest_up, likeliest_down))

    terms = _log_normal_plus_gamma(np.array([-z, z]), np.array([[down], [up]]), n)
    terms = np.concatenate([terms[:0:-1, 0], terms[:, 1]])
    add_up, add_down = _jump_matrix(n, up, down), _jump_matrix(n, down, up)[::-1, ::-1].copy()
    no_jump = np.eye(1, 2 * n + 1, n)[0]
    weights = _compound(add_down, rate_down, _compound(add_up, rate_up, no_jump))

    # Weights may underflow where the terms are largest, which would leave nothing to add up.
    scale = np.maximum(weights, 1e-280)
    terms += np.log(scale)[:, None]
    peak = terms.max(axis=0)
    shares = np.exp(terms - peak)
    one_up, one_down = add_up @ weights, add_down @ weights
    rows = [
        scale,
        _slope(weights, up, down),
        rate_up * (one_up - weights),
        rate_down * (one_down - weights),
        rate_up * (add_up @ one_up - one_up),
        rate_down * (add_down @ one_down - one_down),
    ]
    total, slope, *to_jumps = (np.array(rows) / scale) @ shares
    slope = (slope - z * shares[n]) / total
    to_jumps /= total
    # Stretching the returns, vol and both sizes alike only stretches the density.
    to_vol = -1 - z * slope - to_jumps[2] - to_jumps[3]
    return peak + np.log(total / vol), np.array([-slope / vol, to_vol, *to_jumps])


def _jumps_needed(likeliest: float) -> int:
    return min(int(likeliest + 7 * np.sqrt(likeliest)) + 10, _MAX_JUMPS)


def _log_poisson(count: Floats, rate: float) -> Floats:
    return np.asarray(count * np.log(rate) - rate - gammaln(count + 1))


def _jump_matrix(n: int, own: float, other: float) -> Floats:
    """Moves the weights of −n..n net jumps on by one jump in the positive direction."""
    outlasts = other / (own + other)
    matrix = np.eye(2 * n + 1, k=-1)
    cancelled = np.arange(n)[:, None] - np.arange(n)
    matrix[:n, :n] = np.tril((1 - outlasts) * outlasts ** np.abs(cancelled))
    matrix[n, n - 1] = 0
    matrix[n + 1, :n] = outlasts ** np.arange(n, 0, -1)
    return matrix


def _compound(add_jump: Floats, rate: float, weights: Floats) -> Floats:
    """The weights after a Poisson number of jumps."""
    powers = [weights]
    for _ in range(weights.size // 2):
        powers.append(add_jump @ powers[-1])
    return np.exp(_log_poisson(np.arange(float(len(powers))), rate)) @ np.array(powers)


def _slope(weights: Floats, up: float, down: float) -> Floats:
    """The weights of the mixture's derivative in z, leaving out that of the plain normal."""
    n = weights.size // 2
    slope = np.zeros_like(weights)
    slope[n:-1] += up * weights[n + 1 :]
    slope[n + 1 :] -= up * weights[n + 1 :]
    slope[1 : n + 1] -= down * weights[:n]
    slope[:n] += down * weights[:n]
    return slope


def _log_normal_plus_gamma(z: Floats, eta: Floats, n: int) -> Floats:
    """The log density at z of a standard normal plus k exponentials, for k from 0 to n.

    Each is the one before times eta · Hh(k−1, y) / Hh(k−2, y) at y = eta − z, where Hh is the
    repeated integral of the normal's tail.
    """
    y = eta - z
    terms = np.empty((n + 1, *y.shape))
    terms[0] = -0.5 * z**2 - _LOG_ROOT_TWO_PI
    terms[1] = np.log(eta) + eta * (0.5 * eta - z) + log_ndtr(-y)
    # The recurrence of Hh is stable upwards for small y, and downwards for large y.
    small = y < 6 / np.sqrt(n)
    ratios = np.empty((n - 1, *y.shape))
    ratios[:, small] = _ratios_upwards(y[small], n - 1)
    ratios[:, ~small] = _ratios_downwards(y[~small], n - 1)
    terms[2:] = terms[1] + np.log(eta * ratios).cumsum(axis=0)
    return terms


def _ratios_upwards(y: Floats, n: int) -> Floats:
    """Hh(k, y) / Hh(k−1, y) for k from 1 to n."""
    ratios = [np.exp(-0.5 * y**2 - _LOG_ROOT_TWO_PI - log_ndtr(-y)) - y]
    for k in range(2, n + 1):
        ratios.append((1 / ratios[-1] - y) / k)
    return np.array(ratios)


def _ratios_downwards(y: Floats, n: int) -> Floats:
    start = 2 * n + 20
    # The recurrence's fixed point, corrected for its drift with k. It forgets the error quickly.
    ratios = [2 / (y + np.sqrt(y**2 + 4 * start + 2 + 2 * y / np.sqrt(y**2 + 4 * start)))]
    for k in range(start, 1, -1):
        ratios.append(1 / (y + k * ratios[-1]))
    return np.array(ratios[: -n - 1 : -1])
