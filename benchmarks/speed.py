"""smilefit beside its peers, in one run and on one thread, with the error of every answer.

python -m benchmarks.speed [--surface FILE] [--only prices,fits,methods,vols,growth,desk,service]

The surface is made up unless a file is given: see `surfaces.from_file`. Set FOURIER_OPTION_PRICER
to a folder in which that package is installed (pip install --target) to add it as a peer.
`--only chains` fits the real index chains of ../shared/market-data over HTTP.
"""

import argparse
import json
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from time import perf_counter

import numpy as np

import smilefit
from benchmarks import desk, marks, quantlib_peer, service, surfaces
from smilefit.base.table_field import held_table
from smilefit.calibration.objective.grids import Grids
from smilefit.calibration.objective.surface import read_surface
from smilefit.calibration.request import CalibrationRequest, Quote
from smilefit.models import find_model
from smilefit.pricing import black

# Both sides of a local fit start here.
HESTON_START = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 0.5, "rho": -0.5}
BATES_START = HESTON_START | {"intensity": 0.5, "jump_mean": -0.1, "jump_std": 0.1}


def timed(work: Callable[[], object], seconds: float = 1.5):
    """The least time of as many runs as fit into `seconds`, and the answer."""
    times, deadline = [], perf_counter() + seconds
    while not times or perf_counter() < deadline:
        start = perf_counter()
        answer = work()
        times.append(perf_counter() - start)
    return min(times), answer


def row(work: str, ours: tuple[float, str], peer: tuple[float, str]) -> None:
    cells = [
        f"{1000 * seconds:,.{2 if seconds < 0.01 else 0}f} ms | {error}"
        for seconds, error in (ours, peer)
    ]
    print(f"| {work} | {' | '.join(cells)} | {peer[0] / ours[0]:.3g}× |", flush=True)


def fit(model: str, surface: dict, **controls) -> tuple[float, str]:
    seconds, result = timed(lambda: smilefit.calibrate(model, **surface, **controls))
    return seconds, f"{100 * result.fit.iv_rmse:.3f}"


def served_fit(served, surface: dict, controls: dict) -> tuple[float, str]:
    """From submission to the whole result, parsed."""
    body = json.dumps(surface | {"model": "heston"} | controls)
    post = partial(served.client.post, "/v1/calibrations", content=body, headers=service.WAIT)
    post()  # A worker's first job pays for its imports.
    seconds, job = timed(lambda: post().json())
    return seconds, f"{100 * job['result']['fit']['iv_rmse']:.3f}"


def peer_fit(surface: dict, start: dict) -> tuple[float, str]:
    seconds, rmse = timed(lambda: quantlib_peer.Peer(surface).fit(start))
    return seconds, f"{100 * rmse:.3f}"


def heston_with_jumps(surface: dict) -> dict:
    """A start from which QuantLib's Bates fit converges. From one that knows nothing, it stalls."""
    jumps = {"intensity": 0.1, "jump_mean": -0.1, "jump_std": 0.1}
    return smilefit.calibrate("heston", **surface).params | jumps


