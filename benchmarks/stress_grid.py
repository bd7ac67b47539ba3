"""Heston on the stress grid of Andersen and Lake, "Robust high-precision option pricing by
Fourier transforms". The whole grid is priced; a seeded sample is compared with a slow integral
in 40-digit arithmetic, which shares no code with smilefit.

python -m benchmarks.stress_grid [--sample 300]
"""

import argparse
from itertools import product
from time import process_time

import mpmath as mp
import numpy as np

from smilefit.market import Market
from smilefit.models import find_model
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import value

FORWARD = 100.0
STRIKES = (100.0001, 101, 110, 200, 1000, 10000)
MATURITIES = (0.0025, 0.1, 0.5, 2, 10, 30)
VARIANCES = (1e-4, 0.0025, 0.04, 0.25, 1)
AXES = {
    "v0": VARIANCES,
    "kappa": (0.01, 0.1, 0.5, 2),
    "theta": VARIANCES,
    "sigma": (1e-4, 0.1, 0.5, 1, 3),
    "rho": (-0.95, -0.5, -0.1, 0, 0.1, 0.5, 0.95),
}


def slow_call(strike, t, v0, kappa, theta, sigma, rho):
    """Lewis's integral, on a ray tilted into the half plane where it stops oscillating."""
    with mp.workdps(40):
        strike, t, v0, kappa, theta, sigma, rho = map(
            mp.mpf, (strike, t, v0, kappa, theta, sigma, rho)
        )
        k = mp.log(strike / FORWARD)
        drift = k + rho * (v0 + kappa * theta * t) / sigma
        # Tilting is safe where it helps both near the origin (k) and far out (drift).
        heading = mp.j * mp.expj(-mp.pi / 12 * mp.sign(k) if drift * k > 0 else 0)

        def integrand(u):
            z = 0.5 + heading * u
            b = kappa - rho * sigma * z
            d = mp.sqrt(b * b - sigma**2 * z * (z - 1))
            g, decay = (b - d) / (b + d), mp.exp(-d * t)
            exponent = (
                v0 * (b - d) * (1 - decay) / (1 - g * decay)
                + kappa * theta * ((b - d) * t - 2 * mp.log((1 - g * decay) / (1 - g)))
            ) / sigma**2
            return mp.exp(exponent + (1 - z) * k) / (z * (z - 1)) * heading / mp.j

        total, low, high = mp.mpf(0), mp.mpf(0), mp.mpf(0.25)
        while abs(integrand(low)) * high > 1e-24:
            part, error = mp.quad(
                lambda u: integrand(u).real,
                [low, high],
                method="gauss-legendre",
                error=True,
                maxdegree=5,
            )
            if error > 1e-24:
                high = (low + high) / 2
            else:
                total, low, high = total + part, high, high + min(2 * (high - low), high)
        return float(FORWARD * (1 + total / mp.pi))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=300)
    sample = parser.parse_args().sample
    t, strike = np.array(list(product(MATURITIES, STRIKES))).T
    contracts = Contracts(strike, t, np.ones(t.size, bool), np.zeros(t.size, bool))
    sets = [dict(zip(AXES, map(float, values), strict=True)) for values in product(*AXES.values())]
    start = process_time()
    results = [
        value(find_model("heston"), params, Market(spot=FORWARD), contracts) for params in sets
    ]
    prices = np.array([result.price for result in results])
    estimates = np.array([result.errors["price"] for result in results])
    print(f"{prices.size:,} prices in {process_time() - start:.0f} s")
    print(f"NaN: {np.isnan(prices).sum()}, negative: {(prices < 0).sum()}")
    print(f"largest error estimate: {estimates.max() / FORWARD:.1e} × forward")

    chosen = np.random.default_rng(0).choice(prices.size, sample, replace=False)
    rows, columns = np.divmod(chosen, t.size)
    slow = np.array(
        [slow_call(strike[c], t[c], **sets[r]) for r, c in zip(rows, columns, strict=True)]
    )
    errors = np.abs(prices[rows, columns] - slow) / FORWARD
    print(
        f"error / forward over {sample}: worst {errors.max():.1e}, median {np.median(errors):.1e}"
    )
    visible = slow > 1e-12 * FORWARD
    relative = errors[visible] * FORWARD / slow[visible]
    print(
        f"relative error over the {visible.sum()} prices above 1e-12 × forward: "
        f"worst {relative.max():.1e}, median {np.median(relative):.1e}"
    )


if __name__ == "__main__":
    main()
