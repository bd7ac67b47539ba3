"""When to exercise: Longstaff and Schwartz's regression, on paths that are hedged.

The worth of waiting is fitted in bins of the spot, together with a hedge in the share (after
Potters, Bouchaud and Sestovic). The hedge gains nothing on average, and takes most of the noise out
of both the fit and the price. The price comes from other paths, so it knows nothing of the future.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from smilefit.base.arrays import Floats, Mask

# Of the sample, which must be held whole, since the fit runs backwards through it.
_MOST_CELLS = 2**21
_BINS, _FEWEST_IN_A_BIN = 20, 250
# In a bin's own deviations: how far its fit is taken.
_REACH = 4.0
_RIDGE = 1e-9


class Chances(NamedTuple):
    """Today and each date of exercise, [date, path]. `spots` are shares of the strike.

    `shares` are today's prices of a share at each date and `bonds` those of cash, while
    `discounts` are each path's own. `vols` rise with the variance that is still to come.
    """

    side: float
    shares: Floats
    spots: Floats
    vols: Floats
    discounts: Floats
    bonds: Floats

    @classmethod
    def sample(cls, chunks: Iterator["Chances"], count: int) -> "Chances":
        """About so many paths, or as many as may be held."""
        first = next(chunks)
        width = first.spots.shape[1]
        count = max(min(count, _MOST_CELLS // len(first.spots)) // width, 1)
        names = [name for name, each in first._asdict().items() if np.shape(each)[1:] == (width,)]
        whole = {name: np.tile(getattr(first, name), count) for name in names}
        for start in range(width, count * width, width):
            chunk = next(chunks)
            for name, held in whole.items():
                held[:, start : start + width] = getattr(chunk, name)
        return first._replace(**whole)


class _Rule(NamedTuple):
    """Of one date. For each bin, how its spots and vols are scaled, and its coefficients."""

    edges: Floats
    centres: Floats
    scales: Floats
    coefficients: Floats

    @classmethod
    def fitted(cls, state: Floats, returns: Floats, target: Floats) -> "_Rule":
        order, size = state[0].argsort(), target.size
        reach = -ndtri(min(_FEWEST_IN_A_BIN / size, 0.5))
        cuts = ndtr(np.linspace(-reach, reach, min(size // (2 * _FEWEST_IN_A_BIN), _BINS - 1)))
        cuts = (size * cuts).astype(int)
        ordered, found = np.vstack([state, returns, target]).take(order, axis=1), []
        for own in np.split(ordered, cuts, axis=1):
            centre, scale = own[:2].mean(axis=1), own[:2].std(axis=1) + 1e-9
            basis = _basis((own[:2] - centre[:, None]) / scale[:, None])
            columns = np.vstack([basis, basis[:3] * own[2]])
            squares = columns @ columns.T
            squares += np.diag(_RIDGE * squares.diagonal() + _RIDGE)
            found.append((centre, scale, np.linalg.solve(squares, columns @ own[3])))
        return cls(ordered[0, cuts], *(np.transpose(each) for each in zip(*found, strict=True)))

    def at(self, state: Floats) -> tuple[Floats, Floats]:
        """What waiting gains over exercise, and the amount to hold in shares."""
        bins = self.edges.searchsorted(state[0])
        centres, scales, coefficients = (each.take(bins, axis=1) for each in self[1:])
        basis = _basis((state - centres) / scales)
        return (basis * coefficients[:-3]).sum(axis=0), (basis[:3] * coefficients[-3:]).sum(axis=0)


def _basis(state: Floats) -> Floats:
    spot, vol = np.clip(state, -_REACH, _REACH)
    return np.array([np.ones_like(spot), spot, vol, spot * spot, spot * vol, vol * vol])


class Policy:
    """Exercise on some of the dates. Only a share that is a martingale makes a fair hedge."""

    def __init__(self, sample: Chances, dates: Mask, may_hedge: bool) -> None:
        self._rows, self._may_hedge = np.flatnonzero(np.append(True, dates)), may_hedge
        self._rules: dict[int, _Rule] = {}
        self.worth(sample)

    def worth(self, chances: Chances) -> Floats:
        """Today, of each path, if it is not exercised today. The first paths seen set the rules."""
        side, shares, spots, vols, discounts, bonds = chances
        worth: Floats = np.maximum(side * (spots[-1] - 1.0), 0.0)
        for row, later in zip(self._rows[-2::-1], self._rows[:0:-1], strict=True):
            discount, kept = discounts[later] / discounts[row], shares[later] / shares[row]
            worth, gain = worth * discount, side * (spots[row] - 1.0)
            returns = self._may_hedge * (spots[later] * discount / (spots[row] * kept) - 1.0)
            state = np.array(np.broadcast_arrays(spots[row], vols[row]))
            if row not in self._rules:
                self._rules[row] = _Rule.fitted(state, returns, worth - gain)
            waiting, hedge = self._rules[row].at(state)
            # No fit's noise may exercise what the forward alone shows to be worth more later.
            floor = np.maximum(side * (spots[row] * kept - bonds[later] / bonds[row]), 0.0)
            is_due = (waiting < 0) & (gain > floor) & (row > 0)
            worth = np.where(is_due, gain, worth - hedge * returns)
        return worth
