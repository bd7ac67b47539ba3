"""Options as plain columns, each with the reason for which it was dropped, if it was."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from datetime import date
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.quotes.messages import AuditTrail

Objects: TypeAlias = NDArray[Any]

_NUMBERS = (
    *("sign", "strike", "maturity", "bid", "ask", "price", "vol"),
    *("forward", "future", "discount", "rate", "dividend_yield", "idle_days"),
)
_unknown: Callable[[], Objects] = partial(np.empty, 0)
_OBJECTS = {"expiry": None, "root": "", "exercise": "", "reason": ""}


class Source(NamedTuple):
    """How messages speak of where the options came from."""

    name: str = "chain"
    row: str = "row"
    field: str = "quotes"  # The field that a refusal blames when no other is at fault.
    columns: str | None = None  # The field that says what each column holds, if there is one.

    @property
    def layout_field(self) -> str:
        """The field to blame when values seem to be in the wrong places."""
        return self.columns or self.field


@dataclass(kw_only=True)
class RawOptions:
    """Options on one underlying at one time. Unknown numbers are NaN, and unknown texts "".

    A column that is left out is unknown throughout. The others are copied.
    """

    sign: Floats  # CALL, PUT, or 0 for a volatility without a type.
    strike: Floats
    maturity: Floats  # Years. Options of equal maturity are one expiry.
    expiry: Objects = field(default_factory=_unknown)
    root: Objects = field(default_factory=_unknown)  # The trading class, such as SPXW.
    exercise: Objects = field(default_factory=_unknown)  # "A" or "E".

    bid: Floats = field(default_factory=_unknown)
    ask: Floats = field(default_factory=_unknown)
    price: Floats = field(default_factory=_unknown)  # By default the mid.
    vol: Floats = field(default_factory=_unknown)
    # Whether the volatilities are what is quoted. Any prices then serve only to find forwards.
    quotes_vols: bool = False
    in_coin: bool = False  # Whether the prices are in units of the underlying.
    # None if there is no such column, so that a filter on it can be refused.
    volume: Floats | None = None
    open_interest: Floats | None = None
    idle_days: Floats = field(default_factory=_unknown)  # From its last trade to the chain's.

    underlying: str | None = None
    # What the listing or a profile implies.
    calendar: str | None = None  # An exchange's code, "weekdays" or "always".
    listed_as: str | None = None  # "european" is sure, and "american" only likely.
    on_futures: bool = False
    valuation_date: date | None = None
    spot: float | None = None
    forward: Floats = field(default_factory=_unknown)
    # The spot that `forward` goes with, if the strikes have been scaled from it to `spot`.
    scaled_from: float | None = None
    # A price of the underlying that may be that of the expiry's future.
    future: Floats = field(default_factory=_unknown)
    discount: Floats = field(default_factory=_unknown)
    rate: Floats = field(default_factory=_unknown)
    dividend_yield: Floats = field(default_factory=_unknown)
    # These two are a last resort: what reading them assumed, or why it failed, counts only on use.
    rate_reading: AuditTrail | InputError = field(default_factory=AuditTrail)

    source: Source = field(default_factory=Source)
    # Where the user finds each option; by default counted from 1.
    row: Indices = field(default_factory=_unknown)
    reason: Objects = field(default_factory=_unknown)
    live: Mask = field(init=False)
    is_stale: Mask = field(init=False)  # Left out of put-call parity.
    # Once American prices have been converted: `bid`, `ask` and `price` as they were quoted.
    american: dict[str, Floats] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        size = len(self.strike)
        if not size:
            message = f"the {self.source.name} has no options"
            raise InputError(message, field=self.source.field, code="no_usable_quotes")
        has_prices = len(self.price) > 0
        for name in _NUMBERS:
            setattr(self, name, self._column(name, np.full(size, np.nan)))
        for name, blank in _OBJECTS.items():
            setattr(self, name, self._column(name, np.full(size, blank, dtype=object)))
        self.row = self._column("row", np.arange(1, size + 1))
        if not has_prices:
            self.price = (self.bid + self.ask) / 2
        self.live = self.reason == ""
        self.is_stale = np.zeros(size, bool)

    def _column(self, name: str, default: Objects) -> Objects:
        values = np.array(getattr(self, name), dtype=default.dtype)
        if values.size and values.shape != default.shape:
            raise ValueError(f"{name} has {values.size} values for {default.size} strikes")
        return values if values.size else default

    def copy(self) -> "RawOptions":
        """These columns alone, without whatever a subclass adds."""
        return RawOptions(**{f.name: getattr(self, f.name) for f in fields(RawOptions) if f.init})

    def place(self, index: int) -> str:
        return f"{self.source.row} {self.row[index]}"

    def when(self, index: int) -> str:
        expiry = self.expiry[index]
        return str(expiry)[:10] if expiry else f"{self.maturity[index]:.3g} years"

    def stated_rates(self, trail: AuditTrail) -> tuple[Floats, Floats]:
        """`rate` and `dividend_yield`, for use."""
        if isinstance(self.rate_reading, InputError):
            raise self.rate_reading
        trail.extend(self.rate_reading)
        return self.rate, self.dividend_yield

    def price_tick(self) -> float:
        """The step to which prices are rounded; 0 if there is none."""
        ask, price = self.american.get("ask", self.ask), self.american.get("price", self.price)
        quoted = np.where(np.isnan(ask), price, ask)
        prices = quoted[self.live & (quoted > 0)]
        for tick in (0.1, 0.05, 0.01, 0.001, 0.0001):
            if np.allclose(prices / tick, np.round(prices / tick), rtol=0, atol=1e-6):
                return tick
        return 0.0

    def drop(self, which: Mask | Indices, reason: str) -> None:
        """An option is counted under the first reason that it meets."""
        hit = np.zeros_like(self.live)
        hit[which] = True
        self.reason[hit & self.live] = reason
        self.live &= ~hit
        if not self.live.any():
            raise self._nothing_left(reason)

    def excluded(self) -> dict[str, int]:
        """How many were dropped for each reason, the commonest first."""
        counts = Counter(self.reason[~self.live].tolist())
        return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))

    def by_expiry(self) -> Iterator[Indices]:
        """The live options of each expiry, by strike; the nearest expiry first."""
        rows = np.flatnonzero(self.live)
        rows = rows[np.lexsort((self.sign[rows], self.strike[rows], self.maturity[rows]))]
        yield from np.split(rows, np.flatnonzero(np.diff(self.maturity[rows])) + 1)

    def pairs(self, rows: Indices) -> tuple[Indices, Indices]:
        """The calls and puts that share a strike, among the sorted rows of one expiry."""
        first = np.flatnonzero((np.diff(self.strike[rows]) == 0) & (np.diff(self.sign[rows]) == 2))
        return rows[first + 1], rows[first]

    def sound(self, rows: Indices) -> Indices:
        """Those whose prices can speak of a forward."""
        return rows[(self.price[rows] > 0) & ~self.is_stale[rows]]

    def blamed(self, reason: str) -> str:
        """The field to look at when this reason takes many of the options."""
        if reason == "unreadable":
            return self.source.layout_field
        if reason == "expired" and not any(self.expiry):  # No date changes a stated maturity.
            return self.source.field
        return _FIELD_BEHIND.get(reason, self.source.field)

    def _nothing_left(self, reason: str) -> InputError:
        counts = ", ".join(f"{count} {name}" for name, count in self.excluded().items())
        if reason == "unreadable":
            counts += f": no strike, expiry or type, as on {self.place(-1)}"
        field = self.blamed(reason)
        remedy = f"the {self.source.name}" if field == self.source.field else field
        message = f"none of the {self.live.size} options is usable ({counts}): check {remedy}"
        return InputError(message, field=field, code="no_usable_quotes")


_FIELD_BEHIND = {
    "expired": "valuation_date",
    "too_short": "filters.min_days",
    "too_long": "filters.max_days",
    "low_volume": "filters.min_volume",
    "low_open_interest": "filters.min_open_interest",
    "wide_spread": "filters.max_relative_spread",
    "outside_moneyness": "filters.min_moneyness",
    "few_strikes": "filters.min_strikes",
    "few_traded_strikes": "filters.min_traded_strikes",
    "stale": "filters.drop_stale",
    "below_intrinsic": "spot",
    "above_maximum": "spot",
    "at_exercise_value": "spot",
    "early_exercise": "exercise",
    "no_strike": "delta_convention",
    "implausible_vol": "volatility_unit",
}
