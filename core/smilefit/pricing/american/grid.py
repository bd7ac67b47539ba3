"""American and European prices in a few long steps, for any curves and dividends.

The nodes follow the forward, and are counted in deviations. A put is valued in discounted cash and
a call in shares, which makes it a put with the strike and the forward exchanged. So every option is
bounded and obeys one heat equation, and a step of any length is exact: two products with that
equation's modes. Only exercise needs steps at all. The nodes run along the last axis.

A call is exercised for a dividend at the last chance or not at all, so its spot drops then, by what
the dividend is then worth. A put gains by the drop, and must wait for it.
"""

from functools import cache
from typing import NamedTuple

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
_LEAST_JUMP = 2.0**-9
_ROUNDING, _NEVER = 1e-13, -1e100
# So many numbers of a kind are laid out ahead of their steps: they stay in the cache.
_AHEAD = 12_000
class Nodes(NamedTuple):
    z: Floats  # The hyperbolic sine of multiples of `pitch`, so closest around the spot.
    pitch: float
    per_gap: Floats  # Zero where a slope would need nodes beyond the last.
    rates: Floats
    to_modes: Floats
    from_modes: Floats


@cache
def _nodes(reach: int) -> Nodes:
    size, pitch = 2 * reach + 1, float(np.arcsinh(_DEVIATIONS)) / reach
    angle = pitch * np.arange(-reach, reach + 1)
    root, between = (np.sqrt(pitch * np.cosh(each)) for each in (angle, angle[1:] - pitch / 2))
    mirrored = np.pad(np.eye(size), ((2, 2), (0, 0)), "symmetric")
    slope = sum(each * mirrored[n : n + size - 1] for n, each in enumerate(_DIFFERENCE))
    slope /= np.outer(between, root)
    rates, modes = np.linalg.eigh(slope.T @ slope / 2)
    per_gap = np.pad(root[2:-2] ** -2, 2)
    return Nodes(np.sinh(angle), pitch, per_gap, rates, root[:, None] * modes, modes.T / root)


