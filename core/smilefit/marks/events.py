"""What the term structure at the money says of events: how large they are, and where they lie."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.market.forward_curve import SAME_TIME
from smilefit.marks.record import UnnamedEvent

# An event is read from so many expiries on each side. The others only settle what those leave open.
_NEIGHBOURS, _FAR_WEIGHT = 3, 1e-4
# The least variance of an ordinary day, as a share of the mean with events.
_LEAST_RATE = 0.02
# A stretch has an event if its variance a day is so many times its neighbours', and the excess is
# worth so many ordinary days, and such a share of the next expiry's variance.
_UNUSUAL_RATIO, _UNUSUAL_DAYS, _UNUSUAL_SHARE = 1.5, 4.0, 0.15


class TermStructure(NamedTuple):
    """Today and each expiry: its time, the clock's reading without events, and total variance."""

    times: Floats
    readings: Floats
    variances: Floats


class Sizes(NamedTuple):
    """Of events. `is_shown` is false where the expiries cannot tell a move from ordinary days."""

    moves: Floats
    weights: Floats
    is_shown: Mask


def sizes_of(terms: TermStructure, times: Floats, moves: Floats) -> Sizes:
    """A move that is NaN is implied by the step in a line through variance against the clock."""
    steps = times <= terms.times[:, None] + SAME_TIME
    is_open = np.isnan(moves)
    rest = terms.variances - steps[:, ~is_open] @ moves[~is_open] ** 2
    design = np.column_stack([np.ones(rest.size), terms.readings, steps[:, is_open]])
    # Two events between the same expiries share their step evenly.
    distinct = np.unique(design[:, 2:], axis=1)
    is_told = np.linalg.matrix_rank(design) == 2 + np.count_nonzero(distinct.any(axis=0))
    design = design if is_told else design[:, :2]
    found, rates = np.where(is_open, 0.0, moves), np.empty(times.size)
    for place, first in enumerate((~steps).sum(axis=0).tolist()):
        is_near = np.abs(np.arange(rest.size) - first + 0.5) < _NEIGHBOURS
        weight = np.where(is_near, 1.0, _FAR_WEIGHT)
        _, rate, *jumps = np.linalg.lstsq(design * weight[:, None], rest * weight)[0]
        if is_open[place] and is_told:
            found[place] = max(jumps[np.count_nonzero(is_open[:place])], 0.0) ** 0.5
        last = np.flatnonzero(is_near)[-1]
        rates[place] = max(rate, _LEAST_RATE * terms.variances[last] / terms.readings[last])
    # Beyond the last expiry, variance grows at its mean rate up to there.
    is_within = steps[-1]
    whole = terms.readings[-1] + (found**2 / rates)[is_within].sum()
    rates[~is_within] = terms.variances[-1] / whole
    return Sizes(found, found**2 / rates, is_within & is_told)


def unnamed_events(terms: TermStructure, named: Floats) -> Iterator[UnnamedEvent]:
    """`named` has the times of the events that are on the clock."""
    spans, added = np.diff(terms.readings), np.diff(terms.variances)
    is_plain = np.diff(named.searchsorted(terms.times + SAME_TIME)) == 0
    places = np.flatnonzero(is_plain)
    for rank, place in enumerate(places.tolist()):
        # Two stretches on each side, since one may be only hours long.
        sides = places[max(rank - 2, 0) : rank], places[rank + 1 : rank + 3]
        usual = max((added[own].sum() / spans[own].sum() for own in sides if own.size), default=0)
        excess = added[place] - usual * spans[place]
        # At an end, a steep term structure can pass for an event.
        margin = (_UNUSUAL_RATIO - 1) * (1 if all(own.size for own in sides) else 2)
        least = usual * max(margin * spans[place], _UNUSUAL_DAYS / 365)
        if usual > 0 and excess > max(least, _UNUSUAL_SHARE * terms.variances[place + 1]):
            after, by = terms.times[place : place + 2]
            yield UnnamedEvent(after=after, by=by, move=excess**0.5)
