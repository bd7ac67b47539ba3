"""Quotes as arrays, in the pricer's units; and the quotes that no model could price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.base.table import Table
from smilefit.calibration.request import Quote
from smilefit.calibration.result import ExcludedQuote
from smilefit.market import Market
from smilefit.pricing import black

MAX_VOL = 10.0
_MAX_LOG_MONEYNESS = 20.0
_HOLDOUT_REACH = 1.5 / 365


@dataclass(frozen=True)
class Surface:
    """Sorted by maturity, then strike. Prices are over `unit`, which is discount·forward.

    `otm` is the price less `intrinsic`, and `s` its implied deviation, vol·√t. `bid` and `ask`
    are whole prices, NaN where absent. `by_vol` marks the quotes given as a volatility.
    `half_spread` is in volatility under the objective `bid_ask`, and 1 under the others.
    """

    index: Indices
    is_call: Mask
    by_vol: Mask
    strike: Floats
    t: Floats
    forward: Floats
    unit: Floats
    k: Floats
    intrinsic: Floats
    otm: Floats
    s: Floats
    bid: Floats
    ask: Floats
    weight: Floats
    half_spread: Floats

    @property
    def size(self) -> int:
        return self.t.size

    @property
    def iv(self) -> Floats:
        return self.s / np.sqrt(self.t)

    def take(self, rows: Indices | Mask | slice) -> "Surface":
        return Surface(*(getattr(self, name)[rows] for name in self.__match_args__))

    @cached_property
    def expiries(self) -> list[slice]:
        starts = [0, *(np.flatnonzero(self.t[1:] != self.t[:-1]) + 1).tolist()]
        return [slice(a, b) for a, b in zip(starts, [*starts[1:], self.size], strict=True)]

    @cached_property
    def maturities(self) -> Floats:
        return self.t[[rows.start for rows in self.expiries]]

    @cached_property
    def expiry_of(self) -> Indices:
        return self.maturities.searchsorted(self.t)

    @cached_property
    def at_the_money(self) -> Indices:
        """The quote nearest to the forward in each expiry."""
        return np.array([rows.start + np.abs(self.k[rows]).argmin() for rows in self.expiries])

    def quoted_vols(self) -> tuple[Floats, Floats]:
        """The implied volatilities of the bids and the asks; NaN where there is none."""
        sides = np.stack([self.bid, self.ask]) - self.intrinsic
        bid, ask = black.implied_deviation(self.k, sides) / np.sqrt(self.t)
        return bid, ask

    def tick(self) -> float:
        """What the prices without a spread are rounded to. A few whole ones still mean a cent."""
        prices = ((self.otm + self.intrinsic) * self.unit)[~self.by_vol & np.isnan(self.bid)]
        ticks = 10.0 ** -np.arange(11.0)[:, None]
        is_multiple = np.abs(prices - np.round(prices / ticks) * ticks) < 1e-13 * prices
        return min(float(ticks[is_multiple.all(axis=1)].max(initial=0.0)), 0.01)

    def rediscounted(self, log_discount: Floats) -> "Surface":
        """The same quotes under other discount factors, which may have leading axes."""
        forward = self.unit * np.exp(-log_discount)
        k = np.log(self.strike / forward)
        intrinsic = black.intrinsic(k, self.is_call)
        otm = np.where(
            self.by_vol, black.otm_price(k, self.s), self.otm + self.intrinsic - intrinsic
        )
        s = np.where(self.by_vol, self.s, np.nan_to_num(black.implied_deviation(k, otm)))
        return replace(self, forward=forward, k=k, intrinsic=intrinsic, otm=otm, s=s)


def read_surface(quotes: Table[Quote], market: Market) -> tuple[Surface, list[ExcludedQuote]]:
    t = market.years(quotes.cells("maturity"), quotes.cells("expiry"), "quotes")
    names = ("strike", "implied_vol", "price", "bid", "ask", "weight")
    strike, vol, price, bid, ask, weight = map(quotes.numbers, names)
    carry = market.carry(np.maximum(t, 0.0))
    unit, k = carry.discount * carry.forward, np.log(strike / carry.forward)
    is_call = quotes.is_equal("type", "call") | (~quotes.is_equal("type", "put") & (k >= 0))
    intrinsic, by_vol = black.intrinsic(k, is_call), ~np.isnan(vol)

    price = np.where(np.isnan(price), 0.5 * (bid + ask), price) / unit
    otm, s = price - intrinsic, vol * np.sqrt(t)
    otm[by_vol] = black.otm_price(k[by_vol], s[by_vol])
    s[~by_vol] = black.implied_deviation(k[~by_vol], otm[~by_vol])
    impossible = {
        "its weight is 0": weight == 0,
        "expired": t <= 0,
        "strike is out of all proportion to the forward": np.abs(k) > _MAX_LOG_MONEYNESS,
        "bid is above ask": bid > ask,
        "bid is negative": bid < 0,
        "implied_vol is not positive": vol <= 0,
        "price is not positive": ~by_vol & (price <= 0),
        "price is not above intrinsic value": ~by_vol & (otm <= 1e-14 * intrinsic),
        "price is not below its upper bound": ~by_vol & (otm >= black.ceiling(k)),
        "implied volatility is above 1000%: volatilities are decimals, 0.2 for 20%": (
            s > MAX_VOL * np.sqrt(t)
        ),
        "the price is too near a bound to determine a volatility": ~(
            (otm > 1e-240) & (otm < black.ceiling(k) * (1 - 1e-12)) & (s > 0)
        ),
    }
    is_bad = np.array(list(impossible.values()))
    reasons, is_kept = list(impossible), ~np.logical_or.reduce(is_bad)
    excluded = [
        ExcludedQuote(
            index=row,
            strike=float(strike[row]),
            maturity=float(t[row]),
            reason=reasons[is_bad[:, row].argmax()],
        )
        for row in np.flatnonzero(~is_kept).tolist()
    ]
    whole = Surface(
        np.arange(t.size), is_call, by_vol, strike, t, carry.forward, unit, k,
        intrinsic, otm, s, bid / unit, ask / unit, weight, np.ones(t.size),
    )  # fmt: skip
    order = np.lexsort((strike, t))
    return whole.take(order[is_kept[order]]), excluded


def check_maturities(surface: Surface, most: int, field: str) -> None:
    """`field` is the one that sets this limit."""
    if (count := len(surface.expiries)) > most:
        raise InputError(
            f"{field} allows {most} distinct maturities at the most, and the quotes have {count}: "
            "give all quotes of one expiry the same maturity",
            field=field,
            code="limit_exceeded",
        )


def held_out(surface: Surface, holdouts: Sequence[float | date], market: Market) -> Mask:
    """The quotes of the expiry nearest to each given maturity or date."""
    mask = np.zeros(surface.size, bool)
    for place, holdout in enumerate(holdouts):
        field = f"holdout_maturities[{place}]"
        years = market.years_until(holdout, field) if isinstance(holdout, date) else holdout
        nearest = surface.t[np.abs(surface.t - years).argmin()]
        if abs(nearest - years) > _HOLDOUT_REACH:
            raise InputError(
                f"{field} is {holdout}, but no quote has that maturity: "
                f"the nearest is {nearest:.6g}",
                field=field,
            )
        mask |= surface.t == nearest
    if mask.all():
        raise InputError(
            "holdout_maturities leaves no quote to fit: keep at least one expiry",
            field="holdout_maturities",
        )
    return mask
