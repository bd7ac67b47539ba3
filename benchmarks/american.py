"""American options: speed beside QuantLib, the premium beside Heston's own, and real chains.

python -m benchmarks.american [FOLDER]

FOLDER has `reference/american_chains` and `market-data`. Times are processor time.
"""

import json
import sys
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

import smilefit

MARKET = {"spot": 100.0, "rate": 0.05, "dividend_yield": 0.02}
HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "sigma": 0.6, "rho": -0.7}
DAYS = (7, 30, 60, 91, 182, 273, 365, 730)
REAL_CHAINS = {
    "cboe_spy_2023-09-14.csv": {},
    "spy_2024-06-14.csv": {},
    "yfinance_aapl_2025-10-06.csv": {"valuation_date": "2025-10-06"},
    "optionsdx_nvda_2016-01_american.csv": {"valuation_date": "2016-01-04"},
}
# Roughly the fund's: only the time that they take counts here.
SPY_DIVIDENDS = [
    {"ex_date": date(2023, 9, 15) + timedelta(weeks=13 * n), "amount": 1.65} for n in range(10)
]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def quantlib_pricers(days, strikes, kinds, scheme) -> list[Callable[[float], float]]:
    """For each option, its price as a function of the volatility."""
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 1, 2026)
    count, vol = ql.Actual365Fixed(), ql.SimpleQuote(0.2)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(MARKET["spot"])),
        ql.YieldTermStructureHandle(ql.FlatForward(today, MARKET["dividend_yield"], count)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, MARKET["rate"], count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), count)
        ),
    )
    engine = ql.QdFpAmericanEngine(process, scheme)

    def pricer(day, strike, kind):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + int(day)))
        option.setPricingEngine(engine)

        def price(at):
            vol.setValue(at)
            return option.NPV()

        return price

    return list(map(pricer, days, strikes, kinds))


def implied_vols() -> None:
    grid = np.meshgrid(DAYS, np.linspace(-2, 1, 125), ["call", "put"])
    days, deviations, kinds = (axis.ravel() for axis in grid)
    vols = 0.25 - 0.03 * deviations
    strikes = 100 * np.exp(deviations * 0.25 * np.sqrt(days / 365))
    exact = quantlib_pricers(days, strikes, kinds, ql.QdFpAmericanEngine.highPrecisionScheme())
    prices = np.array([price(vol) for price, vol in zip(exact, vols, strict=True)])
    # A put that is exercised at once has no implied volatility.
    is_held = (kinds == "call") | (prices > strikes - 100 + 1e-3)
    days, strikes, kinds, vols, prices = (a[is_held] for a in (days, strikes, kinds, vols, prices))
    fast = quantlib_pricers(days, strikes, kinds, ql.QdFpAmericanEngine.fastScheme())
    terms = {"strike": strikes, "maturity": days / 365, "type": kinds, "exercise": "american"}

    def ours():
        return smilefit.implied_vol(prices, MARKET, **terms)

    def theirs():
        return [
            brentq(lambda vol, price=price, quote=quote: price(vol) - quote, 0.02, 2, xtol=1e-5)
            for price, quote in zip(fast, prices, strict=True)
        ]

    own, peer = seconds(ours), seconds(theirs, 3)
    print(
        f"Implied volatilities of {prices.size:,} American options: {peer / own:.1f} times faster"
    )
    for name, work, spent in (("smilefit", ours, own), ("QuantLib", theirs, peer)):
        error = np.abs(work() - vols).max()
        print(f"  {name}: {1e6 * spent / prices.size:.0f} µs each, largest error {error:.1e}")
    for name, market in (("a yield", MARKET), ("dividends", MARKET | {"dividends": quarterly()})):
        spent = seconds(
            lambda m=market: smilefit.price("black_scholes", {"vol": 0.25}, m, **terms, greeks=[]),
            1,
        )
        print(f"  A price with {name}: {1e6 * spent / prices.size:.0f} µs")


def quarterly() -> list[dict[str, float]]:
    return [{"maturity": 0.01 + n / 4, "amount": 0.5} for n in range(8)]


def quantlib_price_and_delta() -> tuple[float, float]:
    """A year's put as a desk would price it: Heston's volatility, then 400 by 400 points."""
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 1, 2026)
    count, spot, vol = ql.Actual365Fixed(), ql.SimpleQuote(100.0), ql.SimpleQuote(0.2)
    rate, income = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, each, count)) for each in (0.05, 0.0)
    )
    flat = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), count)
    black = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot), income, rate, ql.BlackVolTermStructureHandle(flat)
    )
    heston = ql.HestonModel(ql.HestonProcess(rate, income, ql.QuoteHandle(spot), *HESTON.values()))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100.0)
    european = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365))
    european.setPricingEngine(ql.ExponentialFittingHestonEngine(heston))
    days = [today + round(365 * each["maturity"]) for each in quarterly()[:4]]
    dividends = ql.DividendVector(days, [0.5] * 4)
    american = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    american.setPricingEngine(ql.FdBlackScholesVanillaEngine(black, dividends, 400, 400))

    def price(at: float) -> float:
        spot.setValue(at)
        vol.setValue(european.impliedVolatility(european.NPV(), black))
        return american.NPV()

    now = price(100.0)
    return now, (price(100.01) - now) / 0.01


