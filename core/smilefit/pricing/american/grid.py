"""American and European prices in a few long steps, for any curves and dividends.

The nodes follow the forward, and are counted in deviations. A put is valued in discounted cash and
a call in shares, which makes it a put with the strike and the forward exchanged. So every option is
bounded and obeys one heat equation, and a step of any length is exact: two products with that
equation's modes. Only exercise needs steps at all. The nodes run along the last axis.

A call is exercised for a dividend at the last chance or not at all, so its spot drops then, by what
the dividend is then worth. A put gains by the drop, and must wait for it.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Indices
from smilefit.base.budget import check_budget
from smilefit.market import ForwardCurve
from smilefit.market.forward_curve import SAME_TIME
from smilefit.pricing.american.exercise import exercise
from smilefit.pricing.american.vanillas import Vanillas

_DEVIATIONS = 5.3
# The slope between two nodes, to the sixth order.
_DIFFERENCE = (-3 / 640, 25 / 384, -75 / 64, 75 / 64, -25 / 384, 3 / 640)
# A jump in a rate that moves no price by this share of its strike is stepped over.
_LEAST_JUMP = 1e-6
_STEPS_WITH_EVES = 16
_ROUNDING = 1e-14
# So many values are laid out ahead of their steps: they stay in the cache.
_AHEAD = 4_000


@cache
class _Nodes:
    """At the hyperbolic sines of multiples of `pitch`, so closest around the spot."""

    def __init__(self, reach: int) -> None:
        size, self.pitch = 2 * reach + 1, np.arcsinh(_DEVIATIONS) / reach
        angle = self.pitch * np.arange(-reach, reach + 1)
        self.z, gap = np.sinh(angle), self.pitch * np.cosh(angle)
        # The outer nodes have too few neighbours for a slope.
        self.per_gap = np.pad(1 / gap[2:-2], 2)
        mirrored = np.pad(np.eye(size), ((2, 2), (0, 0)), "symmetric")
        slope = sum(each * mirrored[n : n + size - 1] for n, each in enumerate(_DIFFERENCE))
        slope /= np.sqrt(np.outer(self.pitch * np.cosh(angle[1:] - self.pitch / 2), gap))
        self.rates, modes = np.linalg.eigh(slope.T @ slope / 2)
        self.to_modes, self.from_modes = np.sqrt(gap)[:, None] * modes, modes.T / np.sqrt(gap)

    def decay(self, variance: Floats) -> Floats:
        # The floor keeps clear of subnormal numbers, which are slow.
        exponent: Floats = np.maximum(-np.abs(variance)[..., None] * self.rates, -60)
        return np.exp(exponent)

    def averaged(self, values: Floats, decay: Floats) -> Floats:
        modes = values.reshape(-1, self.z.size).dot(self.to_modes)
        modes *= decay.reshape(modes.shape)
        found: Floats = modes.dot(self.from_modes)
        return found.reshape(values.shape)


class Grid:
    """A row for each date, falling, and a column for each option. Odd rows halve the steps.

    A discounted payoff is `gets` less `gives` times `shrink` and the node's `growth`. The first
    two lead with an axis for after and before any drop. With no steps, exercise is left out.
    """

    def __init__(
        self, curve: ForwardCurve, options: Vanillas, deviation: Floats, reach: int, steps: int
    ) -> None:
        self.nodes, self.steps = _Nodes(reach), steps
        self.options, self.deviation = options, deviation
        # Black's formula takes the last of the variance, which rounds the payoff's kink.
        end = 1 - (1.3 * self.nodes.pitch) ** 2
        times, paid = _dates(curve, options, steps, end)
        carry = curve.carry(times, paid)
        forward = np.broadcast_to(options.forward(curve, carry), paid.shape)
        self.shares = times / options.maturity
        self.spent = np.minimum(self.shares, end)
        self.growth = np.exp(deviation[:, None] * self.nodes.z)
        self.shrink = np.exp(-(deviation**2) / 2 * self.spent)
        self.gets = carry.discount * np.where(options.is_call, forward, options.strike)
        self.gives = carry.discount * np.where(options.is_call, options.strike, forward)
        self.drop = forward[1] / forward[0] - 1

    def roll_back(self) -> Floats:
        """Rows of prices: the European, and the American by half steps and by whole ones."""
        nodes, has_drop = self.nodes, self.drop.any(axis=1).tolist()
        european = self._payoff(0, 0, np.arange(self.deviation.size))
        values, last = np.array([european] * (3 if self.steps else 1)), 0
        steps = self._steps(values[1:]) if self.steps else range(2, len(has_drop), 2)
        for date in steps:
            if has_drop[date] or date == len(has_drop) - 1:
                decay, last = nodes.decay(self.spent[date] - self.spent[last]), date
                values[0] = nodes.averaged(values[0], decay)
            if has_drop[date]:
                self._pay(values, date)
        return values[..., nodes.z.size // 2]

    def _steps(self, values: Floats) -> Iterator[int]:
        """Take the American values back, and tell each date that they reach."""
        nodes, growth = self.nodes, self.growth
        # [step, its first half or its second or the whole, option]
        dates = np.arange(2, len(self.shares), 2)
        start, end = np.add.outer(dates, [-2, -1, -2]), np.add.outer(dates, [-1, 0, 0])
        gets, gives = self.gets[0, end], self.gives[0, end] * self.shrink[end]
        gained, lost = gets - self.gets[1, start], gives - self.gives[1, start] * self.shrink[end]
        # What exercise earns is linear in the growth, so the outer nodes tell if it ever does.
        most = gained - np.minimum(lost * growth[:, 0], lost * growth[:, -1])
        can_earn = (most > _ROUNDING * self.options.strike).any(axis=(1, 2))
        length = np.sqrt(np.abs(self.shares[start] - self.shares[end]))
        # A step in which nothing happens is joined to the next.
        stops = np.flatnonzero(can_earn | self.drop[dates].any(axis=1) | (dates == dates[-1]))
        start[stops, ::2] = np.append(0, dates[stops[:-1]])[:, None]
        variance, ahead = self.spent[end] - self.spent[start], max(_AHEAD // growth.size, 1)

        for first in range(0, stops.size, ahead):
            check_budget()
            some = stops[first : first + ahead]
            decay, at = nodes.decay(variance[some]), (some, ..., None)
            if can_earn[some].any():
                payoff, per_node = gets[at] - gives[at] * growth, length[at] * nodes.per_gap
                earned = np.maximum(gained[at] - lost[at] * growth, 1e-100)
            for n, step in enumerate(some.tolist()):
                for own, part in ((values[0], (n, 0)), (values, (n, slice(1, 3)))):
                    own[:] = nodes.averaged(own, decay[part])
                    if can_earn[step]:
                        exercise(own, payoff[part], earned[part], per_node[part])
                yield 2 * step + 2

    def _pay(self, values: Floats, date: int) -> None:
        """Take the values from just after a dividend to just before it."""
        check_budget()
        own, z, pitch = self.drop[date].nonzero()[0], self.nodes.z, self.nodes.pitch
        at, is_call = (date, own, None), self.options.is_call[own, None]
        growth = self.shrink[at] * self.growth[own]
        # A dividend takes no more than the share is worth.
        left = np.maximum(1 + self.drop[at] * (1 - np.where(is_call, growth, 1 / growth)), 1e-300)
        moved = z - np.log(left) * (self.options.sign / self.deviation)[own, None]
        values[:, own] = _interpolated(values, own, np.arcsinh(moved) / pitch + z.size // 2)
        if (calls := own[is_call[:, 0]]).size:
            values[:, calls] *= left[is_call[:, 0]]
        if calls.size and self.steps:
            # Just after today the spot has not spread over the nodes, so a kink is not averaged.
            blur = np.minimum(2 * np.sqrt(self.spent[date, calls, None]) / pitch, 1)
            gain = self._payoff(1, date, calls) - values[1:, calls]
            values[1:, calls] += _rounded_gain(gain, blur)

    def _payoff(self, side: int, date: int, own: Indices) -> Floats:
        """Of exercise on a date, averaged over the variance up to it that the steps leave out."""
        at = date, own, None
        gets: Floats = self.gets[side][at]
        gives: Floats = self.gives[side][at] * self.shrink[at] * self.growth[own]
        left = self.deviation[own, None] * np.sqrt(self.shares[at] - self.spent[at])
        if not left.any():
            return gets - gives
        d = np.log(gets / gives) / left + left / 2
        return np.where(left > 0, gets * ndtr(d) - gives * ndtr(d - left), gets - gives)


def _dates(
    curve: ForwardCurve, options: Vanillas, steps: int, end: float
) -> tuple[Floats, Indices]:
    """The times, and the dividends paid by each, with and without any that drops then.

    Dividends and knots split a step. Options that have fewer get steps of no length.
    """
    t, last = options.maturity, curve.dividends_by(options.maturity)
    number = np.arange(last.max())[:, None]
    due = np.where(options.is_call, curve.last_chances()[number], curve.dividend_times[number])
    # The steps are shortest today, and at expiry, where the boundary is fastest.
    even = end * _warped(np.arange(steps + 1) / max(steps, 1))
    plain = np.vstack([t, np.outer(even, t), _knots(curve, t, steps)])
    if steps >= _STEPS_WITH_EVES and options.is_call.any():
        # Exercise for a dividend leaves a kink, as expiry does.
        eve = np.maximum(due - t / (6 * steps), 0)
        plain = np.vstack([plain, np.where((number < last) & options.is_call, eve, t)])
    times = np.vstack([plain, np.where(number < last, np.minimum(due, t), t)])
    drops = np.vstack([np.zeros(plain.shape, bool), number < last])
    # A dividend comes last among the times that count as its own.
    order = np.argsort(2 * SAME_TIME * drops - times, axis=0, kind="stable"), np.arange(t.size)
    times, drops = times[order].repeat(2, axis=0)[1:], drops[order].repeat(2, axis=0)[1:]
    u = (1 - np.maximum(1 - times[::2] / (end * t), 0) ** (2 / 3)) ** (2 / 3)
    times[1::2] = np.maximum(end * t * _warped((u[1:] + u[:-1]) / 2), times[2::2])
    drops[1::2] = False
    paid = last - drops.cumsum(axis=0)
    return times, np.array([paid + drops, paid])


def _warped(u: Floats) -> Floats:
    return 1 - (1 - u**1.5) ** 1.5


def _knots(curve: ForwardCurve, t: Floats, steps: int) -> Floats:
    """Where a rate jumps, exercise may begin to pay. So each option's largest jumps end a step."""
    both = curve.interest, curve.income
    times = np.concatenate([each.knots[1:] for each in both])
    if not (times.size and steps):
        return np.empty((0, t.size))
    jumps = np.concatenate([np.abs(np.diff(each.slopes)) for each in both])
    lengths = np.concatenate([np.diff(each.knots) for each in both])
    # Earlier ones count a little more, so that no rounding can settle a tie.
    sizes = np.minimum.outer(lengths, t / steps) * (jumps / (1 + times / 100))[:, None]
    sizes[(sizes < _LEAST_JUMP) | (times[:, None] >= t)] = 0
    largest = np.argsort(-sizes, axis=0)[: min(steps, np.count_nonzero(sizes, axis=0).max())]
    return np.where(np.take_along_axis(sizes, largest, 0) > 0, times[largest], t)


def _interpolated(values: Floats, own: Indices, place: Floats) -> Floats:
    """Those options' values at places between the nodes, by a cubic."""
    size = values.shape[2]
    place = np.minimum(np.maximum(place, 0), size - 1)
    node = np.minimum(np.maximum(place.astype(np.intp), 1), size - 3)
    u, flat, rows = place - node, node + size * own[:, None], values.reshape(len(values), -1)
    a, b, c, d = (rows.take(flat + n, axis=1) for n in (-1, 0, 1, 2))
    rise, bend = c - b, u * (u - 1) / 6
    cubic: Floats = b + u * rise + bend * (2 - u) * (a - b + rise) + bend * (1 + u) * (d - c - rise)
    return cubic


def _rounded_gain(gain: Floats, blur: Floats) -> Floats:
    """The positive part, blurred without bias, so that a sum over the nodes is its integral."""
    width = 0.6 * blur * np.abs(np.gradient(gain, axis=-1)) + 1e-150
    d = gain / width
    rounded: Floats = gain * ndtr(d) + width * np.exp(-d * d / 2) / np.sqrt(8 * np.pi)
    return rounded
