"""The marks at any strike and time, on their clock.

At a fixed log strike, total variance is linear in the clock between expiries, and from zero up to
the first. Beyond the last, the same variance is added at each strike, at its mean rate at the
money. As time passes, each option's smile shrinks by the share of its clock that has gone.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.market.clock import ClockFields, Event
from smilefit.market.dates import year_fraction
from smilefit.market.forward_curve import SAME_TIME
from smilefit.marks.record import Marks
from smilefit.marks.smiles import Smiles, Variance
from smilefit.marks.timing import Timing

_TINY = 1e-100


@dataclass(frozen=True)
class MarkedSurface:
    """As seen `elapsed` years after it was marked, when so many events have `passed`."""

    smiles: Smiles
    timing: Timing
    # The clock's, today and at each expiry.
    readings: Floats
    elapsed: float = 0.0
    passed: int = 0

    @classmethod
    def of(cls, marks: Marks, changes: ClockFields | None = None) -> Self:
        events = [Event.model_construct(time=each.time, move=each.move) for each in marks.events]
        own = ClockFields.model_construct(
            calendar=marks.calendar, closed_day_weight=marks.closed_day_weight, events=events
        )
        asked = own.model_copy(update=changes.clock_fields() if changes else {})
        smiles, expiries = marks.splines(), [each.expiry for each in marks.smiles]
        return cls.on(
            smiles, Timing.of(smiles, marks.maturities(), marks.valuation_date, expiries, asked)
        )

    @classmethod
    def on(cls, smiles: Smiles, timing: Timing) -> Self:
        return cls(smiles, timing, timing.clock.at(timing.terms.times))

    @property
    def maturities(self) -> Floats:
        """Of the expiries, from now."""
        return self.timing.terms.times[1:] - self.elapsed

    @property
    def day_weight(self) -> float:
        """That of the day ahead, as a share of a trading day's."""
        return self._now[1]

    @property
    def to_next_event(self) -> float:
        """In years; infinite if none is to come."""
        clock = self.timing.clock
        ahead = clock.event_times[self.passed :][clock.event_weights[self.passed :] > 0]
        return float(ahead.min(initial=np.inf)) - self.elapsed

    def rolled(self, now: date | None) -> Self:
        clock = self.timing.clock
        if clock.today is None or now is None:
            return self
        passed = sum(clock.has_passed(each.time, now) for each in self.timing.events)
        return replace(self, elapsed=year_fraction(clock.today, now), passed=passed)

    def variance(self, k: Floats, t: Floats) -> Variance:
        later, whole, left = self._place(t)
        start, end = self.readings[later], self.readings[later + 1]
        kept, share = left / whole, np.minimum((whole - start) / (end - start), 1.0)
        beyond = np.maximum(whole - end, 0.0) * self._last_rate
        return self._blend(k, later, kept * (1.0 - share), kept * share, kept * beyond)

    def ageing(self, k: Floats, t: Floats, variance: Variance) -> tuple[Floats, Floats]:
        """How fast passing time takes away from that variance, and from its slope."""
        later, whole, left = self._place(t)
        if self.timing.clock.today:
            rate = self._now[1] / np.maximum(left, _TINY)
            return rate * variance.level, rate * variance.slope
        is_within = whole < self.readings[-1] + SAME_TIME
        rate = is_within / np.diff(self.readings)[later]
        return self._blend(k, later, -rate, rate, ~is_within * self._last_rate)[:2]

    def _place(self, t: Floats) -> tuple[Indices, Floats, Floats]:
        """The expiry that ends each time's stretch; its reading; and what is left of that."""
        clock, due = self.timing.clock, t + self.elapsed
        later = self.timing.terms.times[1:-1].searchsorted(due - SAME_TIME)
        whole = clock.at(due)
        left = (clock.at(due, self.passed) if self.passed else whole) - self._now[0]
        return later, np.maximum(whole, _TINY), np.maximum(left, 0.0) * (t > 0)

    def _blend(
        self, k: Floats, later: Indices, of_earlier: Floats, of_later: Floats, flat: Floats
    ) -> Variance:
        both = np.array(self.smiles.at(np.array([later - 1, later]), k))
        found = (of_earlier * (later > 0)) * both[:, 0] + of_later * both[:, 1]
        found[0] += flat
        return Variance(*found)

    @cached_property
    def _now(self) -> tuple[float, float]:
        """The reading without events, and how fast it is about to rise."""
        readings, rates = self.timing.clock.days.at(self.elapsed + np.array([0.0, SAME_TIME]))
        return float(readings[0]), float(rates[1])

    @property
    def _last_rate(self) -> float:
        return float(self.timing.terms.variances[-1] / self.readings[-1])
