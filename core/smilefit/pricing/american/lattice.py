"""American and European prices side by side on a trinomial lattice, for any curves and dividends.

The nodes follow the forward, and values are discounted to today, so a step back is one symmetric
average. With a sixth of the weight on each neighbour, it is of the fourth order in space. Towards
today only the nodes around the spot matter, so each stage covers a quarter of the time that is
left on nodes half as far apart. The options run along the last axis.

A call is exercised for a dividend at the last chance or not at all, so its spot drops then, by what
the dividend is then worth. A put gains by the drop, and must wait for it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.budget import check_budget
from smilefit.market import ForwardCurve
from smilefit.market.forward_curve import SAME_TIME

_DEVIATIONS = 5.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Lattice:
    steps: int  # Over the whole maturity, at the pace of the first stage. A multiple of 4.
    stages: int

    @property
    def reach(self) -> int:
        """Nodes on each side of the middle one; even, so that half of them can be refined."""
        return 2 * int(np.ceil(_DEVIATIONS * np.sqrt(self.steps / 3) / 2))


class _Dates(NamedTuple):
    """A row for each time of a stage, falling, and a column for each option."""

    times: Floats
    forward: Floats  # After any drop at that time.
    discount: Floats
    drop: Floats


def roll_back(
    curve: ForwardCurve, strike: Floats, t: Floats, sign: Floats, vol: Floats, lattice: Lattice
) -> Floats:
    """The American prices and the European ones, as two rows. `sign` is 1 for a call, else −1."""
    signed, expiry = np.unique(sign * t, return_inverse=True)
    values = np.empty(0)
    for number in range(lattice.stages):
        check_budget()
        dates = _stage_dates(curve, np.abs(signed), signed > 0, lattice, number)
        own_dates = _Dates(*(each[:, expiry] for each in dates))
        stage = _Stage(own_dates, strike, t, sign, vol, lattice, number)
        values = _refined(values, stage.growth) if number else stage.at_expiry()
        stage.roll_back(values)
    return values[:, lattice.reach]


class _Stage:
    """A discounted exercise value is `share` times the node's `growth`, less `cash`."""

    def __init__(
        self,
        dates: _Dates,
        strike: Floats,
        t: Floats,
        sign: Floats,
        vol: Floats,
        lattice: Lattice,
        number: int,
    ) -> None:
        times, forward, discount, drop = dates
        self.sign, step = sign, t / lattice.steps / 4**number
        self.gap = vol * np.sqrt(3 * step)
        self.growth = np.exp(np.arange(-lattice.reach, lattice.reach + 1.0)[:, None] * self.gap)
        # Black's formula takes the last step's variance, which rounds the payoff's kink.
        variance = vol**2 * np.minimum(times, t * (1 - 1 / lattice.steps))
        self.left_to_black = np.sqrt(np.maximum(vol**2 * times - variance, 0.0))
        unit = sign * discount * np.exp(-variance / 2)
        self.share, self.cash = unit * forward, sign * discount * strike
        self.drop_share, self.drop_cash = unit * drop, sign * discount * drop
        # Just after today the spot has not spread over the nodes, so a kink is not averaged.
        self.blur = np.minimum(4 * np.sqrt(variance) / self.gap, 1.0)
        self.weight = np.expm1(-np.diff(variance, axis=0) / 2) / (4 * np.sinh(self.gap / 2) ** 2)
        # What exercise earns in three steps: the time value one node away from the boundary.
        self.length = -np.diff(times, axis=0) / step
        pace = 3 / np.maximum(self.length, 1e-6)
        earned = np.diff(discount * forward, axis=0) - (discount * drop)[:-1]
        self.cell_share = pace * earned * (unit / discount)[1:]
        self.cell_cash = pace * np.diff(self.cash, axis=0)
        # At a low volatility the time value bends within a cell, and is no parabola.
        self.largest_cell = 0.2 * self.gap * strike * discount[1:]

    def at_expiry(self) -> Floats:
        price = _black(self.share[0] * self.growth, self.cash[0], self.sign, self.left_to_black[0])
        return np.stack([price, price])

    def roll_back(self, values: Floats) -> None:
        growth, weight, size = self.growth, self.weight, len(self.growth)
        stay, edges = 1 - 2 * weight, np.exp([-self.gap, self.gap])
        has_drop = np.count_nonzero(self.drop_cash, axis=1)
        # The cell is linear in the growth, and is positive only where exercise can pay.
        at_ends = growth[[0, -1], None] * self.cell_share - self.cell_cash
        earns: Mask = (at_ends - _ROUNDING * self.largest_cell).max(axis=(0, 2)) > 0
        inner = values[:, 1:-1]
        sides = np.empty_like(inner)
        ends, next_in, second_in = (values[:, n : size - n : size - 1 - 2 * n] for n in range(3))
        for step in range(len(weight)):
            if has_drop[step]:
                self._pay(values, step)
            np.add(values[:, 2:], values[:, :-2], out=sides)
            sides *= weight[step]
            inner *= stay[step]
            inner += sides
            # Far from the money a price is linear in the spot.
            ends[:] = next_in + (next_in - second_in) * edges
            if earns[step]:
                self._exercise(values[0], step)

    def _exercise(self, american: Floats, step: int) -> None:
        """Exercise where it pays, and correct the node beside the boundary.

        That lies between two nodes, and the time value is a parabola that touches zero there. The
        average is taken as if the parabola went on, which makes prices smooth and saves most steps.
        """
        weight, largest = self.length[step] / 6, self.largest_cell[step]
        cell = self.growth * self.cell_share[step]
        cell -= self.cell_cash[step]
        time_value = american - self.growth * self.share[step + 1]
        time_value += self.cash[step + 1]
        can_pay = cell > _ROUNDING * largest
        near = np.flatnonzero(can_pay & (time_value < cell) & (time_value > -weight * cell))
        option = near % weight.size
        held, weight = time_value.take(near), weight.take(option)
        size = np.minimum(cell.take(near), largest.take(option))
        inside = np.minimum(np.maximum(held, -weight * size), size)
        root = np.sqrt(weight * size + (1 - weight) * inside) - weight * np.sqrt(size)
        shortfall = np.minimum(time_value, 0.0, out=time_value)
        shortfall *= can_pay
        shortfall.put(near, np.minimum(held, inside) - (root / (1 - weight)) ** 2)
        american -= shortfall

    def _pay(self, values: Floats, step: int) -> None:
        """Take the values from just after a dividend to just before it."""
        check_budget()
        own = np.flatnonzero(self.drop_cash[step])
        growth, cash = self.growth[:, own], self.cash[step, own]
        before = (self.share[step] + self.drop_share[step])[own] * growth
        place = (before - self.drop_cash[step, own]) / self.share[step, own]
        held = _interpolated(values[:, :, own], growth, self.gap[own], place)
        exercise, deviation = before - cash, self.left_to_black[step, own]
        if (late := np.flatnonzero(deviation > 1e-6 * self.gap[own])).size:
            sign = self.sign[own[late]]
            exercise[:, late] = _black(before[:, late], cash[late], sign, deviation[late])
        held[0] += _rounded_gain(exercise - held[0], self.blur[step, own])
        values[:, :, own] = held


