"""Exotics on marks: how well local and stochastic local volatility keep to them, beside QuantLib.

python -m benchmarks.marked_exotics heston|leverage
python -m benchmarks.marked_exotics marks|stability CHAIN.csv [VALUATION_DATE]

`marks` reprices a chain's marks on bare paths, and `stability` marks it again with 2% of its rows
dropped.
"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import QuantLib as ql
from scipy.special import ndtri

import smilefit
from benchmarks.exotics import HESTON_BARRIER, bare_options, peer_process, run_one
from benchmarks.quantlib_peer import TODAY
from smilefit.pricing import black
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.exotics.dynamics.local import LocalVol
from smilefit.pricing.exotics.dynamics.stochastic_local import StochasticLocalVol
from smilefit.pricing.request import PricedFrom

MARKED = ("local_vol", "stochastic_local_vol")


def marked_misses(fit, name, maturity, paths, market=None):
    """In vol points, from 90 to 10 delta: how far bare paths miss the marks, and their errors."""
    basis = Basis.of(PricedFrom(calibration="at hand", market=market), Fitted.of(vars(fit)))
    if name == "local_vol":
        dynamics = LocalVol(basis.marks, lambda _: None)
    else:
        dynamics = StochasticLocalVol(basis.marks, lambda _: None, basis.model, basis.params)
    k, scores = np.zeros(5), ndtri([0.9, 0.75, 0.5, 0.25, 0.1])
    for _ in range(30):
        s = np.sqrt(dynamics.marks.variance(k, maturity).level)
        k = s * (s / 2 - scores)
    found = bare_options(basis, dynamics, maturity, np.exp(k), np.sign(k), paths)
    point = black.vega(k, s) * maturity**0.5 / 100
    return (found.mean - black.otm_price(k, s)) / point, found.error / point


def heston_marks(request=HESTON_BARRIER["request"]):
    """Marks over Heston, of a surface that Heston made."""
    market, params = request["market"], request["params"]
    t = np.repeat([0.02, 0.05, 0.1, 0.17, 0.25, 0.37, 0.5, 0.62, 0.75, 0.87, 1.0], 15)
    strikes = market["spot"] * np.exp(0.2 * t**0.5 * np.tile(np.linspace(-4, 2, 15), 11))
    vols = smilefit.price("heston", params, market, strike=strikes, maturity=t).implied_vol
    quotes = {"strike": strikes, "maturity": t, "implied_vol": vols}
    return smilefit.calibrate("heston", quotes, market, marks=True, initial=params, method="local")


def _marked(path, date):
    return smilefit.mark(path, **({"valuation_date": date} if date else {}))


def marks(path, date=None):
    fit = _marked(path, date)
    for name in MARKED:
        found = np.array([marked_misses(fit, name, t, 2**18) for t in (1 / 12, 0.5, 2.0)])
        print(
            f"{name}: off by {np.abs(found[:, 0]).max():.3f} vol points at the most, with standard "
            f"errors up to {found[:, 1].max():.3f}\n{found[:, 0].round(2)}",
            flush=True,
        )


def stability(path, date=None):
    whole, lines = _marked(path, date), Path(path).read_bytes().splitlines(keepends=True)
    spot = whole.market.spot
    put = {"type": "put", "strike": spot, "barrier": 0.7 * spot, "knock": "down_and_out"}
    cliquet = {"local_floor": -0.02, "local_cap": 0.03, "global_floor": 0, "observations": 12}
    note = {"coupon": 0.02, "protection_level": 0.7, "initial_spot": spot, "observations": 4}
    kinds = {"cliquet": cliquet, "barrier": put | {"observations": 12}, "autocallable": note}
    products = [own | {"kind": kind, "maturity": 1} for kind, own in kinds.items()]

    def prices(fit):
        alone = fit.model_copy(update={"alternatives": []})
        results = smilefit.price_exotics(
            alone, products=products, dynamics=MARKED[1], tolerance=2e-4
        ).results
        return np.array([(each.price, each.standard_error) for each in results]).T

    first, errors = prices(whole)
    print(*kinds, first.round(4), "with errors of", (100 * errors / first).round(1), "%")
    for seed in range(2):
        is_kept = np.random.default_rng(seed).random(len(lines)) > 0.02
        is_kept[:5] = True
        with TemporaryDirectory() as folder:
            copy = Path(folder, Path(path).name)
            copy.write_bytes(b"".join(np.array(lines, object)[is_kept]))
            moves = prices(_marked(copy, date))[0] / first - 1
        print("moved by", (100 * moves).round(2), "%", flush=True)


def _peer_local_vol(process):
    """Dupire's, of QuantLib's own Heston prices, as a table."""
    rate, dividend, spot = process.riskFreeRate(), process.dividendYield(), process.s0()
    model = ql.HestonModelHandle(ql.HestonModel(process))
    vols = ql.BlackVolTermStructureHandle(ql.HestonBlackVolSurface(model))
    dupire = ql.NoExceptLocalVolSurface(vols, rate, dividend, spot, 0.2)
    times = (np.linspace(0.07, 1.01, 40) ** 2).tolist()
    strikes = [(spot.value() * np.exp(t**0.5 * np.linspace(-1.2, 0.5, 80))).tolist() for t in times]
    table = [
        [dupire.localVol(t, each, True) for each in row]
        for t, row in zip(times, strikes, strict=True)
    ]
    matrix = ql.Matrix(np.transpose(table).tolist())
    local = ql.FixedLocalVolSurface(TODAY, times, strikes, matrix, ql.Actual360())
    local.enableExtrapolation()
    return local, vols


def _peer_barrier(engine):
    put, end = ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.EuropeanExercise(TODAY + 360)
    option = ql.BarrierOption(ql.Barrier.DownOut, 80.0, 0.0, put, end)
    option.setPricingEngine(engine)
    return option.NPV()


def peer_local_barrier():
    """HESTON_BARRIER under the local volatility of its own vanillas, by finite differences."""
    heston = peer_process(HESTON_BARRIER["request"])
    local, vols = _peer_local_vol(heston)
    process = ql.GeneralizedBlackScholesProcess(
        heston.s0(),
        heston.dividendYield(),
        heston.riskFreeRate(),
        vols,
        ql.LocalVolTermStructureHandle(local),
    )
    return _peer_barrier(
        ql.FdBlackScholesBarrierEngine(process, 400, 1600, 0, ql.FdmSchemeDesc.Douglas(), True)
    )


def heston():
    fit, products = heston_marks(), HESTON_BARRIER["request"]["products"]
    for name, expected in zip(
        MARKED, (peer_local_barrier(), HESTON_BARRIER["expected"][0]["price"]), strict=True
    ):
        (ours,) = smilefit.price_exotics(
            fit, products=products, dynamics=name, tolerance=5e-5
        ).results
        print(f"{name}: {ours.price:.4f} ± {ours.standard_error:.4f}, against {expected:.4f}")


def leverage():
    """On Heston's own surface, where the true price is known. Errors are over several seeds."""
    process = peer_process(HESTON_BARRIER["request"])
    model, (local, _), fit = ql.HestonModel(process), _peer_local_vol(process), heston_marks()

    def theirs(seed, steps, bins, paths):
        luck = ql.MTBrownianGeneratorFactory(seed + 1)
        slv = ql.HestonSLVMCModel(local, model, luck, TODAY + 360, steps, bins, paths)
        scheme = ql.FdmSchemeDesc.Hundsdorfer()
        return _peer_barrier(
            ql.FdHestonBarrierEngine(model, 100, 100, 50, 0, scheme, slv.leverageFunction())
        )

    def ours(seed, tolerance):
        asked = {"products": HESTON_BARRIER["request"]["products"], "dynamics": MARKED[1]}
        return smilefit.price_exotics(fit, **asked, tolerance=tolerance, seed=seed).results[0].price

    for name, work, seeds in (
        ("QuantLib, its defaults", partial(theirs, steps=365, bins=201, paths=2**15), 4),
        ("QuantLib, 100 steps of 8,192 paths", partial(theirs, steps=100, bins=51, paths=2**13), 6),
        ("smilefit at 2e-4", partial(ours, tolerance=2e-4), 6),
        ("smilefit at 4e-4", partial(ours, tolerance=4e-4), 6),
    ):
        started = process_time()
        misses = (
            np.array([work(seed) for seed in range(seeds)]) - HESTON_BARRIER["expected"][0]["price"]
        )
        print(
            f"{name}: off by {np.sqrt(np.mean(misses**2)):.4f} (root mean square) in "
            f"{(process_time() - started) / seeds:.2f} s",
            flush=True,
        )


if __name__ == "__main__":
    run_one(__doc__, marks, stability, heston, leverage)
