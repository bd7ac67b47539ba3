"""Small files as users have them, made from Black's formula and not by the code under test."""

from datetime import date, timedelta
from importlib.resources import files
from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np

from tests.estimation.simulation import simulate

DAX = files("smilefit") / "data" / "dax.json"
SPOT, RATE, TODAY = 100.0, 0.03, date(2024, 3, 15)
JUMPY = {"vol": 0.15, "intensity": 20, "p_up": 0.3, "eta_up": 40, "eta_down": 25}


def black(kind, strike, years, vol, spot=SPOT, rate=RATE):
    forward, deviation, sign = spot * exp(rate * years), vol * sqrt(years), (kind == "call") * 2 - 1
    d1 = log(forward / strike) / deviation + deviation / 2
    above, exercised = (NormalDist().cdf(sign * d) for d in (d1, d1 - deviation))
    return sign * exp(-rate * years) * (forward * above - strike * exercised)


def chain(skew=0.0):
    """54 two-sided quotes on three expiries at a vol of 25%, and one of two days."""
    lines = ["date,spot,expiry,strike,type,bid,ask"]
    options = [
        (days, strike, kind)
        for days in (91, 182, 364)
        for strike in range(80, 125, 5)
        for kind in ("call", "put")
    ]
    for days, strike, kind in [*options, (2, 100, "call")]:
        price = black(kind, strike, days / 365, 0.25 + skew * log(strike / SPOT))
        expiry = TODAY + timedelta(days)
        lines.append(
            f"{TODAY},{SPOT},{expiry},{strike},{kind},{price - 0.03:.6f},{price + 0.03:.6f}"
        )
    return "\n".join(lines) + "\n"


def vol_table(expiries=("01/06/2024", "01/09/2024")):
    """Flat at 25%, with no spot and no date. Its expiries can be read in two ways."""
    rows = [f"{expiry},{strike},0.25" for expiry in expiries for strike in (90, 100, 110)]
    return "\n".join(["expiry,strike,implied_vol", *rows]) + "\n"


def price_history(days):
    """A price for each of the given days, newest first, and the prices oldest first."""
    prices = (1500 * np.exp(simulate(JUMPY, 0.2, len(days), seed=0).cumsum())).round(2)
    rows = [f'{day},"{price:,.2f}"' for day, price in zip(days, prices, strict=True)]
    return "\n".join(["Date,Close", *reversed(rows)]) + "\n", prices


def weekdays(first="2012-01-01", end="2016-07-01"):
    days = np.arange(first, end, dtype="datetime64[D]")
    return days[np.is_busday(days)]


def many_surfaces(underlyings=("AAA",), days=8):
    """Each day's vol is a point above the day before's, from 20%, and the newest comes first."""
    rows = [
        f"{name},{date(2024, 3, 4) + timedelta(7 * day)},100,2024-12-20,{strike},0.{20 + day}"
        for day in reversed(range(days))
        for name in underlyings
        for strike in (90, 100, 110)
    ]
    return "\n".join(["underlying,date,spot,expiry,strike,implied_vol", *rows]) + "\n"
