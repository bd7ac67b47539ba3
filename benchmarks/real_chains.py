"""Three checks of fits to vendors' files, each against a slower and plainer way to the answer.

python -m benchmarks.real_chains constraints FILE...
python -m benchmarks.real_chains errors FILE... [--resamples 100]
python -m benchmarks.real_chains days FILE --dates 2016-01-04,2016-01-05,...

A file that needs a date is named as FILE@2026-01-30.
"""

import argparse
from collections.abc import Sequence
from time import process_time

import numpy as np
from scipy.optimize import minimize

import smilefit
from smilefit.calibration.result import CalibrationResult
from smilefit.models import find_model
from smilefit.quotes import QuoteSet

CONSTRAINED = (
    ("heston", {"feller": True}),
    ("heston", {"feller": True, "bounds": {"sigma": [0.1, 0.5]}}),
    ("heston", {"fixed": {"rho": -0.99}}),
    # Bounds take the toll off large jumps, which scipy knows nothing of.
    ("bates", {"feller": True, "bounds": {"jump_mean": [-1.5, 0.5]}}),
    ("nig_cir", {"bounds": {"beta": [-4, 0]}}),
    ("bns", {"bounds": {"b": [0.5, 3], "rho": [-1, 2]}}),
)
RULES = {
    "nig_cir": lambda p: min(p["alpha"] + p["beta"], p["alpha"] - p["beta"] - 1) - 1e-6,
    "bns": lambda p: p["b"] - p["rho"] - 1e-6,
}


def column(fit: CalibrationResult, name: str) -> np.ndarray:
    return np.array([quote[name] for quote in fit.quotes])


def gain_by_scipy(fit: CalibrationResult, feller=False, fixed=(), bounds=None) -> float:
    """The share of the squared error that SLSQP takes off a fit, on the public pricer."""
    free = [p for p in find_model(fit.model).parameters if p.name not in fixed and not p.default]
    scales = np.array([p.scale(fit.params[p.name]) for p in free])
    options = {name: column(fit, name) for name in ("strike", "maturity", "type")}
    market_iv = column(fit, "market_iv")

    def params(scaled):
        return fit.params | {p.name: x for p, x in zip(free, scaled * scales, strict=True)}

    def slack(scaled):
        p = params(scaled)
        if feller:
            return 2 * p["kappa"] * p["theta"] - p["sigma"] ** 2
        return RULES[fit.model](p) if fit.model in RULES else 1.0

    def cost(scaled):
        try:
            vols = smilefit.price(fit.model, params(scaled), fit.market, **options, greeks=[])
        except smilefit.InputError:
            return 1e3
        return np.nan_to_num(
            np.mean((vols.implied_vol - market_iv) ** 2) / fit.fit.objective, nan=1e3
        )

    found = minimize(
        cost,
        np.array([fit.params[p.name] for p in free]) / scales,
        method="SLSQP",
        bounds=np.array([(bounds or {}).get(p.name, p.search) for p in free]) / scales[:, None],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-7, "maxiter": 30, "eps": 1e-6},
    )
    return float(1 - found.fun) if slack(found.x) > -1e-6 else np.nan


def errors_over_bootstrap(model: str, chain: QuoteSet, resamples: int) -> np.ndarray:
    """Each standard error over the spread of whole refits to expiries drawn with replacement."""
    fit = smilefit.calibrate(model, chain)
    quotes = {name: column(fit, name) for name in ("strike", "maturity")}
    quotes["implied_vol"] = column(fit, "market_iv")
    expiry = np.unique(quotes["maturity"], return_inverse=True)[1]
    rng, count, refits = np.random.default_rng(1), expiry.max() + 1, []
    errors = {name: error for name, error in fit.uncertainty.standard_errors.items() if error}
    for _ in range(resamples):
        drawn = quotes | {
            "weight": np.bincount(rng.integers(count, size=count), None, count)[expiry]
        }
        refit = smilefit.calibrate(model, drawn, fit.market, method="local", initial=fit.params)
        refits.append([refit.params[name] for name in errors])
    return np.array(list(errors.values())) / np.std(refits, axis=0, ddof=1)


def day_by_day(chains: Sequence[QuoteSet], **controls) -> list[CalibrationResult]:
    """Bates on each day, regularised to the day before. The first day is free."""
    fits = [smilefit.calibrate("bates", chains[0])]
    for chain in chains[1:]:
        prior = {"prior": fits[-1].params}
        fits.append(smilefit.calibrate("bates", chain, regularization=prior, **controls))
    return fits


def mean_error(fit: CalibrationResult) -> float:
    return float(np.mean(column(fit, "model_iv") - column(fit, "market_iv")))


def structural_movement(fits: Sequence[CalibrationResult]) -> float:
    """A day's mean Euclidean move of all but v0, each over the larger of its two sizes."""
    structural = [p for p in find_model(fits[0].model).parameters if p.name != "v0"]
    path = np.array([[fit.params[p.name] for p in structural] for fit in fits])
    sizes = np.array([[p.scale(fit.params[p.name]) for p in structural] for fit in fits])
    moves = np.diff(path, axis=0) / np.maximum(sizes[1:], sizes[:-1])
    return float(np.linalg.norm(moves, axis=1).mean())


def read(name: str) -> QuoteSet:
    path, _, day = name.partition("@")
    return smilefit.read_quotes(path, valuation_date=day or None)


def show_constraints(name: str) -> None:
    chain = read(name)
    for model, controls in CONSTRAINED:
        start = process_time()
        fit = smilefit.calibrate(model, chain, **controls)
        seconds = process_time() - start
        print(
            f"{model} {controls}: {100 * fit.fit.iv_rmse:.3f} vol points in {seconds:.1f} s; "
            f"SLSQP gains {gain_by_scipy(fit, **controls):.0e}"
        )


def show_errors(name: str, resamples: int) -> None:
    chain = read(name)
    for model in ("heston", "bates"):
        ratios = errors_over_bootstrap(model, chain, resamples)
        print(f"{model}: over the bootstrap, median {np.median(ratios):.2f} of {ratios.round(2)}")


def show_days(name: str, dates: list[str]) -> None:
    chains = [read(f"{name}@{day}") for day in dates]
    free = [smilefit.calibrate("bates", chain) for chain in chains]
    for label, fits in {"free": free, "regularised": day_by_day(chains)}.items():
        worst = max(abs(mean_error(fit)) for fit in fits)
        print(
            f"{label}: mean error at most {100 * worst:.2f} points, "
            f"RMSE {100 * np.mean([f.fit.iv_rmse for f in fits]):.2f}, "
            f"{np.mean([f.fit.inside_spread for f in fits]):.0%} inside the spread, "
            f"structural movement {structural_movement(fits):.2f} a day"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["constraints", "errors", "days"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--resamples", type=int, default=100)
    parser.add_argument("--dates", default="")
    arguments = parser.parse_args()
    for name in arguments.files:
        print(name, flush=True)
        if arguments.check == "constraints":
            show_constraints(name)
        elif arguments.check == "errors":
            show_errors(name, arguments.resamples)
        else:
            show_days(name, arguments.dates.split(","))


if __name__ == "__main__":
    main()
