"""Finds the expiries whose forward was set by stale quotes, and the quotes that are to blame.

Medians withstand a minority of them. In a long expiry they are often the majority, and then the
fresh pairs are told by their last trades, by agreeing, and by the other expiries' carry.

Without last trades, an expiry whose calls all went stale on one day can look sound. Then only
`contradictions.py` may find its forward out of line.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.neighbours import IN_LINE, Expected
from smilefit.quotes.chain.parity import NEAR_THE_MONEY, Pairs, implied_rates, tolerance
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail, listed

_FRESH_DAYS, _OLD_DAYS = 5, 30
_FEWEST_AGREEING = 3
_ODD_RATE = 0.015
# Early exercise, or an unknown rate, tilts the line of parity by this: at once, and by the year.
_BEND, _BEND_A_YEAR = 0.05, 0.06
# A forward moves only by more than this, since a thinner sample is rougher.
_LEAST_MOVE, _LEAST_AMERICAN_MOVE = 0.003, 0.01


@dataclass(frozen=True)
class _Votes:
    """The forward that each pair of one expiry gives."""

    legs: Indices  # The calls, and below them the puts.
    idle: Floats  # The days since each leg was traded.
    each: Floats
    reach: Floats  # How far from that the true one may be, if the pair is sound.
    is_near: Mask

    @classmethod
    def of(
        cls, raw: RawOptions, rows: Indices, forward: float, rate: float, slack: float, bend: float
    ) -> Self:
        calls, puts = legs = np.array(raw.pairs(raw.sound(rows)))
        growth, distance = np.exp(rate * raw.maturity[calls]), np.abs(raw.strike[calls] - forward)
        each = raw.strike[calls] + (raw.price[calls] - raw.price[puts]) * growth
        spreads = np.nan_to_num(raw.ask[legs] - raw.bid[legs]).sum(axis=0)
        reach = spreads / 2 * growth + slack * forward + bend * distance
        is_near = distance.argsort().argsort() < NEAR_THE_MONEY
        return cls(legs, raw.idle_days[legs], each, reach, is_near)

    @property
    def is_old(self) -> Mask:
        """Without last trades, a pair is neither old nor fresh."""
        is_old: Mask = self.idle.max(axis=0) > _OLD_DAYS
        return is_old

    @property
    def is_fresh(self) -> Mask:
        """Near the money and traded in the last days, or failing that in the last month."""
        idle = np.where(self.is_near, self.idle.max(axis=0), np.nan)
        return idle <= (_FRESH_DAYS if (idle <= _FRESH_DAYS).any() else _OLD_DAYS)

    @property
    def has_a_dead_side(self) -> bool:
        """Whether all the calls are old and some puts fresh, or the other way round."""
        calls, puts = self.idle[:, self.is_near]
        sides = ((calls, puts), (puts, calls))
        return any((one > _OLD_DAYS).all() and (other <= _FRESH_DAYS).any() for one, other in sides)

    def backing(self, forward: float) -> Mask:
        return np.abs(self.each - forward) <= self.reach

    def disputes(self, forward: float) -> bool:
        """Whether most pairs near the money are against it, or most of the fresh ones."""
        groups = (self.is_near, self.is_fresh)
        return any(2 * self.backing(forward)[group].sum() < group.sum() for group in groups)

    def rival(self, usual: Expected) -> float:
        """The forward with the most backing, which counts for less far from the usual one."""
        counts = np.where(self.is_fresh, _FEWEST_AGREEING, self.is_near)
        near = self.each[self.is_near]
        backing = np.array([counts @ self.backing(each) for each in near])
        distance = np.nan_to_num(np.log(near / usual.forward) / (IN_LINE * usual.leeway))
        best = near[np.argmax(backing / (1 + distance**2) ** 2)]
        return float(np.median(self.each[self.is_near & self.backing(best)]))

    def blamed(self, pairs: Mask) -> Indices:
        """Either leg may be the stale one, unless just one of them has been traded lately."""
        is_lately = self.idle[:, pairs] <= _FRESH_DAYS
        legs: Indices = self.legs[:, pairs][~is_lately | is_lately.all(axis=0)]
        return legs


def mark_stale_pairs(
    raw: RawOptions, forwards: Forwards, has_rate: bool, is_american: bool
) -> bool:
    """Sets `raw.is_stale`, and returns whether it did. `forwards` are from all the pairs."""
    t, expiries = forwards.maturity, list(raw.by_expiry())
    rates, voted = -np.log(forwards.discount) / t, forwards.by_parity.copy()
    if has_rate or np.isfinite(raw.discount).any():
        # Sound pairs would disagree at a wrong rate, so they are judged at their own.
        tick = raw.price_tick()
        pairs = [Pairs.of(raw, rows, tick) for rows in expiries]
        if np.isfinite(implied := implied_rates(pairs, t)[0]).all():
            rates = implied
            voted = np.array([p.forward(d) for p, d in zip(pairs, np.exp(-rates * t), strict=True)])
    paired = np.flatnonzero(np.isfinite(voted)).tolist()
    stated = np.where(forwards.observed == forwards.by_parity, np.nan, forwards.observed)
    slack = tolerance(t, is_american)
    if paired and np.isnan(raw.bid).all():  # Then the usual scatter stands for the spreads.
        slack += 2 * np.median(forwards.error[paired])
    bend = (is_american or not rates.any()) * (_BEND + _BEND_A_YEAR * t)
    least_move = slack + (_LEAST_AMERICAN_MOVE if is_american else _LEAST_MOVE)

    def votes(at: int, rate: float) -> _Votes:
        return _Votes.of(raw, expiries[at], voted[at], rate, slack[at], bend[at])

    is_trusted = np.zeros(t.size, bool)
    is_trusted[paired] = [not votes(at, rates[at]).disputes(voted[at]) for at in paired]
    for at in paired:
        # Staleness grows with the maturity, so the earlier expiries speak first.
        earlier = is_trusted & (t < t[at])
        others = earlier if earlier.sum() > 1 else is_trusted & (t != t[at])
        rate = np.interp(t[at], t[others], rates[others]) if others.any() else rates[at]
        usual = Expected.of(t, voted, rate, at, others)
        strict, later = usual.without_dividend(), np.flatnonzero(is_trusted & (t > t[at]))
        # After a dividend, the next forward would not come back to the earlier ones' carry.
        if later.size and strict.excess(voted[at]) > 1:
            onward = Expected.of(t, voted, rate, later[0], earlier).without_dividend()
            usual = strict if onward.excess(voted[later[0]]) < 1 else usual
        is_odd = usual.excess(voted[at]) > 1
        # Quotes that went stale on one day agree with each other, but on a line of the wrong slope.
        is_doubted = not is_trusted[at] or is_odd or abs(rate - rates[at]) > _ODD_RATE
        if is_doubted and not abs(np.log(voted[at] / stated[at])) < least_move[at]:
            own = votes(at, rate)
            is_disputed = own.disputes(voted[at])
            rival = own.rival(usual) if is_disputed else voted[at]
            is_sound = own.backing(rival)
            fresh, is_many = own.is_fresh[is_sound].sum(), is_sound.sum() >= _FEWEST_AGREEING
            # A few stale pairs agree by chance, so without a fresh one they must be in line.
            is_firm = is_many and not is_american and not own.is_old[is_sound].all()
            stray = (usual if is_firm else strict).excess(rival)
            is_chance = is_disputed and not fresh and stray > IN_LINE
            is_closer = abs(rival - usual.forward) < abs(voted[at] - usual.forward)
            is_better = is_closer or fresh >= _FEWEST_AGREEING or (is_many and np.isnan(stray))
            if is_chance or (is_odd and own.has_a_dead_side):
                raw.is_stale[own.blamed(np.ones_like(is_sound))], is_trusted[at] = True, False
            elif is_better and abs(np.log(rival / voted[at])) > least_move[at]:
                raw.is_stale[own.blamed(~is_sound)] = True
                voted[at], rates[at], is_trusted[at] = rival, rate, True
        # One that takes a dividend to explain is left as it is, but is no measure of the next.
        is_trusted[at] &= not strict.excess(voted[at]) > 1
    return bool(raw.is_stale.any())


def settle_stale_pairs(raw: RawOptions, drops: bool, trail: AuditTrail) -> None:
    """Warns of the expiries that are wanted and have marked quotes, and drops those if asked."""
    if found := [raw.when(rows[0]) for rows in raw.by_expiry() if raw.is_stale[rows].any()]:
        message = (
            f"Stale quotes would set the forward of {listed(found)}, and were left out of put-call "
            "parity. It is from the sound pairs, or else from the other expiries. Other quotes "
            "there may be stale too"
        )
        trail.notice("stale_pairs", message, field="filters.max_days", expiries=found)
    # Beside volatilities it is the prices that are stale, and those are not the quotes.
    if drops and not raw.quotes_vols:
        raw.drop(raw.is_stale, "stale")
