"""Two experiments on noisy quotes: are the standard errors honest, and does a prior steady a fit?

python -m benchmarks.stability [--copies 500] [--runs 5]
"""

import argparse

import numpy as np

import smilefit

MARKET = {"spot": 100.0, "rate": 0.02}
HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "sigma": 0.6, "rho": -0.7}
BATES = HESTON | {"intensity": 0.3, "jump_mean": -0.12, "jump_std": 0.12}
MATURITY = np.array([[0.1], [0.25], [0.5], [1.0], [2.0]])
OPTIONS = {
    "strike": 100 * np.exp(np.linspace(-0.4, 0.25, 11) * MATURITY**0.5),
    "maturity": MATURITY,
}
NOISE = 0.003


def noisy_quotes(model: str, params: dict, rng: np.random.Generator) -> dict:
    vols = smilefit.price(model, params, MARKET, **OPTIONS).implied_vol
    return OPTIONS | {"implied_vol": vols + rng.normal(0, NOISE, vols.shape)}


def bent_quotes(model: str, params: dict, rng: np.random.Generator) -> dict:
    """Twenty dense smiles, each with its own error of level, slope and curvature."""
    maturity, place = np.geomspace(0.1, 2, 20)[:, None], np.linspace(-1, 1, 25)
    options = {"strike": 100 * np.exp((0.3 * place - 0.1) * maturity**0.5), "maturity": maturity}
    vols = smilefit.price(model, params, MARKET, **options).implied_vol
    bends = rng.normal(0, NOISE, (20, 3)) @ np.vander(place, 3).T
    return options | {"implied_vol": vols + bends}


def coverage(copies: int, together: bool = False, **controls) -> dict[str, float]:
    """How often each parameter's 95% interval holds the truth."""
    rng, hits = np.random.default_rng(0), dict.fromkeys(HESTON, 0)
    for _ in range(copies):
        quotes = (bent_quotes if together else noisy_quotes)("heston", HESTON, rng)
        fit = smilefit.calibrate("heston", quotes, MARKET, method="local", **controls)
        for name, error in fit.uncertainty.standard_errors.items():
            hits[name] += abs(fit.params[name] - HESTON[name]) < 1.96 * error
    return {name: count / copies for name, count in hits.items()}


def twenty_days(seed: int, method: str = "auto") -> tuple[float, float]:
    """Free over regularised movement, and regularised over free error. The true v0 wanders.

    A day's movement is the Euclidean length of the parameters' changes, each over its true value.
    """
    rng, truth = np.random.default_rng(seed), dict(BATES)
    free, held = [], []
    for _ in range(20):
        truth["v0"] *= float(np.exp(rng.normal(0, 0.03)))
        quotes = noisy_quotes("bates", truth, rng)
        free.append(smilefit.calibrate("bates", quotes, MARKET, method=method))
        prior = {"prior": (held or free)[-1].params, "strength": "morozov"}
        held.append(
            smilefit.calibrate("bates", quotes, MARKET, method=method, regularization=prior)
        )

    def movement(fits):
        path = np.array([[fit.params[name] / BATES[name] for name in BATES] for fit in fits])
        return np.linalg.norm(np.diff(path, axis=0), axis=1).mean()

    def error(fits):
        return np.mean([fit.fit.iv_rmse for fit in fits])

    return float(movement(free) / movement(held)), float(error(held) / error(free))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=500)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    for objective in ("implied_vol", "price", "relative_price", "absolute_relative_price"):
        shares = coverage(arguments.copies, objective=objective)
        print(f"coverage, {objective}:", ", ".join(f"{n} {s:.1%}" for n, s in shares.items()))
    shares = coverage(arguments.copies, together=True)
    print("coverage, errors run together:", ", ".join(f"{n} {s:.1%}" for n, s in shares.items()))
    for seed in range(arguments.runs):
        calmer, worse = twenty_days(seed)
        print(f"20 days, seed {seed}: {calmer:.1f} times less movement, {worse - 1:.1%} more error")


if __name__ == "__main__":
    main()
