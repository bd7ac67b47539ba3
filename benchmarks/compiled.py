"""What numba would gain: the hottest loops compiled, each put in the place of the product's own.

python -m benchmarks.compiled

It needs numba, which is no dependency. Each row gives the compiler's time, the gain of the loop
alone and of the whole call, and how far the answers move.
"""

import time
from math import cos, exp, log1p, sin, sqrt
from unittest.mock import patch

import numpy as np
from numba import njit

import smilefit
from benchmarks import surfaces
from benchmarks.speed import BATES_START, HESTON_START
from smilefit.models.parts.cir import IntegratedCir
from smilefit.models.processes.square_root import SquareRoot, Stretch, _bridge_moments
from smilefit.pricing.european.filon import FilonRule

compiled = njit(error_model="numpy", fastmath={"contract", "reassoc", "arcp", "nsz"})


@compiled
def _cir(c, t, start, inflow, k, square, discriminant):
    """[term, point, maturity, node], of those terms that depend on the maturity."""
    terms = np.empty((7, len(k), t.size, c.size), np.complex128)
    for point in range(len(k)):
        for node in range(c.size):
            d = np.sqrt(discriminant[point, node])
            root, over_d = c[node] / (k[point, node] + d), 1.0 / d
            for row in range(t.size):
                x = -d * t[row]
                growth, sine, cosine = np.expm1(x.real), sin(x.imag / 2), cos(x.imag / 2)
                decay = growth + 2 * (growth + 1) * sine * complex(-sine, cosine)
                span = -decay * over_d
                bend = square[point] * root * span
                damping = 1.0 / (1.0 + bend)
                excess = bend.real * (2 + bend.real) + bend.imag**2
                log_bend = complex(log1p(excess) / 2, np.arctan2(bend.imag, 1 + bend.real))
                half = root * t[row] - log_bend * (1.0 / square[point])
                b = c[node] * span * damping
                value = start[point] * b + 2 * inflow[point] * half
                for n, term in enumerate((decay, span, damping, span * damping, b, half, value)):
                    terms[n, point, row, node] = term
    return terms


def cir(self, c, t, parameters, leverage=0.0, discriminant=None, own=IntegratedCir.__init__):
    """For a population on a grid. Anything else goes its usual way."""
    start, self._kappa, self._theta, sigma = parameters
    k, inflow = self._kappa - leverage, self._kappa * self._theta
    if np.ndim(k) < 3:
        return own(self, c, t, parameters, leverage, discriminant)
    vars(self).update(_c=c, _t=t, k=k, _start=start, _inflow=inflow, _sigma=sigma, _square=sigma**2)
    self.d = np.sqrt(discriminant)
    flat = (x.ravel() for x in (c, t, start, inflow))
    terms = _cir(*flat, k[:, 0], self._square.ravel(), discriminant[:, 0])
    names = ("_decay", "span", "_damping", "_beta", "b", "_half_integral", "value")
    return vars(self).update(zip(names, terms, strict=True))


@compiled
def _waves(half_angles, a):
    waves = np.ones((2 * half_angles.size + 1, a.size))
    for node, angle in enumerate(half_angles):
        for n in range(a.size):
            sine = sin(angle * a[n])
            waves[node, n], waves[half_angles.size + node, n] = sine * cos(angle * a[n]), sine**2
    return waves


def waves(self, a):
    return _waves(self._half_angles, a.ravel()).reshape(-1, *a.shape)


@compiled
def _walk(start, kappa, theta, sigma, lengths, moments, paths, rng):
    integrals, shocks = np.empty((2, lengths.size, paths))
    levels, base = np.full(paths, start), 2 * kappa * theta / sigma**2
    for row, h in enumerate(lengths):
        decay, noise = exp(-kappa * h), sigma**2 * h * h
        scale = sigma**2 * (1 - decay) / (2 * kappa)
        for n in range(paths):
            count = rng.poisson(levels[n] * decay / scale)
            end, shape = scale * rng.standard_gamma(base + count), base + 2 * count
            mean = (levels[n] + end) * moments[0, row] * h + shape * moments[2, row] * noise
            variance = (levels[n] + end) * moments[1, row] * h + shape * moments[3, row] * noise
            spread = rng.standard_normal() ** 2 * variance * noise / (2 * mean * mean)
            ratio = 1 + spread + sqrt(spread * (2 + spread))
            integral = mean / ratio if rng.random() * (1 + ratio) <= ratio else mean * ratio
            shocks[row, n] = (end - levels[n] - kappa * (theta * h - integral)) / sigma
            integrals[row, n], levels[n] = integral, end
    return integrals, shocks


def walk(self, times, paths, rng, boosts=None):
    lengths, process = np.diff(times), map(float, vars(self).values())
    moments = _bridge_moments(0.5 * self.kappa * lengths)
    return Stretch(*_walk(*process, lengths, moments, paths, rng), True)


def spent(owner, name, loop, call):
    """The CPU seconds in this loop and in the whole call, and the answer."""
    inside = 0.0

    def clocked(*args, **kwargs):
        nonlocal inside
        started = time.process_time()
        found = loop(*args, **kwargs)
        inside += time.process_time() - started
        return found

    with patch.object(owner, name, clocked):
        started, answer = time.process_time(), call()
    return inside, time.process_time() - started, answer


def row(work, owner, name, loop, call, rounds=9):
    own, (_, first, found) = getattr(owner, name), spent(owner, name, loop, call)
    runs = np.array(
        [[spent(owner, name, each, call)[:2] for each in (own, loop)] for _ in range(rounds)]
    )
    alone, whole = np.median(runs[:, 0] / runs[:, 1], axis=0)
    compiling, moved = first - runs[:, 1, 1].min(), np.abs(found / call() - 1).max()
    print(f"| {work} | {compiling:.1f} s | {alone:.1f}× | {whole:.1f}× | {moved:.0e} |", flush=True)


def main():
    surface = surfaces.index_like()
    options = {name: [q[name] for q in surface["quotes"]] for name in ("strike", "maturity")}
    barrier = {"kind": "barrier", "type": "put", "strike": 100, "barrier": 80, "maturity": 1}
    barrier |= {"knock": "down_and_out", "observations": 52}

    def fit():
        return smilefit.calibrate("bates", **surface).fit.iv_rmse

    def prices():
        return smilefit.price("bates", BATES_START, surface["market"], **options, greeks=[]).price

    def exotic():
        found = smilefit.price_exotics("heston", HESTON_START, {"spot": 100}, products=[barrier])
        return found.results[0].price

    print("| Loop, in a call | Compiling | Loop | Call | Answer moves |\n" + "|---" * 5 + "|")
    row("Heston's transform, in a global Bates fit", IntegratedCir, "__init__", cir, fit)
    row("The oscillation, in pricing a surface", FilonRule, "_waves", waves, prices)
    row("The variance's paths, in a weekly barrier", SquareRoot, "walk", walk, exotic, 3)


if __name__ == "__main__":
    main()
