"""European prices from marks: Black's formula at the marked variance, which moves with k."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Mask, times_weight
from smilefit.marks.surface import MarkedSurface
from smilefit.pricing import black
from smilefit.pricing.european.integrand import DELTA, GAMMA, PRICE, TIME
from smilefit.pricing.hedging.smile import Smile
from smilefit.pricing.sources.seam import Contracts, Sides


@dataclass(frozen=True)
class Marked:
    surface: MarkedSurface

    def sides(self, k: Floats, contracts: Contracts, channels: Collection[str]) -> Sides:
        """With c the price, the channels are c, c − c′, c″ − c′ and ∂c/∂t, where ′ is ∂/∂k."""
        _, t, is_call, is_digital = contracts
        variance = w, slope, bend, twist = self.surface.variance(k, t)
        s, sign = np.sqrt(w), np.where(is_call, 1.0, -1.0)
        otm, d1 = black.otm_price(k, s), np.where(k == 0, 0.0, -k / s) + s / 2
        # Twice the slope to the variance. At expiry it is zero, but at the payoff's kink.
        vega = np.where(s > 0, black.vega(k, s) / s, np.where(k == 0, np.inf, 0.0))
        by_skew = times_weight(vega, slope / 2)
        found = {PRICE: otm + black.intrinsic(k, is_call), DELTA: sign * ndtr(sign * d1) - by_skew}
        has_digitals = is_digital.any()
        if GAMMA in channels or has_digitals:
            factor = np.where(s > 0, variance.density_factor(k), 1.0)
            found[GAMMA] = vega * factor
        if TIME in channels:
            ageing = self.surface.ageing(k, t, variance)
            found[TIME] = np.where(s > 0, vega * ageing[0] / 2, vega)
        if has_digitals:
            # Each channel's slope to k, with its sign turned. `fall` is that of log(vega).
            lean, rate = 1 - k * slope / (2 * w), slope / w
            fall = rate / 2 - d1 * (lean / s - slope / (4 * s))
            by_k = (
                lean * (k * (rate * rate - bend / w) - rate)
                + slope * (rate * rate / 4 - bend * (0.5 / w + 0.125))
                + twist / 2
            )
            digitals = {
                PRICE: sign * np.exp(k) * ndtr(sign * (d1 - s)) - by_skew,
                DELTA: found[GAMMA],
                GAMMA: np.where(s > 0, vega * (fall * factor - by_k), vega),
            }
            if TIME in channels:
                digitals[TIME] = np.where(s > 0, vega * (fall * ageing[0] - ageing[1]) / 2, vega)
            found = {name: np.where(is_digital, digitals[name], found[name]) for name in digitals}
        errors = {name: 0.0 * found[name] for name in channels}
        vols = np.where(is_digital | (s == 0), np.nan, s / np.sqrt(t))
        return Sides({name: found[name] for name in channels}, errors, otm, vols)

    @np.errstate(all="ignore")
    def smile(self, k: Floats, t: Floats, is_digital: Mask, otm: Floats | None = None) -> Smile:
        w, slope, *_ = self.surface.variance(k, t)
        s = np.sqrt(w)
        return Smile(k, s, np.where(s > 0, slope / (2 * s), 0.0), is_digital)
