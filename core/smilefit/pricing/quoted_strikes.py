"""How far a fit's quotes reach. Beyond that, its prices are the model's guess."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from smilefit.base.arrays import Floats
from smilefit.market import Market


class QuotedStrikes(NamedTuple):
    """The lowest and the highest log(strike / forward) that was fitted up to each maturity."""

    maturities: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, quotes: Mapping[str, NDArray[Any]], market: Market | None) -> Self | None:
        """From the columns of a fit's `quotes`; None if it is without them."""
        if not quotes or market is None:
            return None
        t, strike = (quotes[name][~quotes["held_out"]] for name in ("maturity", "strike"))
        k = np.log(strike / market.forward_curve().carry(t).forward)
        maturities = np.unique(t)
        return cls(
            maturities,
            *np.transpose([(k[t <= end].min(), k[t <= end].max()) for end in maturities]),
        )

    def at(self, t: float) -> Floats:
        return np.array(
            [np.interp(t, self.maturities, side) for side in (self.lowest, self.highest)]
        )
