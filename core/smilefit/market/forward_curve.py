"""A market as plain arrays: the forward and the discount factor at any time."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Numeric
from smilefit.base.errors import InputError
from smilefit.market.curve import Curve

# An option that expires as the spot drops sees the drop, however the two times were rounded.
SAME_TIME = 1e-10
_MAX_LOG_GROWTH = 200.0


class Drops(NamedTuple):
    """Cash dividends. The last chance to exercise for one is its lead before its time."""

    times: Floats
    amounts: Floats
    leads: Floats

    def until(self, t: float) -> "Drops":
        return Drops._make(column[self.times < t + SAME_TIME] for column in self)

    def paid_by(self, t: Floats) -> Floats:
        """The sum of those up to each time."""
        return np.append(0.0, self.amounts.cumsum())[self.times.searchsorted(t + SAME_TIME)]


@dataclass(frozen=True)
class Carry:
    """The market at given maturities.

    `rate` and `growth` are for theta: how fast passing time raises the logarithm of the discount
    factor, and lowers that of the forward. Cash dividends do not move with the spot or the rate,
    so they raise the forward's elasticity to the spot above 1, `leverage`, and add `delay` to its
    duration, which is otherwise the maturity.
    """

    forward: Floats
    discount: Floats
    rate: Floats
    growth: Floats
    leverage: Numeric = 1.0
    delay: Numeric = 0.0


@dataclass(frozen=True)
class ForwardCurve:
    """The spot grows at `interest` less `income`, and drops by each amount at its time."""

    spot: float
    interest: Curve
    income: Curve
    dividend_times: Floats = field(default_factory=lambda: np.empty(0))  # Rising, above zero.
    dividend_amounts: Floats = field(default_factory=lambda: np.empty(0))
    dividend_leads: Numeric = 0.0

    @classmethod
    def through(
        cls,
        spot: float,
        t: Floats,
        forward: Floats,
        discount: Floats,
        dividends: Drops,
        *,
        is_dated: bool = False,
    ) -> Self:
        """The forwards are net of the dividends, and the income is whatever else they show."""
        name, order = "market.forwards", np.argsort(t)
        t, forward, levels = t[order], forward[order], -np.log(discount[order])
        interest = Curve.through(t, levels, name, is_dated=is_dated)
        growth = _log_growth(np.append(0.0, t), np.append(spot, forward), *dividends[:2])
        income = Curve.through(t, levels - growth, name, is_dated=is_dated)
        return cls(spot, interest, income, *dividends)

    def dividends_by(self, t: Floats) -> Indices:
        """How many have been paid by each time."""
        return self.dividend_times.searchsorted(t + SAME_TIME)

    def last_chances(self) -> Floats:
        """When a call must be exercised to earn each dividend; 0 if that is now."""
        return np.maximum.accumulate(np.maximum(self.dividend_times - self.dividend_leads, 0.0))

    def carry(self, t: Floats, paid: Indices | None = None) -> Carry:
        """`paid` counts the dividends that each forward is net of: by default, those up to it."""
        (interest, rate), (income, payout) = self.interest.at(t), self.income.at(t)
        log_growth, growth = interest - income, rate - payout
        if (np.abs(interest) + np.abs(log_growth)).max(initial=0) > _MAX_LOG_GROWTH:
            raise InputError(
                f"the market's rates overflow over {t.max():g} years: "
                "rates are decimals (0.03 is 3%) and maturities are years",
                field="market",
            )
        if not self.dividend_times.size:
            return Carry(self.spot * np.exp(log_growth), np.exp(-interest), rate, growth)
        worth, by_time, by_growth = self._worth(self.dividends_by(t) if paid is None else paid)
        rest = self.spot - worth
        if not (rest > 0).all():
            raise InputError(
                f"the dividends within {t[rest <= 0].min():g} years are worth "
                f"{worth[rest <= 0].min():g}, and the spot is only {self.spot:g}: give each "
                "amount for one share, in the units of the spot",
                field="market.dividends",
            )
        return Carry(
            rest * np.exp(log_growth),
            np.exp(-interest),
            rate,
            growth + by_growth / rest,
            self.spot / rest,
            by_time / rest,
        )

    def _worth(self, paid: Indices) -> Floats:
        """Today's worth of so many dividends: plain, by their times and by the growth."""
        times = self.dividend_times[: paid.max(initial=0)]
        (interest, rate), (income, payout) = self.interest.at(times), self.income.at(times)
        worth = self.dividend_amounts[: times.size] * np.exp(income - interest)
        sums = np.zeros((3, times.size + 1))
        sums[:, 1:] = np.cumsum([worth, worth * times, worth * (rate - payout)], axis=1)
        return sums[:, paid]

    def next_event(self) -> float:
        """The time to the first knot or dividend."""
        times = (self.interest.knots[1:], self.income.knots[1:], self.dividend_times)
        return float(np.concatenate(times).min(initial=np.inf))

    def later(self, years: float) -> Self:
        """Some time before the next event, with the spot held."""
        return replace(
            self,
            interest=self.interest.later(years),
            income=self.income.later(years),
            dividend_times=self.dividend_times - years,
        )


def _log_growth(t: Floats, forward: Floats, times: Floats, amounts: Floats) -> Floats:
    """The growth that takes each forward to the next through the dividends between them."""
    logs = np.log(forward)
    piece = (t[1:] + SAME_TIME).searchsorted(times)
    is_inside = piece < t.size - 1
    if not is_inside.any():
        plain: Floats = logs[1:] - logs[0]
        return plain
    piece, amounts, steps = piece[is_inside], amounts[is_inside], np.diff(logs)
    share = (times[is_inside] - t[piece]) / np.diff(t)[piece]
    # A forward is worth the next and the dividends between. That is convex in the growth, and
    # Newton's method starts below the root, so it climbs straight to it.
    for _ in range(100):
        rest, worth = forward[1:] * np.exp(-steps), amounts * np.exp(-steps[piece] * share)
        miss = rest + np.bincount(piece, worth, steps.size) - forward[:-1]
        change = miss / (rest + np.bincount(piece, worth * share, steps.size))
        steps = steps + change
        if not np.abs(change).max() > 1e-14:
            break
    return np.cumsum(steps)
