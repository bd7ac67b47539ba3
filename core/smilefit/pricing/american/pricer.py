"""American prices under Black-Scholes, with the spot dropping by each dividend, on arrays.

Curves count at each time, and not by their mean to expiry, so one spot follows all the forwards.
Options on several futures must therefore be priced one future at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.budget import check_budget
from smilefit.market import ForwardCurve
from smilefit.market.forward_curve import SAME_TIME
from smilefit.pricing import black
from smilefit.pricing.american.boundary import Scheme, put_premium
from smilefit.pricing.american.grid import Grid
from smilefit.pricing.american.vanillas import Vanillas

# Numbers in a block's largest array: they stay in the cache, and bound the memory.
_BLOCK = 24_000
_DEVIATIONS = (1e-6, 12.0)
# The boundary's polynomial needs a carry that is moderate, and not large beside the deviation.
_MOST_CARRY, _MOST_DRIFT = 1.5, 2.5


@dataclass(frozen=True)
class Effort:
    scheme: Scheme
    reach: int  # The grid's nodes on each side of the spot.
    steps: int  # Extrapolated from these and their halves.


ROUGH = Effort(Scheme(4, 4, 3, 10), 16, 4)
FAIR = Effort(Scheme(7, 7, 6, 24), 24, 8)
FINE = Effort(Scheme(10, 10, 8, 40), 48, 32)


class Prices(NamedTuple):
    american: Floats
    european: Floats
    error: Floats  # An estimate, for the American price.


class Black(NamedTuple):
    """Black's formula in money, for these options on their forwards."""

    k: Floats
    unit: Floats
    intrinsic: Floats

    @classmethod
    def of(cls, curve: ForwardCurve, options: Vanillas) -> Self:
        carry = curve.carry(options.maturity)
        forward = options.forward(curve, carry)
        intrinsic = carry.discount * np.maximum(options.sign * (forward - options.strike), 0)
        return cls(np.log(options.strike / forward), carry.discount * forward, intrinsic)

    def take(self, rows: Indices | Mask) -> "Black":
        return Black._make(column[rows] for column in self)

    def price(self, deviation: Floats) -> Floats:
        return self.intrinsic + self.unit * black.otm_price(self.k, deviation)

    def deviation(self, price: Floats) -> Floats:
        return black.implied_deviation(self.k, (price - self.intrinsic) / self.unit)


@np.errstate(all="ignore")
def has_one_boundary(curve: ForwardCurve, options: Vanillas, deviation: Floats) -> Mask:
    """Where the boundary's equation serves. The grid takes the rest."""
    t = options.maturity
    flat_until = min(curve.interest.flat_until(), curve.income.flat_until())
    r, q = _as_put(curve, options)
    is_mild = (np.maximum(np.abs(r), np.abs(q)) < _MOST_CARRY) & (
        np.abs(r - q) < _MOST_DRIFT * deviation
    )
    is_never_exercised = (r <= 0) & (q >= r)
    is_flat = (t <= flat_until + SAME_TIME) & (curve.dividends_by(t) == 0)
    serves: Mask = is_flat & (is_never_exercised | (is_mild & (r > 0)))
    return serves


