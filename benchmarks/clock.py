"""The trading clock and the explanation of profit and loss, on the files in ../shared/market-data.

python -m benchmarks.clock expiries|days
"""

import argparse
from datetime import date
from itertools import pairwise

import numpy as np

import smilefit
from benchmarks.marks import read
from tests.shared_data import SHARED

SHORT = 45 / 365
DAYS = np.busday_offset("2016-01-04", range(19), holidays=["2016-01-18"]).tolist()
# Each share's file, its earnings, and its next dividends.
SHARES = {
    "AAPL": ("optionsdx_aapl_2016-01_earnings.csv", "2016-01-26T16:30-05:00", "2016-02-04", 0.52),
    "NVDA": ("optionsdx_nvda_2016-01_american.csv", "2016-02-17T16:20-05:00", "2016-02-29", 0.115),
}


def expiries():
    """Each expiry under 45 days, but the first and the last, is left out in turn."""
    print("Chain | Root mean square error at the money, by the calendar | On the clock")
    for name in ("SPY 2023", "SPY 2024", "SPX 2026, Cboe", "SPX 2019"):
        fit, errors = smilefit.mark(chain := read(name)), []
        for smile in (each for each in fit.marks.smiles[1:-1] if each.maturity < SHORT):
            without = smilefit.mark(chain, holdout_maturities=[smile.maturity], initial=fit)
            option = {
                "strike": fit.market.carry(np.array([smile.maturity])).forward[0],
                "maturity": smile.maturity,
            }
            vols = [
                without.price(**option, market=x).implied_vol
                for x in ({"calendar": "always"}, None)
            ]
            errors.append(np.subtract(vols, smile.atm_vol))
        by_calendar, by_clock = 100 * np.sqrt(np.mean(np.square(errors), axis=0))
        print(f"{name} | {by_calendar:.2f} | {by_clock:.2f} | {len(errors)} expiries", flush=True)


def marked(name, day: date):
    file, earnings, ex_date, amount = SHARES[name]
    quarters = np.datetime64(ex_date) + 91 * np.arange(9)
    return smilefit.mark(
        SHARED / "market-data" / file,
        valuation_date=day,
        exercise="american",
        rate=0.007,
        dividends=[{"ex_date": each, "amount": amount} for each in quarters.tolist()],
        calendar="XNYS",
        events=[{"time": earnings}],
    )


def mixed_book(name, fit, seed):
    """Twenty listed options, long and short, and shares that hedge half their delta."""
    rng, quotes = np.random.default_rng(seed), fit.to_frame()
    book = [
        {"underlying": name, "type": each.type, "strike": each.strike, "exercise": "american"}
        | {"expiry": each.expiry.date(), "quantity": float(rng.choice([-10, -5, 5, 10]))}
        for each in quotes.sample(20, random_state=seed).itertuples()
    ]
    delta = smilefit.price_book(book, fit, greeks=["black_delta"]).totals[name]["black_delta"]
    return [*book, {"underlying": name, "type": "stock", "quantity": -delta / 2}]


def rolling_errors(before, after):
    """Against today's mids within two deviations of the money, in volatility."""
    quotes = after.to_frame()
    reach = 2 * quotes.market_iv * np.sqrt(quotes.maturity)
    quotes = quotes[np.abs(np.log(quotes.strike / after.market.spot)) < reach]
    options = {"strike": quotes.strike, "expiry": quotes.expiry.dt.date, "exercise": "european"}
    today = {"valuation_date": after.market.valuation_date}
    ways = (today | {"spot": after.market.spot}, today, {})
    return np.array([before.price(**options, **way).implied_vol - quotes.market_iv for way in ways])


def days():
    for name in SHARES:
        fits = [marked(name, day) for day in DAYS]
        totals, rows, errors = [], [], []
        for seed, (before, after) in enumerate(pairwise(fits)):
            result = smilefit.explain_book(mixed_book(name, before, seed), before, after)
            totals.append(result.totals[name])
            rows += result.positions
            errors.append(rolling_errors(before, after))
        for label, parts in (("books", totals), ("positions", rows)):
            pnl, rest = (np.abs([each[part] for each in parts]) for part in ("pnl", "unexplained"))
            share, median = rest.sum() / pnl.sum(), np.nanmedian(rest / pnl)
            print(f"{name}, unexplained over {label}: {share:.1%}; median {median:.1%}")
        for label, found in (("all days", np.hstack(errors)), ("27 January", errors[15])):
            moving, sticky, plain = 100 * np.sqrt(np.mean(found**2, axis=1))
            print(
                f"{name}, rolled to {label}: with the spot {moving:.2f}, rolled at "
                f"sticky strike {sticky:.2f}, plain sticky strike {plain:.2f} vol points"
            )
        if name == "AAPL":
            straddle = {
                "strike": 93,
                "expiry": "2016-02-05",
                "type": ["call", "put"],
                "exercise": "american",
            }
            then = {"spot": fits[16].market.spot, "valuation_date": DAYS[16]}
            rolled = fits[15].price(**straddle, **then).price.sum()
            move = fits[15].marks.events[0].move
            print(f"AAPL: a move of {move:.1%}; the straddle rolls to {rolled:.2f}")


def main():
    parts = {"expiries": expiries, "days": days}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
