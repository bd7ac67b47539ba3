"""Made-up chains to mark, and checks of marks that use only the prices that they give."""

from datetime import date, datetime, timedelta

import numpy as np

import smilefit
from smilefit.pricing import black

MARKET = {"spot": 100.0, "rate": 0.03, "dividend_yield": 0.01}
HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "sigma": 0.6, "rho": -0.6}
DAYS = (2, 9, 30, 91, 182, 365, 730)
# One descent of a model that is not the chains' own: the marks must do the rest.
QUICK = {"model": "heston", "method": "local"}


def forward(t):
    return MARKET["spot"] * np.exp((MARKET["rate"] - MARKET["dividend_yield"]) * t)


def ssvi(k, t, vol=0.2, rho=-0.6, curvature=0.9):
    """After Gatheral and Jacquier, "Arbitrage-free SVI volatility surfaces"."""
    theta = vol**2 * t
    x = curvature * k / np.sqrt(theta * (1 + theta))
    return np.sqrt(theta / 2 * (1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / t)


def vols(days=DAYS, strikes=21, smile=ssvi, reach=(-3.0, 2.0), vol=0.2):
    """Columns of quotes, out of the money, at strikes that are even in deviations."""
    t = np.repeat(np.divide(days, 365), strikes)
    k = vol * np.sqrt(t) * np.tile(np.linspace(*reach, strikes), len(days))
    kind = np.where(k < 0, "put", "call")
    return {
        "maturity": t,
        "strike": forward(t) * np.exp(k),
        "type": kind,
        "implied_vol": smile(k, t),
    }


def prices(quotes, shift=0.0):
    t, terms = quotes["maturity"], {name: quotes[name] for name in ("maturity", "strike", "type")}
    k = np.log(quotes["strike"] / forward(t))
    otm = black.otm_price(k, (quotes["implied_vol"] + shift) * np.sqrt(t))
    return terms | {"price": otm * forward(t) * np.exp(-MARKET["rate"] * t)}


def spreads(quotes, half=0.002, seed=0):
    """The true price lies anywhere in the middle four fifths of its spread."""
    noise = np.random.default_rng(seed).uniform(-0.8, 0.8, quotes["strike"].size) * half
    bid, ask = (prices(quotes, noise + side) for side in (-half, half))
    return {"bid": bid.pop("price"), "ask": ask.pop("price")} | bid


def mark(quotes, market=MARKET, **fields):
    return smilefit.mark(quotes, market, **QUICK | fields)


def arbitrage(fit, points=400, **changes):
    """The least density and the largest negative calendar spread.

    From 14 deviations below the money to 7 above: before, at, between and beyond the expiries.
    """
    own = np.array([each.maturity for each in fit.marks.smiles])
    t = np.sort([own[0] / 3, *own, *(own[1:] + 3 * own[:-1]) / 4, *own[-1] * np.array([1.3, 4])])
    changes = {"rate": 0.0, "dividend_yield": 0.0, "dividends": [], "spot": 1.0} | changes
    atm = fit.price(strike=1.0, maturity=t, greeks=(), **changes).implied_vol
    k = np.clip(np.outer(atm * np.sqrt(t), np.linspace(-14, 7, points)), -30, 30)
    terms = {"strike": np.exp(k), "type": np.where(k < 0, "put", "call"), **changes}
    found = fit.price(maturity=t[:, None], greeks=["gamma"], **terms)
    later = fit.price(maturity=np.append(t[1:], t[-1])[:, None], greeks=(), **terms)
    return found.gamma.min(), (found.price - later.price).max()


def is_free_of_arbitrage(fit, **changes):
    density, calendar = arbitrage(fit, **changes)
    return density >= 0 and calendar < 1e-7


def wild_chain(rng):
    """Any number of expiries and strikes, with noise, wrong quotes, and whole expiries off."""
    days = np.unique(np.exp(rng.uniform(np.log(0.02), np.log(3650), rng.choice([1, 2, 5, 12]))))
    vol, rho = np.exp(rng.uniform(np.log(0.04), np.log(1.5))), rng.uniform(-0.9, 0.6)
    shape = {"vol": vol, "rho": rho, "curvature": rng.uniform(0.1, 1.1)}
    reach = -rng.uniform(0.3, 6), rng.uniform(0.3, 4)
    strikes = rng.choice([1, 3, 8, 40])
    quotes = vols(days, strikes, lambda k, t: ssvi(k, t, **shape), reach, vol)
    level = np.exp(rng.choice([0, 0.03, 0.3]) * rng.normal(size=days.size)).repeat(strikes)
    noise = rng.choice([0, 0.005, 0.05]) * rng.normal(size=level.size)
    is_wrong = rng.random(level.size) < rng.choice([0, 0.05, 0.2])
    quotes["implied_vol"] *= level * np.exp(noise + 0.5 * is_wrong * rng.normal(size=level.size))
    half = quotes["implied_vol"] * rng.choice([0, 0.001, 0.02])
    return [quotes, prices(quotes), spreads(quotes, half)][rng.integers(3)]


class Earnings:
    """A share with quiet weekends and one jump. Each day's close is at 16:00 in New York."""

    START, EVENT, MOVE, VOL = date(2027, 1, 25), "2027-01-27T16:30-05:00", 0.06, 0.25
    EXPIRIES = tuple(date(2027, 1, 29) + timedelta(weeks=n) for n in (0, 1, 2, 3, 5))
    HOLIDAY = date(2027, 2, 15)

    @classmethod
    def variance(cls, today, expiry):
        days = [today + timedelta(n + 1) for n in range((expiry - today).days)]
        clock = sum(0.1 if day.weekday() > 4 or day == cls.HOLIDAY else 1 for day in days)
        return cls.VOL**2 * clock / 365 + cls.MOVE**2 * (today <= date(2027, 1, 27) < expiry)

    @classmethod
    def vol(cls, today, expiry, k=0.0):
        t = (expiry - today).days / 365
        return ssvi(k, t, np.sqrt(cls.variance(today, expiry) / t), -0.3, 0.3)

    @classmethod
    def fit(cls, *arguments, **fields):
        return mark(*cls.chain(*arguments, **fields))

    @classmethod
    def chain(cls, today=START, is_timed=True, spot=100.0, expiries=EXPIRIES, **market):
        def moment(day):
            return datetime.fromisoformat(f"{day}T16:00-05:00") if is_timed else day

        quotes = [
            {
                "expiry": moment(day),
                "strike": spot * np.exp(k),
                "implied_vol": cls.vol(today, day, k),
            }
            for day in expiries
            if day > today
            for k in np.linspace(-0.15, 0.12, 10)
        ]
        given = {"spot": spot, "valuation_date": moment(today), "calendar": "XNYS"}
        return quotes, given | market