class Bench:
    def __init__(self, surface: dict) -> None:
        self.surface = surface
        self.peer_bates = cache(lambda: peer_fit(surface, heston_with_jumps(surface)))

    def prices(self) -> None:
        """Errors are the worst, over the spot, against QuantLib's adaptive engine at 1e-13."""
        request = CalibrationRequest(model="heston", **self.surface)
        market, quotes = (
            request.market,
            read_surface(held_table(request, "quotes", Quote), request.market)[0],
        )
        params = smilefit.calibrate("heston", **self.surface, method="local").params
        peer = quantlib_peer.Peer(self.surface)
        exact = peer.pricer(params, exact=True)(params)

        def measured(work, order=slice(None)):
            seconds, found = timed(work)
            return seconds, f"{np.abs(found - exact[order]).max() / market.spot:.0e}"

        reprice = peer.pricer(params)
        theirs = measured(lambda: reprice(params))
        plan, heston = Grids(quotes).full.plan, find_model("heston")

        def planned():
            return plan.prices(heston.exponent(plan.z, plan.t, params))[0] * quotes.unit

        options = {
            "strike": quotes.strike,
            "maturity": quotes.t,
            "type": np.where(quotes.is_call, "call", "put"),
        }

        def from_nothing():
            return smilefit.price("heston", params, market, **options, greeks=[]).price

        row("Re-price under Heston with new parameters", measured(planned, quotes.index), theirs)
        row("Price from nothing", measured(from_nothing, quotes.index), theirs)

    def fits(self) -> None:
        """Errors are the RMSE in vol points."""
        local = {"method": "local", "initial": HESTON_START}
        ours = fit("heston", self.surface, **local)
        theirs = peer_fit(self.surface, HESTON_START)
        row("Local Heston fit", ours, theirs)
        for name, runner in service.RUNNERS.items():
            with service.running(runner) as served:
                row(f"The same over HTTP, {name}", served_fit(served, self.surface, local), theirs)
        row("A refit after the quotes have moved", self._refit(), theirs)
        if folder := os.environ.get("FOURIER_OPTION_PRICER"):
            row("The same, against fourier-option-pricer", ours, self._foureng_fit(folder))
        dax = surfaces.from_file(surfaces.REFERENCE / "surface_dax_104.csv")
        row(
            "Local Heston fit, 104 DAX quotes",
            fit("heston", dax, **local),
            peer_fit(dax, HESTON_START),
        )

    def methods(self) -> None:
        row("Global Bates fit (`auto`)", fit("bates", self.surface), self.peer_bates())
        for method in ("three_phase", "annealing", "pso", "genetic"):
            row(
                f"Bates by `{method}`", fit("bates", self.surface, method=method), self.peer_bates()
            )

    def chains(self) -> None:
        local = {"method": "local", "initial": HESTON_START}
        with service.running() as served:
            for name in (name for name in marks.FILES if name.startswith("SP")):
                surface = surfaces.from_chain(marks.read(name, 6))
                work = f"{name}, {len(surface['quotes']):,} quotes over HTTP"
                row(work, served_fit(served, surface, local), peer_fit(surface, HESTON_START))

    def desk(self) -> None:
        print()
        desk.main()

    def vols(self) -> None:
        """Errors are the worst relative ones."""
        rng = np.random.default_rng(0)
        s = rng.uniform(0.03, 1.0, 1_000_000)
        k = s * rng.uniform(-3, 3, s.size)
        strike, price, kind = np.exp(k), black.otm_price(k, s), np.where(k < 0, "put", "call")
        lists = strike.tolist(), price.tolist()
        ours, theirs = (
            (seconds, f"{np.abs(found / s - 1).max():.0e}")
            for seconds, found in (
                timed(
                    lambda: smilefit.implied_vol(
                        price, {"spot": 1}, strike=strike, maturity=1, type=kind
                    )
                ),
                timed(lambda: quantlib_peer.implied_deviations(*lists)),
            )
        )
        row("A million implied volatilities", ours, theirs)

    def growth(self) -> None:
        def pricing(surface):
            options = {
                name: np.array([quote[name] for quote in surface["quotes"]])
                for name in ("strike", "maturity")
            }
            return timed(
                lambda: smilefit.price("bates", BATES_START, surface["market"], **options)
            )[0]

        def fitting(surface):
            return fit("heston", surface, method="local")[0]

        sizes = [surfaces.index_like(size) for size in (1_000, 10_000, 100_000)]
        for name, work in (("options priced", pricing), ("quotes fitted", fitting)):
            # The largest fits into `timed` only once, and one run is not the least of several.
            small, middle, large = (min(work(size) for _ in range(3)) for size in sizes)
            print(
                f"\nTen times the {name}, from 1,000 and from 10,000: "
                f"{middle / small:.1f} and {large / middle:.1f} times the time."
            )

    def service(self) -> None:
        print()
        service.main([])

    def _refit(self) -> tuple[float, str]:
        """From the last fit, after every volatility has risen by 1% of itself."""
        last = smilefit.calibrate("heston", self.surface["quotes"], market=self.surface["market"])
        quotes = [q | {"implied_vol": 1.01 * q["implied_vol"]} for q in self.surface["quotes"]]
        return fit("heston", self.surface | {"quotes": quotes}, method="local", initial=last.params)

    def _foureng_fit(self, folder: str) -> tuple[float, str]:
        sys.path.append(folder)
        import foureng

        request = CalibrationRequest(model="heston", **self.surface)
        quotes = read_surface(held_table(request, "quotes", Quote), request.market)[0]
        start = {("nu" if name == "sigma" else name): x for name, x in HESTON_START.items()}

        def work():
            # It takes flat rates only, so strikes go over their forwards.
            market = foureng.MarketQuotes(1.0, 0.0, 0.0, quotes.t, np.exp(quotes.k), ivs=quotes.iv)
            return foureng.calibrate("heston", market, foureng.HestonParams(**start))

        seconds, result = timed(work)
        return seconds, f"{100 * result.rmse_iv:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surface", type=Path)
    parser.add_argument("--only", default="prices,fits,methods,vols,growth,desk,service")
    arguments = parser.parse_args()
    bench = Bench(
        surfaces.from_file(arguments.surface) if arguments.surface else surfaces.index_like()
    )
    print(f"{len(bench.surface['quotes']):,} quotes\n")
    print("| Work | smilefit | Error | Peer | Error | Speed-up |\n" + "|---" * 6 + "|")
    for part in arguments.only.split(","):
        getattr(bench, part)()


if __name__ == "__main__":
    main()
