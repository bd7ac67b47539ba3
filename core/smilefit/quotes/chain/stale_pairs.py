"""Finds the expiries whose forward was set by stale quotes, and the quotes that are to blame.

Medians withstand a minority of them. In a long expiry they are often the majority, and then the
fresh pairs are told by their last trades, by agreeing, and by the other expiries' carry.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.neighbours import Expected
from smilefit.quotes.chain.parity import NEAR_THE_MONEY, tolerance
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail, listed

_FRESH_DAYS, _OLD_DAYS = 5, 30
_FEWEST_AGREEING = 3
_ODD_RATE = 0.015
_IN_LINE = 0.5  # Of the leeway that the other expiries allow.
# Early exercise bends the line of parity by up to this slope: at once, and by the year.
_BEND, _BEND_A_YEAR = 0.05, 0.06
# A forward moves only by more than this, since a thinner sample is rougher.
_LEAST_MOVE, _LEAST_AMERICAN_MOVE = 0.003, 0.01


@dataclass(frozen=True)
class _Votes:
    """The forward that each pair of one expiry gives."""

    legs: Indices  # The calls, and below them the puts.
    each: Floats
    reach: Floats  # How far from that the true one may be, if the pair is sound.
    is_near: Mask
    is_fresh: Mask
    is_old: Mask  # Without last trades, a pair is neither.

    @classmethod
    def of(
        cls, raw: RawOptions, rows: Indices, forward: float, rate: float, slack: float, bend: float
    ) -> Self:
        calls, puts = legs = np.array(raw.pairs(raw.sound(rows)))
        growth, distance = np.exp(rate * raw.maturity[calls]), np.abs(raw.strike[calls] - forward)
        each = raw.strike[calls] + (raw.price[calls] - raw.price[puts]) * growth
        spreads = np.nan_to_num(raw.ask[legs] - raw.bid[legs]).sum(axis=0)
        reach = spreads / 2 * growth + slack * forward + bend * distance
        is_near, idle = (
            distance.argsort().argsort() < NEAR_THE_MONEY,
            raw.idle_days[legs].max(axis=0),
        )
        return cls(legs, each, reach, is_near, is_near & (idle <= _FRESH_DAYS), idle > _OLD_DAYS)

    def backing(self, forward: float) -> Mask:
        return np.abs(self.each - forward) <= self.reach

    def disputes(self, forward: float) -> bool:
        """Whether most pairs near the money are against it, or most of the fresh ones."""
        groups = (self.is_near, self.is_fresh)
        return any(2 * self.backing(forward)[group].sum() < group.sum() for group in groups)

    def rival(self, usual: Expected) -> float:
        """The forward with the most backing, the less the further it is from the usual one."""
        counts = np.where(self.is_fresh, _FEWEST_AGREEING, 1) * self.is_near
        backing = np.array([counts @ self.backing(each) for each in self.each[self.is_near]])
        distance = np.nan_to_num(np.log(self.each[self.is_near] / usual.forward) / usual.leeway)
        best = self.each[self.is_near][np.argmax(backing / (1 + (2 * distance) ** 2) ** 2)]
        return float(np.median(self.each[self.is_near & self.backing(best)]))


def mark_stale_pairs(
    raw: RawOptions, forwards: Forwards, is_american: bool, trail: AuditTrail
) -> bool:
    """Sets `raw.is_stale`, and returns whether it did. `forwards` are from all the pairs."""
    t, voted, expiries = forwards.maturity, forwards.by_parity.copy(), list(raw.by_expiry())
    rates, paired = -np.log(forwards.discount) / t, np.flatnonzero(np.isfinite(voted)).tolist()
    slack = tolerance(t, is_american) + _scatter(raw, forwards)
    bend = is_american * (_BEND + _BEND_A_YEAR * t)
    least_move = slack + (_LEAST_AMERICAN_MOVE if is_american else _LEAST_MOVE)

    def votes(at: int, rate: float) -> _Votes:
        return _Votes.of(raw, expiries[at], voted[at], rate, slack[at], bend[at])

    is_trusted = np.zeros(t.size, bool)
    is_trusted[paired] = [not votes(at, rates[at]).disputes(voted[at]) for at in paired]
    mended, lost = [], []
    for at in paired:
        # Staleness grows with the maturity, so the earlier expiries speak first.
        earlier = is_trusted & (t < t[at])
        others = earlier if earlier.sum() > 1 else is_trusted & (t != t[at])
        rate = np.interp(t[at], t[others], rates[others]) if others.any() else rates[at]
        usual = Expected.of(t, voted, at, others)
        # Quotes that went stale on one day agree with each other, but on a line of the wrong slope.
        has_odd_rate = abs(rate - rates[at]) > _ODD_RATE
        is_odd = usual.excess(voted[at]) > 1
        if is_trusted[at] and not is_odd and not has_odd_rate:
            continue
        own = votes(at, rate)
        is_disputed = own.disputes(voted[at])
        rival = own.rival(usual) if is_disputed else voted[at]
        is_sound = own.backing(rival)
        fresh, is_many = np.sum(is_sound & own.is_fresh), is_sound.sum() >= _FEWEST_AGREEING
        is_closer = abs(rival - usual.forward) < abs(voted[at] - usual.forward)
        is_better = fresh >= _FEWEST_AGREEING or is_closer or (is_many and np.isnan(usual.forward))
        # Among many stale pairs a few agree by chance, so without a fresh one they must be in line.
        is_firm = is_many and not is_american and not own.is_old[is_sound].all()
        strict = usual if is_firm else usual._replace(dividend=0.0)
        is_chance = is_disputed and not fresh and strict.excess(rival) > _IN_LINE
        if is_chance or (is_odd and own.is_old[own.is_near].all()):
            is_sound[:], is_trusted[at] = False, False
            lost.append(raw.when(expiries[at][0]))
        elif is_better and abs(np.log(rival / voted[at])) > least_move[at]:
            voted[at], rates[at], is_trusted[at] = rival, rate, strict.excess(rival) < _IN_LINE
            mended.append(raw.when(expiries[at][0]))
        else:
            is_trusted[at] &= not is_odd
            continue
        legs = own.legs[:, ~is_sound]
        # Either leg may be the stale one, unless just one of them has been traded lately.
        is_fresh = raw.idle_days[legs] <= _FRESH_DAYS
        raw.is_stale[legs[~is_fresh | is_fresh.all(axis=0)]] = True
    if mended:
        message = (
            f"Stale quotes outnumber the sound pairs of {listed(mended)}, and were left out of "
            "put-call parity. The forward rests on few pairs, and other quotes there may be stale"
        )
        trail.notice("stale_pairs", message, field="filters.max_days", expiries=mended + lost)
    if lost:
        message = (
            f"The pairs of {listed(lost)} are stale, and far from the other expiries' carry, which "
            "gives the forward instead. Other quotes there may be stale too"
        )
        trail.notice("stale_pairs", message, field="filters.max_days", expiries=lost)
    return bool(mended or lost)


def _scatter(raw: RawOptions, forwards: Forwards) -> float:
    """Prices without spreads are as rough as the chain's usual pair, as a share of the forward."""
    errors = forwards.error[np.isfinite(forwards.by_parity + forwards.error)]
    return float(np.median(errors)) if errors.size and np.isnan(raw.bid).all() else 0.0
