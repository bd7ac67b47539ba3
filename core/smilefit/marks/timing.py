"""The clock of some smiles: its calendar, and its events at the sizes that they imply."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice
from smilefit.market.clock import ALWAYS, CLOSED_DAY_WEIGHT, WEEKDAYS, Clock, ClockFields, Event
from smilefit.market.dates import timed
from smilefit.market.forward_curve import SAME_TIME
from smilefit.marks.events import Sizes, TermStructure, sizes_of
from smilefit.marks.smiles import Smiles


@dataclass(frozen=True)
class Timing:
    """A clock's fields with their defaults. Events are in order, and none is past."""

    calendar: str
    closed_day_weight: float
    events: Sequence[Event]
    sizes: Sizes
    terms: TermStructure
    clock: Clock
    # The times of those given that may lie on the other side of a close.
    in_doubt: Sequence[date]

    @classmethod
    def of(
        cls,
        smiles: Smiles,
        times: Floats,
        today: date | None,
        expiries: Sequence[date | None],
        asked: ClockFields,
    ) -> Self:
        check_dated(asked, today)
        weight = asked.closed_day_weight
        calendar = asked.calendar or (ALWAYS if weight is None else WEEKDAYS)
        weight = CLOSED_DAY_WEIGHT if weight is None else weight
        clock = Clock.of(today, timed(filter(None, expiries)), calendar, weight)
        ahead = [each for each in asked.events or () if clock.time_of(each.time) > 0]
        events = sorted(ahead, key=lambda each: clock.time_of(each.time))
        at_the_money = smiles.at(np.arange(times.size), np.zeros(times.size)).level
        times = np.append(0.0, times)
        terms = TermStructure(times, clock.at(times), np.append(0.0, at_the_money))
        due = np.array([clock.time_of(each.time) for each in events])
        sizes = sizes_of(terms, due, np.array([each.move for each in events], float))
        in_doubt = [each.time for each in asked.events or () if clock.is_in_doubt(each.time)]
        clock = clock.with_events(due, sizes.weights)
        return cls(calendar, weight, events, sizes, terms, clock, in_doubt)

    def notices(self) -> Iterator[Notice]:
        """About the events that the term structure does not bear out."""
        for moment in self.in_doubt:
            message = (
                f"the quotes' date has no hour, so the event at {moment} was placed by the close "
                "in New York: give the exchange as calendar"
            )
            yield notice("event_day_in_doubt", message, field="market.calendar", time=moment)
        stretches = self.terms.times.searchsorted(self.clock.event_times - SAME_TIME)
        added = np.append(np.diff(self.terms.variances), np.inf)[np.maximum(stretches - 1, 0)]
        for event, move, is_shown, most in zip(
            self.events, self.sizes.moves, self.sizes.is_shown, np.sqrt(added), strict=True
        ):
            if event.move is None and not (is_shown and move):
                cause = (
                    "the expiries around it show none" if is_shown else "too few expiries follow it"
                )
                message = f"the event at {event.time} counts for nothing, since {cause}: give move"
                yield notice("event_not_implied", message, field="market.events", time=event.time)
            elif event.move is not None and move > most:
                message = (
                    f"the event at {event.time} has a move of {move:.1%}, but the expiries around "
                    f"it leave room for {most:.1%}: check its time, or leave move out"
                )
                values = {"time": event.time, "largest_move": most}
                yield notice("event_too_large", message, field="market.events", **values)


def check_dated(asked: ClockFields, today: date | None) -> None:
    if today is None and (name := asked.needing_dates()):
        field = f"market.{name}"
        raise InputError(
            f"{field} needs marks that have a date: mark with market.valuation_date",
            field=field,
            code="missing_field",
        )
