"""What the other expiries say of an expiry's forward."""

from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Mask

# How far a forward may stray from the others' carry: at once, and by the year from the nearest.
_STRAY, _STRAY_A_YEAR = 0.01, 0.0075
_ANNUAL_DIVIDEND, _USUAL_YIELD = 0.06, 0.02
IN_LINE = 0.5  # The excess under which a forward plainly goes with the others.


class Expected(NamedTuple):
    """A forward at the others' carry, and how far a true one may lie from it, in logarithms."""

    forward: float = np.nan
    leeway: float = np.nan
    # A dividend may lie between it and the others. It is negative if they come after it.
    dividend: float = 0.0

    @classmethod
    def of(cls, t: Floats, forwards: Floats, rate: float, at: int, among: Mask) -> Self:
        """NaN with fewer than two others."""
        others = among & np.isfinite(forwards) & (t != t[at])
        times, logs = t[others], np.log(forwards[others])
        if times.size < 2:
            return cls()
        # The carry bends over the years, so only a year on each side counts, to an expiry.
        nearest = times[np.abs(times - t[at]).argmin()]
        first, last = times.searchsorted([nearest - 1, nearest + 1])
        times, logs = (each[max(first - 1, 0) : last + 1] for each in (times, logs))
        span, distance = times[-1] - times[0], abs(nearest - t[at])
        carry = (logs[-1] - logs[0]) / span
        # Dividends, seasons and noise show in the others too, as their distance from one carry.
        rest, reach = logs - carry * times, max(distance / span, 1.0)
        leeway = _STRAY + _STRAY_A_YEAR * distance * reach**0.5 + 3 * np.ptp(rest) * reach
        # A dear borrow or a steep curve of futures fades.
        leeway += max(abs(rate - carry) - _USUAL_YIELD, 0.0) * distance
        # Others that are few, or cover less than a year, need not show an annual dividend.
        side = int(t[at] > times[-1]) - int(t[at] < times[0])
        dividend = _ANNUAL_DIVIDEND * side * (span < 1)
        return cls(np.exp(np.interp(t[at], times, rest) + carry * t[at]), leeway, dividend)

    def without_dividend(self) -> Self:
        return self._replace(dividend=0.0)

    def excess(self, forward: float) -> float:
        """A forward's distance from this one, over what is allowed."""
        gap = float(np.log(forward / self.forward))
        return abs(gap) / (self.leeway + abs(self.dividend) * (gap * self.dividend < 0))