def desk_prices() -> None:
    market = {"spot": 100.0, "rate": 0.05, "dividends": quarterly()}

    def ours(**terms):
        return smilefit.price("heston", HESTON, market, type="put", exercise="american", **terms)

    works = (
        quantlib_price_and_delta,
        partial(ours, strike=100, maturity=1),
        partial(ours, strike=np.linspace(80, 120, 10), maturity=[[0.25], [0.5], [0.75], [1], [2]]),
    )
    peer, one, fifty = 1e3 * np.median([[seconds(w, 2) for w in works] for _ in range(15)], axis=0)
    print(
        f"Puts with dividends, price and delta under Heston: one in {one:.1f} ms, "
        f"{peer / one:.1f} times faster than QuantLib's {peer:.1f} ms; fifty in {fifty:.0f} ms"
    )


def contracts(quotes) -> dict[str, list]:
    return {name: [getattr(q, name) for q in quotes] for name in ("strike", "maturity", "type")}


def heston_chains(folder: Path) -> None:
    for name in ("yield", "dividends"):
        truth = json.loads((folder / f"{name}.json").read_text())
        print(f"Heston by finite differences, with {name}")
        # The chain was made with each drop at its ex-date's own moment.
        today = date.fromisoformat(truth["valuation_date"])
        for each in truth["dividends"]:
            each["maturity"] = (date.fromisoformat(each.pop("ex_date")) - today).days / 365
        years = {point["expiry"]: point["maturity"] for point in truth["forwards"]}
        rows = [quote | {"maturity": years[quote["expiry"]]} for quote in truth["quotes"]]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        market = {key: truth[key] for key in (*MARKET, "valuation_date", "dividends")}
        premium_distance(columns, market)
        true_vols = {(row["expiry"], row["strike"]): row["european_implied_vol"] for row in rows}
        for rate in (truth["rate"], None):
            found = smilefit.read_quotes(
                folder / f"{name}.csv", rate=rate, dividends=truth["dividends"]
            )
            mids = [(quote.bid + quote.ask) / 2 for quote in found.quotes]
            vols = smilefit.implied_vol(mids, found.market, **contracts(found.quotes))
            misses = vols - [true_vols[str(q.expiry), q.strike] for q in found.quotes]
            pairs = zip(found.market.forwards, truth["forwards"], strict=True)
            worst = max(abs(own.forward / true["forward"] - 1) for own, true in pairs)
            print(
                f"  converted with rate {rate}: forwards within {1e4 * worst:.1f} bp, "
                f"volatilities {100 * rms(misses):.3f} points"
            )


def premium_distance(columns, market) -> None:
    """From each option's true European price to an American one, beside the true one."""
    found = np.array(
        [
            smilefit.price(
                "black_scholes",
                {"vol": vol},
                market,
                strike=strike,
                maturity=t,
                type=kind,
                exercise="american",
                greeks=[],
            ).price
            for vol, strike, t, kind in zip(
                *(columns[key] for key in ("european_implied_vol", "strike", "maturity", "type")),
                strict=True,
            )
        ]
    )
    miss, premium = (
        columns["american_price"] - other for other in (found, columns["european_price"])
    )
    is_otm = (columns["type"] == "call") == (columns["strike"] > market["spot"])
    for label, rows in (("out of the money", is_otm), ("in the money", ~is_otm)):
        print(
            f"  {label}: off by {rms(miss[rows]):.3f}, at most {np.abs(miss[rows]).max():.3f}; "
            f"the premium is {rms(premium[rows]):.3f}, at most {premium[rows].max():.3f}"
        )


def rms(values) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def reading(path: Path) -> None:
    plain = seconds(lambda: smilefit.read_quotes(path, exercise="european"))
    converted = seconds(lambda: smilefit.read_quotes(path, dividends=SPY_DIVIDENDS))
    print(
        f"{path.name}: read as European in {plain:.2f} s, converted with dividends in "
        f"{converted:.2f} s: {converted / plain:.1f} times as long"
    )


def real_chain(path: Path, given: dict[str, str]) -> None:
    found = smilefit.read_quotes(path, **given)
    last = found.market.forwards[-1]
    print(f"{path.name}: {found.kept:,} quotes, rate {-np.log(last.discount) / last.maturity:.2%}")
    bid, ask = np.array([(q.american_bid, q.american_ask) for q in found.quotes]).T
    paced = {"term_structure": "by_part"}
    fits = [("heston", {}), ("heston", paced), ("bates", paced)]
    for model, controls in fits:
        fit = smilefit.calibrate(model, found, **controls)
        prices = smilefit.price(
            model,
            fit.params,
            fit.market,
            **contracts(found.quotes),
            exercise="american",
            greeks=[],
            paces=fit.paces,
        ).price
        print(
            f"  {model}{' with paces' * bool(controls)}: rho {fit.params['rho']:.2f}, error "
            f"{100 * fit.fit.iv_rmse:.2f} points, {np.mean((bid <= prices) & (prices <= ask)):.0%} "
            "inside the original spreads"
        )


def main() -> None:
    desk_prices()
    implied_vols()
    if len(sys.argv) > 1:
        folder = Path(sys.argv[1])
        heston_chains(folder / "reference/american_chains")
        reading(folder / "market-data/cboe_spy_2023-09-14.csv")
        for name, given in REAL_CHAINS.items():
            real_chain(folder / "market-data" / name, given)


if __name__ == "__main__":
    main()
