"""Profit and loss: time passes, then the spot moves, and then the smile is shifted.

A price is the forward times a function of the log strike. So the scenarios of one day differ only
in their log strikes, and share the transforms. As the days pass an ex-date, calls are exercised if
that pays, the spot drops, and shares are paid.

Under an equity skew, a fall with a smile that moves lowers each strike's volatility. An American
option is priced again at its shifted volatility, and a digital as the spread that hedges it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.budget import check_budget
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_DIVIDENDS
from smilefit.base.notices import Notice, notice
from smilefit.market import ReadyMarket
from smilefit.market.forward_curve import Drops
from smilefit.pricing.american import Vanillas, american_prices
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import Scenario, SmileRule
from smilefit.pricing.early_exercise import LEAST_DEVIATION, own_curve
from smilefit.pricing.hedging.smile import Smile
from smilefit.pricing.valuation import own_carry, source_of

# Log strikes priced at once. More would cut into each one's share of the pricer's budget.
_STRIKES = 20_000
# In years: a moment before a drop, at which the spot still holds the dividend.
_MOMENT = 1e-8
# A time value under this share of the spot is only the interest of that moment.
_NO_TIME_VALUE = 1e-8
_NEVER = MAX_DIVIDENDS


@np.errstate(all="ignore")
def profits(
    options: Holding, prices: Floats, scenarios: Sequence[Scenario]
) -> tuple[Floats, dict[int, list[Notice]]]:
    """Of each scenario, from today's `prices`; and by scenario, why it is NaN or was cut short."""
    found, remarks = np.full(len(scenarios), np.nan), defaultdict(list)
    places: dict[tuple[float, SmileRule], dict[float, list[int]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for place, scenario in enumerate(scenarios):
        if scenario.days or scenario.spot_shift or scenario.vol_shift:
            places[scenario.days, scenario.smile][scenario.spot_shift].append(place)
        else:
            found[place] = 0.0
    course = Course(options)
    for (days, rule), by_spot in places.items():
        try:
            day = course.day(days)
            for spot_shift, smile in day.smiles(list(by_spot), rule):
                own = by_spot[spot_shift]
                vol_shifts = [scenarios[place].vol_shift for place in own]
                shifted = day.prices(smile, spot_shift, vol_shifts)
                for place, vol_shift, then in zip(own, vol_shifts, shifted, strict=True):
                    found[place] = options.quantity @ (then - prices)
                    if vol_shift < 0 and day.is_floored(smile, vol_shift):
                        message = "it takes some volatilities below zero, and they stop there"
                        field = f"scenarios[{place}].vol_shift"
                        remarks[place].append(notice("volatility_floored", message, field=field))
            name, reason = "spot_shift", "the spot falls below the worth of its cash dividends"
        except InputError as error:
            name, reason = "days", str(error)
        for place in chain(*by_spot.values()):
            if np.isnan(found[place]):
                message, field = f"its pnl is null: {reason}", f"scenarios[{place}].{name}"
                remarks[place].append(notice("scenario_not_priced", message, field=field))
    return found, remarks


def share_profits(market: ReadyMarket, scenarios: Sequence[Scenario]) -> Floats:
    """Of one share. It is paid what it drops by, so only the shift of the rest counts."""
    drops = market.drops()
    paid = {days: passed(market, drops, days).sum() for days in {at.days for at in scenarios}}
    return np.array([max(market.spot - paid[at.days], 0.0) * at.spot_shift for at in scenarios])


def passed(market: ReadyMarket, drops: Drops, days: float) -> Floats:
    """Of the market's `drops`, the amounts that go ex within so many days."""
    return drops.amounts[: drops.times.size - market.drops(days / 365).times.size]


class Course:
    """The options as the days pass. The shifts come later, and have no say in an exercise."""

    def __init__(self, options: Holding) -> None:
        self.options, self.market = options, options.basis.market
        self.curve, self.drops = self.market.forward_curve(), self.market.drops()
        self.seen = self.curve.dividends_by(options.contracts.maturity)
        # By option, the place of the dividend that it is exercised for, among those `decided`.
        self.exercised, self.decided = np.full(self.seen.size, _NEVER), 0

    def day(self, days: float) -> "Day":
        paid = passed(self.market, self.drops, days)
        while self.decided < paid.size:
            self._exercise(self.decided)
            self.decided += 1
        return Day(self.options, days, paid, self.seen, self.exercised)

    def _exercise(self, place: int) -> None:
        """Those calls that have no time value at the last chance before this dividend."""
        strike, _, is_call, _ = self.options.contracts
        chance = min(self.curve.last_chances()[place], self.drops.times[place] - _MOMENT)
        days = 365 * max(float(chance), 0.0)
        paid = passed(self.market, self.drops, days)
        payoff = self.market.spot - paid.sum() - strike
        is_open = self.options.is_american & (self.exercised == _NEVER) & (self.seen > place)
        if (rows := np.flatnonzero(is_open & is_call & (payoff > 0))).size:
            eve = Day(self.options.take(rows), days, paid, self.seen[rows], self.exercised[rows])
            ((_, smile),) = eve.smiles([0.0])
            time_value = next(eve.prices(smile, 0.0, [0.0])) - payoff[rows]
            self.exercised[rows[time_value < _NO_TIME_VALUE * self.market.spot]] = place


class Day:
    """The options some days from now. One that expires by then pays off at the scenario's spot.

    The dividends `paid` have gone ex. Each option lives to have `seen` so many, and a call that is
    `exercised` for one is a share from then on.
    """

    def __init__(
        self, options: Holding, days: float, paid: Floats, seen: Indices, exercised: Indices
    ) -> None:
        onward = np.append(paid[::-1].cumsum()[::-1], 0.0)  # From each dividend to the last.
        if (spot := options.basis.market.spot - float(onward[0])) <= 0:
            raise InputError("the dividends of those days are worth more than the spot")
        self.basis = basis = options.basis.later(days, spot)
        self.is_share = exercised < paid.size
        self.cash = onward.take(exercised, mode="clip") - options.contracts.strike
        left = options.contracts.maturity - days / 365
        self.t = t = np.where((left > 1e-12) & ~self.is_share, left, 0.0)
        self.contracts = options.contracts._replace(maturity=t)
        carry = own_carry(basis.model, basis.params, basis.market, t)
        # What expired before an ex-date pays off without that drop.
        self.carry = replace(carry, forward=carry.forward + onward.take(seen, mode="clip"))
        self.early = np.flatnonzero(options.is_american & (t > 0))
        if self.early.size:
            self.curve = own_curve(basis, t[self.early])

    def forward(self, spot_shift: float) -> Floats:
        forward: Floats = self.carry.forward * (1.0 + spot_shift * self.carry.leverage)
        return forward

    def smiles(
        self, spot_shifts: list[float], rule: SmileRule = "moves"
    ) -> Iterator[tuple[float, Smile]]:
        """For each shift that leaves every forward above zero."""
        strike, t, _, is_digital = self.contracts
        shifts = [shift for shift in spot_shifts if self.forward(shift).min() > 0]
        if rule == "sticky_strike":
            ((_, held),) = self.smiles([0.0])
            yield from ((x, held._replace(k=np.log(strike / self.forward(x)))) for x in shifts)
            return
        step = max(_STRIKES // t.size, 1)
        for start in range(0, len(shifts), step):
            some = shifts[start : start + step]
            k = np.concatenate([np.log(strike / self.forward(shift)) for shift in some])
            tiled = np.tile(t, len(some)), np.tile(is_digital, len(some))
            whole = source_of(self.basis.model, self.basis.params, self.basis.marks).smile(
                k, *tiled
            )
            for place, shift in enumerate(some):
                yield shift, whole.take(slice(place * t.size, (place + 1) * t.size))

    def prices(self, smile: Smile, spot_shift: float, vol_shifts: list[float]) -> Iterator[Floats]:
        """Under each shift of the volatility."""
        _, t, is_call, is_digital = self.contracts
        unit = self.carry.discount * np.where(is_digital, 1.0, self.forward(spot_shift))
        shares = self.basis.market.spot * (1.0 + spot_shift) + self.cash
        early = self._american_prices(smile, spot_shift, vol_shifts) if self.early.size else None
        for place, shift in enumerate(vol_shifts):
            check_budget()
            prices = unit * smile.shifted(shift * np.sqrt(t)).prices(is_call)
            if early is not None:
                prices[self.early] = early[place]
            yield np.where(self.is_share, shares, prices)

    def _american_prices(self, smile: Smile, spot_shift: float, vol_shifts: list[float]) -> Floats:
        """[shift, option], in one call: on the grid, that costs as much as dozens of options."""
        rows = np.tile(self.early, len(vol_shifts))
        shifts = np.repeat(vol_shifts, self.early.size) * np.sqrt(self.t[rows])
        return american_prices(
            replace(self.curve, spot=self.curve.spot * (1.0 + spot_shift)),
            Vanillas(*self.contracts[:3]).take(rows),
            np.maximum(smile.deviation[rows] + shifts, LEAST_DEVIATION),
        ).american.reshape(len(vol_shifts), -1)

    def is_floored(self, smile: Smile, vol_shift: float) -> bool:
        """Whether an option that has a volatility loses all of it."""
        s = smile.deviation
        return bool(((s > 0) & (s < -vol_shift * np.sqrt(self.t))).any())
