"""What the cleaning leaves: a market, and the kept and the dropped quotes as columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_QUOTES
from smilefit.market import Dividend, ForwardPoint, Market
from smilefit.pricing.request import Exercise
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.raw_options import Objects, RawOptions


@dataclass(frozen=True)
class Subset:
    """Some of the raw options."""

    index: Indices  # Each one's position among them.
    row: Indices
    sign: Floats
    strike: Floats
    expiry: Objects
    maturity: Floats


@dataclass(frozen=True)
class Kept(Subset):
    """By maturity, then by strike."""

    # "implied_vol", or "bid" and "ask", or "price". Prices are in money, never in coin.
    # Converted prices have their originals beside them, with "american_" in front.
    values: dict[str, Floats]


@dataclass(frozen=True)
class Dropped(Subset):
    """By row. Whatever was unreadable is still unknown."""

    reason: Objects


@dataclass(frozen=True)
class CleanChain:
    market: Market
    kept: Kept
    dropped: Dropped
    excluded: dict[str, int]  # How many were dropped for each reason, the commonest first.
    exercise: Exercise  # Of the options as they were quoted.

    @classmethod
    def of(
        cls,
        raw: RawOptions,
        forwards: Forwards,
        pinned: Indices,
        dividends: list[Dividend] | None,
    ) -> Self:
        """`pinned` has an option of each expiry whose forward counts even without a quote."""
        expiries = list(raw.by_expiry())
        due = np.append(pinned, [rows[0] for rows in expiries])
        due = due[raw.maturity[due] <= raw.maturity[due[-1]]]
        due = due[np.unique(raw.maturity[due], return_index=True)[1]]
        market = _market(raw, due, forwards, dividends)
        kept = np.concatenate(expiries)
        if kept.size > MAX_QUOTES:
            raise InputError(
                f"{kept.size:,} quotes are usable, and a calibration takes at most "
                f"{MAX_QUOTES:,}: narrow them with filters",
                field="filters",
            )
        dropped = np.flatnonzero(~raw.live)
        dropped = dropped[np.argsort(raw.row[dropped], kind="stable")]
        values = {name: column[kept] for name, column in _quoted(raw).items()}
        return cls(
            market,
            Kept(**_selected(raw, kept), values=values),
            Dropped(**_selected(raw, dropped), reason=raw.reason[dropped]),
            raw.excluded(),
            "american" if raw.american else "european",
        )


def _selected(raw: RawOptions, index: Indices) -> dict[str, Objects]:
    names = ("row", "sign", "strike", "expiry", "maturity")
    return {"index": index} | {name: getattr(raw, name)[index] for name in names}


def _quoted(raw: RawOptions) -> dict[str, Floats]:
    if raw.quotes_vols:
        return {"implied_vol": raw.vol}
    names = ("bid", "ask") if np.isfinite(raw.bid).any() else ("price",)
    originals = {f"american_{name}": raw.american[name] for name in names if raw.american}
    return {name: getattr(raw, name) for name in names} | originals


def _market(
    raw: RawOptions, rows: Indices, forwards: Forwards, dividends: list[Dividend] | None
) -> Market:
    """`rows` has one option of each expiry."""
    values = np.array([raw.maturity[rows], *forwards.at(raw.maturity[rows])]).T.tolist()
    points = [
        ForwardPoint(expiry=expiry, maturity=maturity, forward=forward, discount=discount)
        for expiry, (maturity, forward, discount) in zip(raw.expiry[rows], values, strict=True)
    ]
    return Market(
        spot=forwards.spot, valuation_date=raw.valuation_date, forwards=points, dividends=dividends
    )
