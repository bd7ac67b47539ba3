"""The largest books that a time limit lets in, and the CPU seconds that they take.

python -m benchmarks.book_limits [--seconds 300] [words of a shape's name]
"""

import argparse
import time
from bisect import bisect_right
from functools import partial

import numpy as np

from smilefit.pricing.basis import Fitted
from smilefit.pricing.books.fits import basis_of, given_fits, rows_by_fit
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import BookRequest
from smilefit.pricing.books.respond import price_book
from smilefit.pricing.books.work import MARGIN, counted_work
from tests.draws import BATES, MARKET

GREEKS = ["delta", "gamma", "vega", "theta", "rho", "black_vega", "min_variance_delta"]
PAYING = MARKET | {"dividends": [{"maturity": 0.1 + n / 4, "amount": 0.5} for n in range(8)]}
POINTS = [{"maturity": n / 25, "forward": 100 + n / 12, "discount": 0.999**n} for n in range(1, 51)]
FORWARDS = {"spot": 100.0, "forwards": POINTS}


def grid(count):
    return [{"spot_shift": n // 5 / count - 0.1, "vol_shift": n % 5 / 50} for n in range(count)]


def days(count):
    return [{"days": (n + 1) / 10} for n in range(count)]


# Positions, underlyings, exercise, market, and the scenarios for a count. A book grows by its
# scenarios, up to the stated limits.
SHAPES = {
    "100,000 European on 1,000 underlyings, a grid": (100_000, 1000, "european", MARKET, grid),
    "5,000 European on 1,000 underlyings, a grid": (5000, 1000, "european", MARKET, grid),
    "5,000 European on 100 underlyings with forwards, days": (
        5000,
        100,
        "european",
        FORWARDS,
        days,
    ),
    "1,000 American on one underlying, flat rates, a grid": (1000, 1, "american", MARKET, grid),
    "1,000 American on one underlying, dividends, a grid": (1000, 1, "american", PAYING, grid),
    "1,000 American on 50 underlyings, dividends, a grid": (1000, 50, "american", PAYING, grid),
}


def measured(seconds, size, underlyings, exercise, market, scenarios):
    rng = np.random.default_rng(0)
    positions = [
        {"underlying": f"U{n % underlyings}", "type": rng.choice(["call", "put"]), "quantity": 1}
        | {"strike": 100 * np.exp(0.3 * t**0.5 * rng.normal()), "maturity": t, "exercise": exercise}
        for n, t in enumerate(rng.choice([14, 42, 76, 167, 260, 350, 531, 713], size) / 365)
    ]
    request = BookRequest(positions=positions, greeks=GREEKS)
    fit = Fitted.of({"model": "bates", "params": BATES, "market": market}, "fit")
    fits = given_fits(request, {f"U{n}": [fit] for n in range(underlyings)})
    holdings = [
        Holding.of(basis_of(request, wanted, fit), request.positions, rows)[0]
        for wanted, rows in rows_by_fit(request).items()
    ]

    def asked(count):
        return BookRequest(positions=request.positions, greeks=GREEKS, scenarios=scenarios(count))

    work = partial(counted_work, holdings=holdings)
    most = min((250_000 if exercise == "american" else 5_000_000) // size, 1000)
    count = bisect_right(range(1, most + 1), seconds / MARGIN, key=lambda n: work(asked(n)))
    largest, started = asked(count), time.process_time()
    price_book(largest, fits).model_dump_json()
    return count, work(largest), time.process_time() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="?", default="")
    parser.add_argument("--seconds", type=float, default=300)
    arguments = parser.parse_args()
    for name, shape in SHAPES.items():
        if arguments.words in name:
            count, counted, taken = measured(arguments.seconds, *shape)
            print(f"{name}: {count} scenarios, {counted:.1f} s counted, {taken:.1f} s", flush=True)