@np.errstate(all="ignore")
def dropping_spot_prices(
    curve: ForwardCurve,
    options: Vanillas,
    deviation: Floats,
    effort: Effort = FINE,
    by_boundary: Mask | None = None,
) -> Prices:
    """`deviation` is vol·√t of the spot between its dividends. No maturity may be zero.

    Small changes of the inputs are smooth only under one method: `by_boundary` holds it fixed.
    """
    is_capped, deviation = deviation > _DEVIATIONS[1], np.clip(deviation, *_DEVIATIONS)
    if by_boundary is None:
        by_boundary = has_one_boundary(curve, options, deviation)
    formula, payoff = Black.of(curve, options), options.exercise_value(curve.spot)
    european = formula.price(deviation)
    american, error = european.copy(), np.zeros_like(european)

    r, q = _as_put(curve, options)
    spot = curve.spot + options.move
    log_spot = options.sign * np.log(options.strike / spot)
    size = np.where(options.is_call, spot, options.strike)
    scheme = effort.scheme
    for rows in _blocks(by_boundary & (r > 0), options, scheme.nodes * scheme.points):
        premium = put_premium(log_spot[rows], r[rows], q[rows], deviation[rows], scheme)
        american[rows] = np.where(
            np.isneginf(premium), payoff[rows], european[rows] + size[rows] * premium
        )

    paid = curve.dividends_by(options.maturity)
    for rows, grid in grids(curve, options, deviation, ~by_boundary, effort):
        held, fine, coarse = grid.roll_back()
        change = (fine - coarse) / 3
        # Long steps exercise sooner, and then say nothing of the short ones' error.
        time_value = np.maximum(fine - payoff[rows], 0.0)
        change = np.where(payoff[rows] > 0, np.minimum(change, time_value), change)
        found = Prices(fine + change, held, np.abs(change) / 2)
        european[rows] = np.where(paid[rows] > 0, held, european[rows])
        american[rows] = at_european_price(
            found, european[rows], formula.intrinsic[rows], payoff[rows]
        )
        error[rows] = found.error
    american = within_bounds(curve, options, american, european)
    return Prices(american, european, np.where(is_capped, np.abs(size - american), error))


def grids(
    curve: ForwardCurve, options: Vanillas, deviation: Floats, which: Mask, effort: Effort
) -> Iterator[tuple[Indices, Grid]]:
    """Those options' rows, a block at a time, each with its grid."""
    paid = int(curve.dividends_by(options.maturity).max(initial=0))
    for rows in _blocks(which, options, max(4 * effort.reach, paid)):
        own = np.clip(deviation[rows], *_DEVIATIONS)
        yield rows, Grid(curve, options.take(rows), own, effort.reach, effort.steps)


def at_european_price(found: Prices, european: Floats, intrinsic: Floats, payoff: Floats) -> Floats:
    """The American prices, corrected for a small miss of the European ones.

    The miss carries over in full, but less and less as the option comes to be exercised.
    """
    time_value = np.maximum(found.american - payoff, 0.0)
    share = np.fmin(time_value / np.maximum(found.european - intrinsic, 0.0), 1.0)
    is_exercised = (payoff > 0) & (time_value <= 1e-13 * payoff)
    return np.where(is_exercised, payoff, found.american + share * (european - found.european))


def within_bounds(
    curve: ForwardCurve, options: Vanillas, american: Floats, european: Floats
) -> Floats:
    """At most what the option can deliver; at least the European price and the exercise value."""
    is_call = options.is_call
    lowest = np.where(is_call, curve.income.slopes.min(), curve.interest.slopes.min())
    most = np.where(is_call, curve.spot + options.move, options.strike) * np.exp(
        -options.maturity * np.minimum(lowest, 0.0)
    )
    least = np.maximum(european, options.exercise_value(curve.spot))
    bounded: Floats = np.fmax(np.minimum(american, most), least)
    return bounded


def _as_put(curve: ForwardCurve, options: Vanillas) -> tuple[Floats, Floats]:
    """Today's rate and yield over each maturity. A call is a put with the two exchanged."""
    # Forwards that were made from a yield of zero give it back only to their rounding.
    rate, income = (np.round(each.slopes[0], 12) for each in (curve.interest, curve.income))
    t, is_call = options.maturity, options.is_call
    return t * np.where(is_call, income, rate), t * np.where(is_call, rate, income)


def _blocks(which: Mask, options: Vanillas, width: int) -> Iterator[Indices]:
    """Like options go together, since they share their dividends and what can be skipped."""
    rows = np.flatnonzero(which)
    rows = rows[np.lexsort((options.maturity[rows], options.is_call[rows]))]
    for block in np.array_split(rows, 1 + rows.size * width // _BLOCK) if rows.size else ():
        check_budget()
        yield block
