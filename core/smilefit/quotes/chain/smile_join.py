"""The forward of an expiry that has calls and puts, but not at the same strikes.

At a wrong forward their volatilities miss each other, so the smile has a step at the money.
"""

import numpy as np

from smilefit.base.arrays import Indices
from smilefit.pricing.black import implied_deviation, intrinsic, vega
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import CALL, PUT

_FEWEST_A_SIDE, _MOST_A_SIDE = 4, 8
_ROUNDS, _NUDGE, _SETTLED = 8, 1e-6, 1e-6
# A smile is not quite a cubic, and that error is not random.
_ERROR_MULTIPLE = 10.0


def joining_forward(raw: RawOptions, rows: Indices, discount: float) -> tuple[float, float]:
    """The forward that closes the step, and its error as a share of it; NaN if none does."""
    puts = rows[raw.sign[rows] == PUT][-_MOST_A_SIDE:]
    calls = rows[raw.sign[rows] == CALL][:_MOST_A_SIDE]
    if min(puts.size, calls.size) < _FEWEST_A_SIDE or raw.strike[puts[-1]] > raw.strike[calls[0]]:
        return np.nan, np.nan
    rows = np.append(puts, calls)
    strike, price, is_call = raw.strike[rows], raw.price[rows] / discount, raw.sign[rows] == CALL
    smile = np.vander((strike - strike.mean()) / strike.std(), 4)
    # The two options beside the money give a start as if they were a pair.
    forward = strike[puts.size - 1 : puts.size + 1].mean()
    forward += price[puts.size] - price[puts.size - 1]
    for _ in range(_ROUNDS):
        moved = forward * np.array([[1], [1 + _NUDGE]])
        k = np.log(strike / moved)
        now, nudged = implied_deviation(k, price / moved - intrinsic(k, is_call))
        # In units of price, so that the far options' rounding counts for little.
        weight = vega(k[0], now)
        design = np.column_stack([(now - nudged) / _NUDGE, smile]) * weight[:, None]
        if not np.isfinite(design).all():
            break
        solver = np.linalg.pinv(design)
        solution = solver @ (now * weight)
        forward *= 1 + solution[0]
        if abs(solution[0]) < _SETTLED:
            misses = now * weight - design @ solution
            scatter = np.sqrt(misses @ misses / (rows.size - solution.size))
            spread = np.nan_to_num(np.median(raw.ask[rows] - raw.bid[rows])) / forward
            error = np.linalg.norm(solver[0]) * _ERROR_MULTIPLE * scatter
            return float(forward), float(max(error, spread))
    return np.nan, np.nan
