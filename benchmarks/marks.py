"""Marks on vendors' files, which lie in ../shared/market-data.

python -m benchmarks.marks spreads|quality|speed|growth|solvers [--picture FILE]

`solvers` needs clarabel and piqp, which smilefit does not install.
"""

import argparse
import tempfile
import tracemalloc
from functools import cache
from time import process_time
from unittest.mock import patch

import numpy as np
import QuantLib as ql
from scipy import sparse
from scipy.signal import find_peaks

import smilefit
from benchmarks.quantlib_peer import TODAY, Peer
from smilefit.calibration.marking import programme
from tests.marks import chains
from tests.servers.deployments import Embedded
from tests.shared_data import SHARED

FILES = {
    "SPX 2019": ("datashop_spx_2019-05-14.csv", {}),
    "SPX March 2020": ("cboe_spx_2020-03-20_quotedata.dat", {}),
    "SPX December 2020": ("optionmetrics_spx_2020-12-01.csv", {}),
    "SPX 2026, Cboe": ("cboe_spx_2026-03-13_quotedata.csv", {}),
    "SPX 2026, Yahoo": ("yfinance_spx_2026-01-30.csv", {"valuation_date": "2026-01-30"}),
    "SPX 2011": ("cboe_spx_2011-01-24_oldlayout.csv", {}),
    "Bitcoin 2020": ("deribit_btc_2020-05-21.csv", {}),
    "SPY 2023": ("cboe_spy_2023-09-14.csv", {}),
    "SPY 2024": ("spy_2024-06-14.csv", {}),
    "AAPL 2025": ("yfinance_aapl_2025-10-06.csv", {}),
}
DEVIATIONS = np.linspace(-14, 7, 841)


@cache
def read(name, min_days=0):
    file, options = FILES[name]
    return smilefit.read_quotes(
        SHARED / "market-data" / file, filters={"min_days": min_days}, **options
    )


def columns(chain, rows=slice(None), names=("type", "strike", "expiry", "maturity", "bid", "ask")):
    return {name: np.array([getattr(each, name) for each in chain.quotes])[rows] for name in names}


def share_inside(price, chain, rows=slice(None)):
    """Against the screen's own quotes, which may be American."""
    sides = ["american_" * (chain.exercise == "american") + side for side in ("bid", "ask")]
    bid, ask = columns(chain, rows, sides).values()
    found = price(
        **columns(chain, rows, ("type", "strike", "maturity")), exercise=chain.exercise, greeks=()
    )
    return np.mean((bid <= found.price) & (found.price <= ask))


def cpu(work, times=3):
    """The least seconds, and the result."""
    seconds = []
    for _ in range(times):
        start, result = process_time(), work()
        seconds.append(process_time() - start)
    return min(seconds), result


def spreads():
    print(
        "Chain | Quotes | Inside, through /v1/prices | Every third left out | Of six days or more"
    )
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, 1) as service:
        client = smilefit.Client(service.url)
        for name in FILES:
            job = client.mark(chain := read(name)).job
            inside = share_inside(lambda job=job, **x: client.price(calibration=job, **x), chain)
            held = [left_out(each) for each in (chain, read(name, 6))]
            print(
                f"{name} | {chain.kept} | {inside:.1%} | {held[0]:.1%} | {held[1]:.1%}", flush=True
            )


def left_out(chain):
    """The mean over the three ways to leave out every third quote."""
    thirds = [np.arange(chain.kept) % 3 == first for first in range(3)]
    fits = [smilefit.mark(columns(chain, ~rows), chain.market) for rows in thirds]
    return np.mean(
        [share_inside(fit.price, chain, rows) for fit, rows in zip(fits, thirds, strict=True)]
    )


def densities(fit):
    """Of the log return, at each expiry."""
    t, vol = np.array([(each.maturity, each.atm_vol) for each in fit.marks.smiles]).T[..., None]
    strike = np.exp(vol * np.sqrt(t) * DEVIATIONS)
    unit = {"spot": 1.0, "rate": 0.0, "dividend_yield": 0.0, "dividends": []}
    return (
        fit.price(strike=strike, maturity=t, greeks=["gamma"], **unit).gamma
        / strike
        * vol
        * np.sqrt(t)
    )