def _stage_dates(
    curve: ForwardCurve, maturities: Floats, is_call: Mask, lattice: Lattice, stage: int
) -> _Dates:
    """A dividend splits a step. Maturities with fewer dividends get steps of no length."""
    end = maturities / 4**stage
    is_last = stage == lattice.stages - 1
    steps = lattice.steps if is_last else 3 * lattice.steps // 4
    even = np.outer(1 - np.arange(steps + 1) / lattice.steps, end)
    chances, ends = curve.last_chances(), even[[-1, 0]]
    for_calls = np.minimum(chances.searchsorted(ends + SAME_TIME), curve.dividends_by(maturities))
    first, last = np.where(is_call, for_calls, curve.dividends_by(ends))
    if is_last:
        first = np.zeros_like(first)
    index: Indices = first + np.arange((last - first).max())[:, None]
    is_real, index = index < last, np.minimum(index, chances.size - 1)
    due = np.where(is_call, chances[index], curve.dividend_times[index])
    times = np.vstack([even, np.where(is_real, np.minimum(due, end), end)])
    drops = np.vstack([np.zeros(even.shape, bool), is_real])
    # A dividend comes last among the times that count as its own.
    order = np.argsort(-times + 2e-10 * drops, axis=0, kind="stable")
    times, drops = np.take_along_axis(times, order, 0), np.take_along_axis(drops, order, 0)
    paid = last - drops.cumsum(axis=0)
    before, after = curve.carry(times, paid), curve.carry(times, paid + drops)
    return _Dates(times, after.forward, after.discount, before.forward - after.forward)


def _black(share: Floats, cash: Floats, sign: Floats, deviation: Floats) -> Floats:
    d = np.log(share / cash) / deviation + deviation / 2
    price: Floats = share * ndtr(sign * d) - cash * ndtr(sign * (d - deviation))
    return price


def _refined(values: Floats, growth: Floats) -> Floats:
    """The middle half of the nodes, with a new one between each two. `growth` is the new nodes'."""
    reach = values.shape[1] // 2
    low, high = reach // 2, reach // 2 + reach
    finer = np.empty_like(values)
    finer[:, ::2] = values[:, low : high + 1]
    far_below, below, above, far_above = (values[:, low + n : high + n] for n in (-1, 0, 1, 2))
    # The cubic's weights, bent so that a price that is linear in the spot stays exact.
    cosh = (growth[reach + 1] + growth[reach - 1]) / 2
    outer = 1 / (8 * cosh * (cosh + 1))
    finer[:, 1::2] = (0.5 + outer) * (below + above) - outer * (far_below + far_above)
    return finer


def _interpolated(values: Floats, growth: Floats, gap: Floats, place: Floats) -> Floats:
    """The values where the growth is `place`: cubic between the nodes, and linear beyond them."""
    size, count = growth.shape
    place = np.maximum(place, 0.0)  # A dividend takes no more than the share is worth.
    position = np.clip(np.log(place) / gap + size // 2, 0, size - 1)
    node = np.clip(position.astype(np.intp), 1, size - 3)
    u, flat = position - node, node * count + np.arange(count)
    rows = np.concatenate([values, growth[None]]).reshape(3, -1)
    a, b, c, d = (rows.take(flat + n * count, axis=1) for n in (-1, 0, 1, 2))
    rise, bend = c - b, u * (u - 1) / 6
    cubic = b + u * rise + bend * (2 - u) * (a - b + rise) + bend * (1 + u) * (d - c - rise)
    found: Floats = cubic[:2] + (place - cubic[2]) / rise[2] * rise[:2]
    return found


def _rounded_gain(gain: Floats, blur: Floats) -> Floats:
    """The positive part, with its kink spread so that a sum over the nodes is its integral."""
    slope, size = np.abs(np.gradient(gain, axis=0)) + 1e-300, np.abs(gain)
    spread = np.maximum(slope / 2 - size, 0.0) ** 2 / (2 * slope) - np.maximum(slope - size, 0) / 24
    rounded: Floats = np.maximum(gain, 0.0) + blur * spread
    return rounded
