"""What the cleaning leaves: a market, and the options that are kept."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_QUOTES
from smilefit.market import Dividend, ForwardPoint, Market
from smilefit.market.clock import likely_calendar
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.raw_options import RawOptions


@dataclass(frozen=True)
class CleanChain:
    market: Market
    options: RawOptions  # All of them. Prices are now European, and in money.
    kept: Indices  # By maturity, then by strike.

    @classmethod
    def of(
        cls, raw: RawOptions, forwards: Forwards, pinned: Indices, dividends: list[Dividend] | None
    ) -> Self:
        """`pinned` has an option of each expiry whose forward counts even without a quote."""
        expiries = list(raw.by_expiry())
        due = np.append(pinned, [rows[0] for rows in expiries])
        due = due[raw.maturity[due] <= raw.maturity[due[-1]]]
        due = due[np.unique(raw.maturity[due], return_index=True)[1]]
        values = np.array([raw.maturity[due], *forwards.at(raw.maturity[due])]).T.tolist()
        points = [
            ForwardPoint(expiry=expiry, maturity=maturity, forward=forward, discount=discount)
            for expiry, (maturity, forward, discount) in zip(raw.expiry[due], values, strict=True)
        ]
        spot, today, kept = forwards.spot, raw.valuation_date, np.concatenate(expiries)
        calendar = (raw.calendar or likely_calendar(raw.expiry[due])) if today else None
        market = Market(
            spot=spot, valuation_date=today, forwards=points, dividends=dividends, calendar=calendar
        )
        if kept.size > MAX_QUOTES:
            message = f"{kept.size:,} quotes are usable, and the limit is {MAX_QUOTES:,}"
            raise InputError(f"{message}: give filters", field="filters", code="limit_exceeded")
        return cls(market, raw, kept)

    @property
    def dropped(self) -> Indices:
        """By row."""
        dropped = np.flatnonzero(~self.options.live)
        return dropped[np.argsort(self.options.row[dropped], kind="stable")]

    @property
    def values(self) -> dict[str, Floats]:
        """What is quoted for the kept options. Converted prices have the originals beside them."""
        raw, kept = self.options, self.kept
        if raw.quotes_vols:
            return {"implied_vol": raw.vol[kept]}
        names = ("bid", "ask") if np.isfinite(raw.bid).any() else ("price",)
        originals = {f"american_{name}": raw.american[name][kept] for name in names if raw.american}
        return {name: getattr(raw, name)[kept] for name in names} | originals
