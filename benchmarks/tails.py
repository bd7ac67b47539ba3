"""Over the days of a file: how many fits end on a bound, and is their variance swap sound?

python -m benchmarks.tails FILE FIRST_DAY LAST_DAY [--model double_svjj_de] [--regularised]

Each day is fitted with paces by part and `bid_ask`. The swap ends at the expiry nearest to a year.
"""

import argparse
from time import process_time

import numpy as np

import smilefit
from smilefit.pricing import black

# The bounds at which a tail is heaviest, or the density has teeth or an edge.
WILD = {
    "lower": {"rho", "rho_2", "eta_up", "eta_down", "jump_mean", "cojump_mean"},
    "upper": {"rho", "rho_2", "jump_mean", "jump_std", "cojump_mean", "cojump_std"},
}
WILD["upper"] |= {"cojump_variance"}


def replicated(fit, expiry):
    """The volatility of the log contract on the market's smile, held flat beyond its strikes."""
    own = (quote for quote in fit.quotes if quote["maturity"] == expiry.maturity)
    strikes, vols = np.transpose(sorted((quote["strike"], quote["market_iv"]) for quote in own))
    k = np.linspace(-6, 4, 4001)
    deviation = np.interp(k, np.log(strikes / expiry.forward), vols) * expiry.maturity**0.5
    return (2 * np.trapezoid(black.otm_price(k, deviation) / np.exp(k), k) / expiry.maturity) ** 0.5


def figures(fit):
    expiry = min(fit.expiries, key=lambda each: abs(each.maturity - 1))
    product = {"kind": "variance_swap", "maturity": expiry.maturity}
    (swap,) = smilefit.price_exotics(fit, products=[product]).results
    notices = {each.code: each.values for each in fit.notices + swap.notices}
    sides = notices.get("parameters_at_bound", {"sides": {}})["sides"]
    priced = fit.price(strike=fit.market.spot, maturity=0.25, greeks=["min_variance_delta"])
    return {
        "on any bound": bool(sides),
        "on a wild bound": any(name in WILD.get(side, ()) for name, side in sides.items()),
        "no min_variance_delta": np.isnan(priced.min_variance_delta),
        "swap warns": "beyond_quoted_strikes" in notices,
        "not converged": "not_converged" in notices,
        "swap's gap": 100 * abs(swap.fair_variance**0.5 - replicated(fit, expiry)),
        "objective": fit.fit.objective,
        "inside the spread": fit.inside_spread,
    }


def fitted(chains, model, is_regularised):
    fit = None
    for chain in chains:
        prior = {"prior": fit.params} if fit and is_regularised else None
        started = process_time()
        fit = smilefit.calibrate(
            model, **chain, term_structure="by_part", objective="bid_ask", regularization=prior
        )
        yield {"CPU seconds": process_time() - started} | figures(fit)


def report(days):
    for name in days[0]:
        column = np.array([day[name] for day in days])
        if column.dtype == bool:
            print(f"{name}: {column.sum()} of {column.size}")
        else:
            print(f"{name}: mean {column.mean():.4g}, at most {column.max():.4g}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("days", nargs=2, type=np.datetime64)
    parser.add_argument("--model", default="double_svjj_de")
    parser.add_argument("--regularised", action="store_true", help="each day to the one before")
    arguments = parser.parse_args()
    chains = []
    for day in np.arange(arguments.days[0], arguments.days[1] + 1):
        try:
            chains.append({"quotes": smilefit.read_quotes(arguments.file, valuation_date=str(day))})
        except smilefit.InputError:
            print(f"{day} has no chain")
    report(list(fitted(chains, arguments.model, arguments.regularised)))


if __name__ == "__main__":
    main()