def at_the_money(fit):
    t = np.array([each.maturity for each in fit.marks.smiles])
    straddle = {"type": [["call"], ["put"]], "strike": fit.market.carry(t).forward, "maturity": t}
    found = fit.price(**straddle, exercise="european", greeks=["theta"])
    return found.implied_vol[0], found.theta.sum(axis=0)


def quality(picture=None):
    print(
        "Chain | Least gamma | Calendar | Several peaks | 2% dropped: largest change of vol, theta"
    )
    drawn = {}
    for name in FILES:
        fit = smilefit.mark(chain := read(name))
        density, calendar = chains.arbitrage(fit, DEVIATIONS.size)
        drawn[name] = densities(fit)
        peaks = [find_peaks(each, prominence=0.02 * each.max())[0].size for each in drawn[name]]
        (vol, theta), changes = at_the_money(fit), []
        for seed in range(5):
            kept = np.random.default_rng(seed).random(chain.kept) > 0.02
            other = at_the_money(smilefit.mark(columns(chain, kept), chain.market))
            changes.append([np.abs(other[0] - vol), np.abs(other[1] / theta - 1)])
        vols, thetas = np.moveaxis(changes, 1, 0)
        print(
            f"{name} | {density:.0e} | {calendar:.0e} | "
            f"{sum(n > 1 for n in peaks)} of {len(peaks)} | "
            f"{100 * vols.max():.3f} ({np.mean(vols > 5e-4):.1%} over 0.05) | {thetas.max():.1%}",
            flush=True,
        )
    if picture:
        draw(drawn, picture)


