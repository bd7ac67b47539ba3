"""A market that is ready to price, and that market with a caller's changes.

A new spot moves the forwards, with the rates and the cash dividends held. Under a new valuation
date, dividends and curves given by dates stay on their dates, and a curve given by maturities keeps
its shape by maturity. Bare dates keep the fit's times of day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.notices import Notice
from smilefit.market.curve import REACHED
from smilefit.market.dates import latest_by, year_fraction
from smilefit.market.dividends import Dividend, RolledDividend, schedule
from smilefit.market.forward_curve import Carry, ForwardCurve
from smilefit.market.market import Counting, Market, PartialMarket, about_rates
from smilefit.market.plausibility import about_forwards


@dataclass(frozen=True)
class ReadyMarket(Counting):
    """`forward_times` are those at which forwards were given, if they set the carry."""

    curve: ForwardCurve
    valuation_date: date | None
    timed_expiries: Sequence[datetime]
    dividends: Sequence[Dividend] | None
    has_rates: bool
    forward_times: Floats | None
    doubts: Sequence[Notice]

    @classmethod
    def of(cls, market: Market) -> Self:
        points = market.forwards
        times = np.sort(market.maturities(points, "market.forwards")) if points else None
        dates = market.valuation_date, market.timed_expiries, market.dividends
        return cls(market.forward_curve(), *dates, market.has_rates, times, market.notices())

    @property
    def spot(self) -> float:
        return self.curve.spot

    def forward_curve(self) -> ForwardCurve:
        return self.curve

    def carry(self, t: Floats) -> Carry:
        return self.curve.carry(t)

    def moved(self, changes: PartialMarket) -> Self:
        today = self._new_date(changes.valuation_date)
        market = self if today == self.valuation_date else self._on(today)
        if changes.spot:
            market = replace(market, curve=replace(market.curve, spot=changes.spot))
        if changes.dividends is not None:
            market = market._paying(
                changes.dividends, self._has_bare_forwards and not changes.forwards
            )
        if changes.forwards:
            return market._through(changes)
        has_curves = changes.rate is not None or changes.dividend_yield is not None
        return market._under(changes) if has_curves else market

    def dividends_passed(self, today: date | None) -> float:
        """The amount that goes ex between the valuation date and another, either way."""
        then = self.drops(self._years_on(today))
        return float(abs(self.drops().amounts.sum() - then.amounts.sum()))

    def _years_on(self, today: date | None) -> float:
        return year_fraction(self.valuation_date, today) if self.valuation_date and today else 0.0

    def _new_date(self, asked: date | None) -> date | None:
        fitted = self.valuation_date
        if asked is None or isinstance(asked, datetime) or not isinstance(fitted, datetime):
            return asked or fitted
        # If the fit is on the exchange's clock, its expiries show when summer time starts or ends.
        clock = [fitted]
        if any(expiry.utcoffset() == fitted.utcoffset() for expiry in self.timed_expiries):
            clock += self.timed_expiries
        return datetime.combine(asked, fitted.time(), latest_by(clock, asked).tzinfo)

    def _on(self, today: date | None) -> Self:
        """The dividends still to come keep the moments that they had."""
        years, curve, times = self._years_on(today), self.curve, self.forward_times
        drops = self.drops(years)
        curve = ForwardCurve(
            self.spot, curve.interest.later(years), curve.income.later(years), *drops
        )
        rows = np.transpose(drops).tolist()
        dividends = [
            RolledDividend.model_construct(maturity=t, amount=a, lead=x) for t, a, x in rows
        ]
        if times is not None and curve.interest.is_dated:
            # Past the last point the curve is flat, so any one time stands for it.
            times = (
                times[times > years + REACHED] - years
                if times[-1] > years + REACHED
                else np.ones(1)
            )
        later = replace(
            self, curve=curve, valuation_date=today, dividends=dividends, forward_times=times
        )
        # A spot that does not belong to the forwards may do so once the first has passed.
        return later._judged() if self.doubts else later

    @property
    def _has_bare_forwards(self) -> bool:
        return self.forward_times is not None and not self.dividends

    def _paying(self, dividends: Sequence[Dividend], holds_them: bool) -> Self:
        """Forwards that were given without dividends hold them already, so they stay."""
        drops = schedule(dividends, self.valuation_date, self.timed_expiries)
        curve = ForwardCurve(self.spot, self.curve.interest, self.curve.income, *drops)
        if holds_them and (t := self.forward_times) is not None:
            held, is_dated = self.carry(t), curve.interest.is_dated
            curve = ForwardCurve.through(
                self.spot, t, held.forward, held.discount, drops, is_dated=is_dated
            )
        return replace(self, curve=curve, dividends=dividends)._judged()

    def _through(self, changes: PartialMarket) -> Self:
        """Forwards that have no times of day leave those that the market knew."""
        market = Market.model_construct(
            spot=self.spot,
            forwards=changes.forwards,
            dividends=list(self.dividends or ()),
            valuation_date=self.valuation_date,
        )
        vars(market)["timed_expiries"] = market.timed_expiries or self.timed_expiries
        return self.of(market)

    def _under(self, changes: PartialMarket) -> Self:
        """A curve that is not given stays, also where forwards implied it."""
        curve, doubts = self.curve, about_rates(changes)
        for name, own in (("rate", "interest"), ("dividend_yield", "income")):
            field = f"market.{name}"
            if (given := getattr(changes, name)) is None:
                doubts += [each for each in self.doubts if each.field == field]
            else:
                curve = replace(curve, **{own: self.zero_curve(given, field)})  # type: ignore[arg-type]
        has_rates = self.has_rates or changes.rate is not None
        return replace(self, curve=curve, has_rates=has_rates, forward_times=None, doubts=doubts)

    def _judged(self) -> Self:
        if (t := self.forward_times) is None:
            return self
        carry, paid = self.carry(t), self.drops().paid_by(t)
        return replace(
            self, doubts=about_forwards(self.spot, t, carry.forward, carry.discount, paid)
        )
