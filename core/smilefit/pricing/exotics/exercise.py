"""When to exercise: Longstaff and Schwartz's regression, on paths that are hedged.

The worth of waiting is fitted in bins of the spot, together with a hedge in its return (after
Potters, Bouchaud and Sestovic). The hedge gains nothing on average, and takes most of the noise out
of the fit. The premium over the European option comes from other paths, which the fit has not seen.

So whatever the rule misses makes the price low. It does not look at a random short rate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from smilefit.base.arrays import Floats, Mask

# Of the sample, which must be held whole, since the fit runs backwards through it.
_MOST_CELLS = 2**22
_BINS, _FEWEST_IN_A_BIN = 14, 400
# In a bin's own deviations: how far its fit is taken.
_REACH = 4.0
_RIDGE = 1e-9


class Chances(NamedTuple):
    """Today and each date of exercise, [date, path]. `spots` are shares of the strike.

    `bonds` are today's prices of cash at each date and `shares` those of a share, while `discounts`
    are each path's own. `vols` rise with the variance to come. `hedges` are a martingale.
    """

    side: float
    bonds: Floats
    shares: Floats
    discounts: Floats
    spots: Floats
    vols: Floats
    hedges: Floats

    @classmethod
    def sample(cls, chunks: Iterator["Chances"], count: int) -> "Chances":
        """About so many paths, or as many as may be held."""
        first = next(chunks)
        width = first.spots.shape[1]
        count = max(min(count, _MOST_CELLS // len(first.spots)) // width, 1)
        names = [name for name, each in first._asdict().items() if np.shape(each)[1:] == (width,)]
        kind = np.float32 if count > 1 else float
        whole = {name: np.tile(getattr(first, name).astype(kind), count) for name in names}
        for start in range(width, count * width, width):
            chunk = next(chunks)
            for name, held in whole.items():
                held[:, start : start + width] = getattr(chunk, name)
        return cls._make((first._asdict() | whole).values())


class _Rule(NamedTuple):
    """Of one date. For each bin, how its spots and vols are scaled, and its coefficients."""

    edges: Floats
    centres: Floats
    scales: Floats
    coefficients: Floats

    @classmethod
    def fitted(cls, state: Floats, returns: Floats, targets: Floats) -> "_Rule":
        order, size = state[0].argsort(), returns.size
        reach = -ndtri(min(_FEWEST_IN_A_BIN / size, 0.5))
        cuts = ndtr(np.linspace(-reach, reach, min(size // (2 * _FEWEST_IN_A_BIN), _BINS - 1)))
        cuts = (size * cuts).astype(int)
        ordered, found = np.vstack([state, returns, targets]).take(order, axis=1), []
        for own in np.split(ordered, cuts, axis=1):
            centre, scale = own[:2].mean(axis=1), own[:2].std(axis=1) + 1e-9
            basis = _basis((own[:2] - centre[:, None]) / scale[:, None])
            columns = np.vstack([basis, basis[:3] * own[2]])
            squares = columns @ columns.T
            squares += np.diag(_RIDGE * squares.diagonal() + _RIDGE)
            fits = np.linalg.solve(squares, columns @ own[3:].T)
            found.append((centre, scale, np.append(fits[:-3].sum(axis=1), fits[-3:].T)))
        return cls(ordered[0, cuts], *(np.transpose(each) for each in zip(*found, strict=True)))

    def at(self, state: Floats) -> tuple[Floats, Floats]:
        """The mean of the two targets' sum, and the amount to hedge each with."""
        bins = self.edges.searchsorted(state[0])
        centres, scales, coefficients = (each.take(bins, axis=1) for each in self[1:])
        basis = _basis((state - centres) / scales)
        level, hedges = coefficients[:-6], coefficients[-6:].reshape(2, 3, -1)
        return np.einsum("bp,bp->p", level, basis), np.einsum("tbp,bp->tp", hedges, basis[:3])


def _basis(state: Floats) -> Floats:
    spot, vol = np.clip(state, -_REACH, _REACH)
    return np.array([np.ones_like(spot), spot, vol, spot * spot, spot * vol, vol * vol])


class Policy:
    """Exercise on some of the dates."""

    def __init__(self, sample: Chances, dates: Mask) -> None:
        self._rows = np.flatnonzero(np.append(True, dates))
        self._rules: dict[int, _Rule] = {}
        # Where most paths are exercised soon, the European option only adds its own noise.
        (spread, joint), _ = np.cov(self._worths(sample), bias=True)
        self._blend = float(np.clip(-joint / (spread + 1e-30), 0.0, 1.0))

    def premium(self, chances: Chances) -> Floats:
        """Today, over each path's European payoff, if it is not exercised today."""
        european, premium = self._worths(chances)
        plain = np.maximum(chances.side * (chances.spots[-1] - 1.0), 0.0) * chances.discounts[-1]
        blended: Floats = premium + self._blend * (european - plain)
        return blended

    def _worths(self, chances: Chances) -> Floats:
        """Of the European option and the premium, less their hedges' gains.

        The first paths that it sees set the rules.
        """
        side, bonds, shares, discounts, spots, vols, hedges = chances
        worths: Floats = np.outer([1.0, 0.0], np.maximum(side * (spots[-1] - 1.0), 0.0))
        for row, later in zip(self._rows[-2::-1], self._rows[:0:-1], strict=True):
            spot = spots[row].astype(float)
            discount, kept = discounts[later] / discounts[row], shares[later] / shares[row]
            worths, gain = worths * discount, side * (spot - 1.0)
            returns = hedges[later].astype(float) - hedges[row]
            state = np.array(np.broadcast_arrays(spot, vols[row]))
            if row not in self._rules:
                self._rules[row] = _Rule.fitted(state, returns, worths - np.outer([1, 0], gain))
            waiting, amounts = self._rules[row].at(state)
            worths -= amounts * returns
            # No fit's noise may exercise what the forward alone shows to be worth more later.
            floor = np.maximum(side * (spot * kept - bonds[later] / bonds[row]), 0.0)
            is_due = (waiting < 0) & (gain > floor) & (row > 0)
            worths[1] = np.where(is_due, gain - worths[0], worths[1])
        return worths