def draw(drawn, path):
    from matplotlib.figure import Figure

    figure = Figure((20, 16), layout="constrained")
    for place, (name, rows) in enumerate(drawn.items()):
        for side, (scale, span) in enumerate((("linear", (-4, 3)), ("log", (-14, 7)))):
            axes = figure.add_subplot(
                5, 4, 2 * place + side + 1, title=name, xlim=span, yscale=scale
            )
            axes.plot(
                DEVIATIONS, np.maximum(rows[:: max(len(rows) // 8, 1)].T, 1e-7), linewidth=0.7
            )
    figure.savefig(path, dpi=80)


def moved(fit, chain):
    """The quotes a moment later: a new spot, more volatility, and each mid a little off."""
    quotes, rng = columns(chain), np.random.default_rng(0)
    terms = {name: quotes[name] for name in ("type", "strike", "maturity")}
    spot = 0.999 * fit.market.spot
    now, then = (fit.price(**terms, spot=x, greeks=["black_vega"]) for x in (None, spot))
    change = then.price - now.price + 0.001 * then.black_vega
    change += 0.1 * (quotes["ask"] - quotes["bid"]) * rng.uniform(-1, 1, change.size)
    forwards = [dict(each) | {"forward": 0.999 * each.forward} for each in fit.market.forwards]
    sides = {side: np.maximum(quotes[side] + change, 0.0) for side in ("bid", "ask")}
    return quotes | sides, fit.market.model_dump() | {"spot": spot, "forwards": forwards}


def andreasen_huge(fit):
    quotes = [dict(each) for each in fit.quotes]
    peer = Peer({"market": fit.market.model_dump(), "quotes": quotes})
    options = ql.CalibrationSet()
    for quote, days in zip(quotes, peer.days, strict=True):
        kind = ql.Option.Call if quote["type"] == "call" else ql.Option.Put
        payoff, exercise = (
            ql.PlainVanillaPayoff(kind, quote["strike"]),
            ql.EuropeanExercise(TODAY + days),
        )
        options.push_back((ql.VanillaOption(payoff, exercise), ql.SimpleQuote(quote["market_iv"])))
    spot = ql.makeQuoteHandle(peer.spot)
    return ql.AndreasenHugeVolatilityInterpl(
        options, spot, peer.rate, peer.dividend
    ).calibrationError()


def speed():
    print("Chain | Marks with model, s | Over plain bates | Re-mark, s | Over marks | Over bates")
    for name in FILES:
        chain, usual = read(name), read(name, 6)
        plain, _ = cpu(lambda usual=usual: smilefit.calibrate("bates", usual))
        whole, fit = cpu(lambda chain=chain: smilefit.mark(chain))
        later = moved(fit, chain)
        again, _ = cpu(lambda later=later, fit=fit: smilefit.mark(*later, initial=fit))
        ratios = f"{whole / plain:.2f} | {again:.2f} | {again / whole:.2f} | {again / plain:.2f}"
        print(f"{name} | {whole:.2f} | {ratios}", flush=True)
        if name == "SPY 2023":
            theirs, _ = cpu(lambda fit=fit: andreasen_huge(fit), 1)
            print(f"    QuantLib's Andreasen-Huge: {theirs:.1f} s, {theirs / whole:.0f} times ours")


def growth():
    print("Expiries | Quotes | Seconds | Peak MB")
    for expiries, strikes in ((12, 40), (12, 400), (120, 40), (120, 400)):
        quotes = chains.spreads(chains.vols(np.geomspace(1, 1000, expiries), strikes))
        seconds, _ = cpu(lambda quotes=quotes: smilefit.mark(quotes, chains.MARKET))
        tracemalloc.start()
        smilefit.mark(quotes, chains.MARKET)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{expiries} | {expiries * strikes} | {seconds:.2f} | {peak / 1e6:.1f}", flush=True)


def as_quadratic(task, x):
    """One linearisation as min ½z·Pz + c·z with Gz ≥ h, where only the quotes may fall short."""
    groups = [*task.conditions, task.curved(x)]
    squares = [(rows.matrix, aims, weights) for rows, aims, weights in task.squares]
    quotes = groups[0].floors.size
    hessian = sum(matrix.T @ (matrix * weights[:, None]) for matrix, _, weights in squares)
    linear = -sum(matrix.T @ (weights * aims) for matrix, aims, weights in squares)
    short = sparse.eye_array(quotes)
    blocks = [[each.rows.matrix, short if place < 2 else None] for place, each in enumerate(groups)]
    return (
        sparse.csc_matrix(sparse.triu(sparse.block_diag([hessian, 0 * short]))),
        np.append(linear, groups[0].prices),
        sparse.csc_matrix(sparse.block_array([*blocks, [None, short]])),
        np.concatenate([*(each.floors for each in groups), np.zeros(quotes)]),
    )


def solvers():
    import clarabel
    import piqp

    def by_clarabel(hessian, linear, rows, floors):
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        cones = [clarabel.NonnegativeConeT(floors.size)]
        return (
            clarabel.DefaultSolver(hessian, linear, -rows, -floors, cones, settings).solve().status
        )

    def by_piqp(hessian, linear, rows, floors):
        solver = piqp.SparseSolver()
        solver.setup(hessian, linear, G=rows, h_l=floors)
        return solver.solve()

    print("Chain | All our rounds, s | One linearisation by Clarabel | By PIQP")
    for name in FILES:
        with patch.object(programme, "solve", wraps=programme.solve) as solve:
            smilefit.mark(read(name))
        calls = solve.call_args_list
        ours, found = cpu(lambda calls=calls: [programme.solve(*x.args, **x.kwargs) for x in calls])
        task = as_quadratic(calls[-1].args[0], found[-1])
        peers = [
            cpu(lambda peer=peer, task=task: peer(*task), 1) for peer in (by_clarabel, by_piqp)
        ]
        shown = " | ".join(f"{seconds:.2f} ({status})" for seconds, status in peers)
        print(f"{name} | {ours:.3f} | {shown}", flush=True)


def main():
    parts = {each.__name__: each for each in (spreads, quality, speed, growth, solvers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--picture", help="Where `quality` draws the densities")
    arguments = parser.parse_args()
    parts[arguments.part](*filter(None, [arguments.picture]))


if __name__ == "__main__":
    main()
