"""The implied volatilities and deltas that a file states beside its quotes, to check a reading."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.pricing.black import implied_deviation, intrinsic
from smilefit.quotes.contracts import CALL
from smilefit.quotes.meaning.draft import Draft

FEWEST = 4
_PLAUSIBLE_VOLS = (0.02, 3.5)


@dataclass(frozen=True)
class VendorGreeks:
    """Some options, with what the file says of each. What it does not say is NaN."""

    sign: Floats
    strike: Floats
    vol: Floats
    delta: Floats  # Without its sign.

    @classmethod
    def of(cls, draft: Draft, rows: Indices) -> Self:
        vol = draft.vol[rows] if draft.quotes_vols else _stated(draft, "implied_vol", rows, 3.5)
        # Vendors write 0 or 0.00001 where they have none.
        vol = np.where((vol > _PLAUSIBLE_VOLS[0]) & (vol < _PLAUSIBLE_VOLS[1]), vol, np.nan)
        delta = np.abs(_stated(draft, "delta", rows, 1.5))
        is_real = (delta > 0) & (np.unique(delta).size > 2)
        return cls(draft.sign[rows], draft.strike[rows], vol, np.where(is_real, delta, np.nan))

    def implied(self, price: Floats, forward: Floats, discount: Floats, t: Floats) -> Floats:
        """The volatility of each price; 0 below its intrinsic value."""
        k = np.log(self.strike / forward)
        value = price / (forward * discount) - intrinsic(k, self.sign == CALL)
        return np.where(value <= 0, 0.0, implied_deviation(k, value) / np.sqrt(t))

    def delta_misses(self, vol: Floats, forward: Floats, t: Floats) -> Floats:
        """Some files give a call's delta on every row, so that of either type will do."""
        s = vol * np.sqrt(t)
        call = ndtr(np.log(forward / self.strike) / s + s / 2)
        misses: Floats = np.minimum(np.abs(call - self.delta), np.abs(1 - call - self.delta))
        return misses

    def misfits(self, price: Floats, forward: Floats, discount: Floats, t: Floats) -> list[float]:
        """How far a reading misses the stated volatilities, and the deltas. NaN if unknown."""
        implied = self.implied(price, forward, discount, t)
        vol = np.where(np.isnan(self.vol), implied, self.vol)
        return [
            typical(np.abs(implied / self.vol - 1)),
            typical(self.delta_misses(vol, forward, t)),
        ]


def typical(values: Floats) -> float:
    """The median of those that are known; NaN if they are too few to go by."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= FEWEST else np.nan


def _stated(draft: Draft, role: str, rows: Indices, largest_decimal: float) -> Floats:
    cells = draft.columns.cells(role)
    try:
        values = draft.numbers.column([cells[row] for row in rows.tolist()])
    except InputError:  # A column that only checks must not have the file refused.
        return np.full(rows.size, np.nan)
    return values / 100 if typical(np.abs(values[values != 0])) > largest_decimal else values