class Grid:
    """A row for each date and a column for each option: the steps, the knots, then the dividends.

    A discounted payoff is `gets` less `gives` times the node's growth.
    """

    def __init__(
        self, curve: ForwardCurve, options: Vanillas, deviation: Floats, reach: int, steps: int
    ) -> None:
        self.nodes, self.steps, self.options = _nodes(reach), steps, options
        self.deviation, t, is_call = deviation, options.maturity, options.is_call
        self.growth = np.exp(deviation[:, None] * self.nodes.z)
        # Black's formula takes the last of the variance, which rounds the payoff's kink.
        late = (1.3 * self.nodes.pitch) ** 2
        last, chances = curve.dividends_by(t), curve.last_chances()
        number = np.arange(last.max())[::-1, None]
        # An option with fewer dividends has the others at its expiry, and of no size.
        due = np.minimum(np.where(is_call, chances[number], curve.dividend_times[number]), t)
        due = np.where(number < last, due, t)
        knots, end = np.minimum.outer(_knots(curve, t, steps), t), t * (1 - late)
        even = np.linspace(0, 1, steps + 1)[:, None] + 0 * t
        cuts = np.sort(np.vstack([even, _unwarped(np.vstack([knots, due]) / end)]), axis=0)
        halves = _warped((cuts[1:] + cuts[:-1]) / 2) * end
        plain = np.vstack([t, 0 * t, _warped(even[1:]) * end, knots, halves])
        self.counts = 2, len(plain) - len(halves), len(plain)
        paid = np.where(is_call, chances.searchsorted(plain + SAME_TIME), curve.dividends_by(plain))
        paid = np.minimum(np.vstack([paid, number + 1 + 0 * last, number + 0 * last]), last)
        times = np.vstack([plain, due, due])
        carry = curve.carry(times, paid)
        forward = options.forward(curve, carry)
        self.first_drop, size = len(plain), len(plain) + len(due)
        self.times, self.spent = times[:size] / t, np.minimum(times[:size] / t, 1 - late)
        self.order = -times[:size]
        self.order[len(plain) :] += SAME_TIME

        # [after any drop or before it, date, option]
        forward = np.stack([forward[:size], np.vstack([forward[: len(plain)], forward[size:]])])
        self.shrink = np.exp(-(deviation**2) / 2 * self.spent)
        self.gets = carry.discount[:size] * np.where(is_call, forward, options.strike)
        self.gives = carry.discount[:size] * np.where(is_call, options.strike, forward)
        self.drop = forward[1] / forward[0] - 1
        self.at_expiry = self._payoff(0, 0)
        self.sources, self.weights = self._drops()

    def roll_back(self, every: int) -> Floats:
        """The American prices from every so many steps; with 0, the European ones."""
        nodes, count = self.nodes, self.deviation.size
        rows = np.r_[: self.counts[every], self.first_drop : len(self.times)]
        dates = rows[self.order[rows].argsort(axis=0, kind="stable")]
        at = dates * count + np.arange(count)
        (gets, old_gets), (gives, old_gives) = (
            (each[0].take(at[1:]), each[1].take(at[:-1])) for each in (self.gets, self.gives)
        )
        shrink, length = self.shrink.take(at[1:]), np.sqrt(np.abs(np.diff(self.times.take(at), axis=0)))
        gained, lost = gets - old_gets, (gives - old_gives) * shrink
        least = _ROUNDING * self.options.strike
        # What exercise earns is linear in the growth, so the outer nodes tell if it ever does.
        earns = (gained - lost * self.growth.T[[0, -1], None] > least).any(axis=0) & (every > 0)
        drops, can_exercise = self.drop.take(at[1:]) > 0, earns.any(axis=1)
        gets, gives = np.where(earns, gets, _NEVER), gives * shrink
        has_drop = drops.any(axis=1)
        stops = can_exercise | has_drop
        stops[-1] = True
        spans = np.diff(np.vstack([self.spent[0], self.spent.take(at[1:][stops])]), axis=0)

        values, stops = self.at_expiry, stops.nonzero()[0]
        ahead = max(_AHEAD // values.size, 1)
        for start in range(0, stops.size, ahead):
            check_budget()
            some = stops[start : start + ahead]
            decay = np.exp(np.maximum(spans[start : start + ahead, :, None] * nodes.rates, -60))
            if can_exercise[some].any():
                payoff = gets[some, :, None] - gives[some, :, None] * self.growth
                earned = gained[some, :, None] - lost[some, :, None] * self.growth
                np.maximum(earned, least[:, None], out=earned)
                per_node = length[some, :, None] * nodes.per_gap
            for n, step in enumerate(some.tolist()):
                values = (values.dot(nodes.to_modes) * decay[n]).dot(nodes.from_modes)
                if can_exercise[step]:
                    exercise(values.ravel(), payoff[n].ravel(), earned[n].ravel(), per_node[n].ravel())
                if has_drop[step]:
                    own = drops[step].nonzero()[0]
                    values[own] = self._pay(values, dates[step + 1, own], own, every > 0)
        return values[:, nodes.z.size // 2]

    def _pay(self, values: Floats, date: Indices, own: Indices, is_american: bool) -> Floats:
        """From the values just after a dividend to those just before it."""
        at = slice(None), date - self.first_drop, own
        held: Floats = (values.take(self.sources[at]) * self.weights[at]).sum(axis=0)
        if is_american and (is_call := self.options.is_call[own, None]).any():
            gain = self._payoff(1, date, own) - held
            # The kink is spread, so that a sum over the nodes is its integral.
            slope, size = np.full_like(gain, 1e-300), np.abs(gain)
            slope[:, 1:-1] += np.abs(gain[:, 2:] - gain[:, :-2]) / 2
            spread = np.maximum(slope / 2 - size, 0) ** 2 / (2 * slope)
            spread -= np.maximum(slope - size, 0) / 24
            # Just after today the spot has not spread over the nodes, and sees the kink as it is.
            blur = np.minimum(4 * np.sqrt(self.spent[date, own, None]) / self.nodes.pitch, 1)
            held += is_call * (np.maximum(gain, 0) + blur * spread)
        return held

    def _payoff(self, side: int, date: Indices | int, own: Indices | slice = slice(None)) -> Floats:
        """Of exercise on a date, averaged over the variance up to it that the steps leave out."""
        at = date, own, None
        gets, gives = self.gets[side][at], self.gives[side][at] * self.shrink[at] * self.growth[own]
        left = self.deviation[own, None] * np.sqrt(self.times[at] - self.spent[at])
        if not left.any():
            return gets - gives
        d = np.log(gets / gives) / left + left / 2
        return np.where(left > 0, gets * ndtr(d) - gives * ndtr(d - left), gets - gives)

    def _drops(self) -> tuple[Indices, Floats]:
        """Where each dividend takes each node: four neighbours, and their weights in a cubic."""
        z, is_call, count = self.nodes.z, self.options.is_call[:, None], self.deviation.size
        growth = self.shrink[self.first_drop :, :, None] * self.growth
        share = 1 - np.where(is_call, growth, 1 / growth)
        # A dividend takes no more than the share is worth.
        left = np.maximum(1 + self.drop[self.first_drop :, :, None] * share, 1e-300)
        moved = z - np.log(left) * (self.options.sign / self.deviation)[:, None]
        place = np.clip(np.arcsinh(moved) / self.nodes.pitch + z.size // 2, 0, z.size - 1)
        node = np.clip(place.astype(np.intp), 1, z.size - 3)
        u = place - node
        inner, outer = (u + 1) * (u - 2) / 2, u * (u - 1) / 6
        weights = np.array([outer * (2 - u), inner * (u - 1), -inner * u, outer * (u + 1)])
        node += z.size * np.arange(count)[:, None]
        return np.add.outer(np.arange(-1, 3), node), weights * np.where(is_call, left, 1)


A,B=1.5,1.5
def _warped(u: Floats) -> Floats:
    """The steps are shortest today, and at expiry, where the boundary is fastest."""
    return 1 - (1 - u**A) ** B


def _unwarped(share: Floats) -> Floats:
    return (1 - np.maximum(1 - share, 0) ** (1 / B)) ** (1 / A)


def _knots(curve: ForwardCurve, t: Floats, most: int) -> Floats:
    """Where a rate jumps, exercise may begin to pay, so the largest jumps end a step."""
    both = curve.interest, curve.income
    times = np.concatenate([each.knots[1:] for each in both])
    if not times.size:
        return times
    jumps = np.concatenate([np.abs(np.diff(each.slopes)) // _LEAST_JUMP for each in both])
    largest = np.argsort(-jumps, kind="stable")[: min(most, np.count_nonzero(jumps))]
    return np.unique(times[largest][times[largest] < t.max()])
