"""Forwards and discount factors from put-call parity: call - put = discount · (forward - strike).

Stale quotes lie off that line, so it is found by medians and refined on the quotes that agree.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.quotes.chain.raw_options import RawOptions

NEAR_THE_MONEY = 15
_MAX_PAIRS_IN_MEDIAN = 60
_BIWEIGHT = 4.685
_MAD_TO_DEVIATION = 1.4826
# How far one expiry's true rate may lie from that of its neighbours.
_RATE_SCATTER = 0.003
_PLAUSIBLE_RATES = (-0.1, 1.0)
_USUAL_RATES = (-0.02, 0.12)
_NEIGHBOURS = 30
# How far sound sources of a forward differ, and by the year what early exercise adds to that.
_TOLERANCE, _AMERICAN_TOLERANCE = 0.001, 0.0025
# Options are financed above bills, and one rate often stands for a whole curve.
_RATE_TOLERANCE, _DISCOUNT_TOLERANCE, _CLEAR_ERRORS = 0.0125, 0.003, 4.0


@dataclass(frozen=True)
class Pairs:
    """The strikes of one expiry that have both a call and a put."""

    strike: Floats
    difference: Floats
    noise: Floats  # Relative only: the width of the two spreads.
    tick: float
    width: Floats  # The same in the prices' units; 0 without bids and asks.

    @classmethod
    def of(cls, raw: RawOptions, rows: Indices, tick: float) -> Self:
        calls, puts = raw.pairs(raw.sound(rows))
        spread = np.nan_to_num(np.hypot(*(raw.ask[s] - raw.bid[s] for s in (calls, puts))))
        # A locked or unusually tight market is more often stale than precise.
        floor = _median(spread) / 2 if spread.any() else 0.0
        noise = np.maximum(spread, floor) if floor else np.ones(calls.size)
        return cls(raw.strike[calls], raw.price[calls] - raw.price[puts], noise, tick, spread)

    def forward(self, discount: float) -> float:
        """The forward on which the pairs nearest the money agree."""
        if not self.strike.size:
            return np.nan
        each = self.strike + self.difference / discount
        centre = _median(each[np.argsort(np.abs(self.difference))[:NEAR_THE_MONEY]])
        near = np.argsort(np.abs(self.strike - centre))[: 2 * NEAR_THE_MONEY]
        each, noise = each[near], self.noise[near]
        for _ in range(3):
            centre = _mean(each, _weights(each - centre, noise))
        # Where most spreads are wide, the mids may agree on a forward that the tight ones rule out.
        reach = self.width[near] / discount
        low, high = (each - reach).max(), (each + reach).min()
        centre = (
            (low + high) / 2 if reach.all() and low < high and not low < centre < high else centre
        )
        return centre if centre > 0 else np.nan

    def forward_error(self, discount: float, in_coin: bool) -> float:
        """Half the usual spread near the money, as a share of the forward; NaN without pairs.

        Prices without spreads have their scatter instead.
        """
        near = np.argsort(np.abs(self.difference))[:NEAR_THE_MONEY]
        strike, difference = self.strike[near], self.difference[near]
        if self.width.any():
            return _median(self.width[near] / (1.0 if in_coin else strike)) / 2
        each = strike / (1 - difference) if in_coin else strike + difference / discount
        return 3 * _median(np.abs(each / _median(each) - 1))

    def coin_forward(self) -> float:
        """The same for prices in coin, where call - put = 1 - strike / forward."""
        near = np.argsort(np.abs(self.difference))[:NEAR_THE_MONEY]
        near = near[self.difference[near] < 1]
        each = self.strike[near] / (1 - self.difference[near])
        return _median(each) if near.size else np.nan

    def misses(self) -> Floats:
        """How far each pair lies from the expiry's own line; NaN if they are too few for one."""
        if self.strike.size < 4:
            return np.full(self.strike.size, np.nan)
        levels = self.difference + self.discount()[0] * self.strike
        misses: Floats = levels - _median(levels)
        return misses

    def discount(self) -> tuple[float, float]:
        """The slope of the line and its standard error; NaN if the pairs are too few."""
        if self.strike.size < 3:
            return np.nan, np.nan
        x, y = self.strike, -self.difference
        some = np.unique(np.linspace(0, x.size - 1, _MAX_PAIRS_IN_MEDIAN).astype(int))
        slope = _repeated_median(x[some], y[some])
        misses = y - slope * x - _median(y - slope * x)
        for _ in range(4):
            weights = _weights(misses, self.noise)
            dx, dy = (v - _mean(v, weights) for v in (x, y))
            leverage = weights @ dx**2
            if np.count_nonzero(weights) < 3:
                return np.nan, np.nan
            slope = float(weights @ (dx * dy) / leverage)
            misses = dy - slope * dx
        variance = weights @ misses**2 / (np.count_nonzero(weights) - 2) / leverage
        # Rounded prices can fall exactly on a wrong line.
        rounding = self.tick**2 / 12 / np.sum(dx[weights > 0] ** 2)
        return float(slope), float(np.sqrt(variance + rounding))


def tolerance(t: Floats, is_american: bool) -> Floats:
    """What no spread explains between two sound forwards, as a share of them."""
    return _TOLERANCE + _AMERICAN_TOLERANCE * is_american * t


def refutes(implied: Floats, error: Floats | float, rates: Floats, t: Floats) -> Mask:
    """Where the prices' own rates clearly differ from these, by enough to move a price."""
    gap = np.abs(implied - rates) - _CLEAR_ERRORS * error
    is_refuted: Mask = (gap > _RATE_TOLERANCE) & (gap * t > _DISCOUNT_TOLERANCE)
    return is_refuted


def implied_rates(pairs: list[Pairs], maturities: Floats) -> tuple[Floats, Floats]:
    """The zero rate of each expiry, all NaN if parity gives none; and its own estimate's error.

    A slope says little about a rate over a few days, so each expiry's own estimate is drawn
    towards that of the others, the more so the less certain it is.
    """
    slopes, errors = np.array([expiry.discount() for expiry in pairs]).T
    rates = -np.log(np.where(slopes > 0, slopes, np.nan)) / maturities
    variances = (errors / slopes / maturities) ** 2
    known = np.flatnonzero(
        (rates > _PLAUSIBLE_RATES[0]) & (rates < _PLAUSIBLE_RATES[1]) & (variances < 0.05**2)
    )
    result = np.full(maturities.size, np.nan)
    for index, maturity in enumerate(maturities if known.size else ()):
        place = int(known.searchsorted(index))
        near = known[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        drift = _RATE_SCATTER**2 * (0.1 + np.log(maturities[near] / maturity) ** 2)
        weights = 1 / (variances[near] + drift)
        usual = np.quantile(rates[near], 0.5, weights=weights, method="inverted_cdf")
        result[index] = usual
        if index in near:
            # Mids are smoothed and neighbouring strikes err together, so errors are understated.
            trust = _RATE_SCATTER**2 / (_RATE_SCATTER**2 + 25 * variances[index])
            result[index] += trust * (rates[index] - usual)
    return result, np.sqrt(variances)


def two_strike_rate(pairs: list[Pairs], maturities: Floats) -> float:
    """One rate from the expiries with just two pairs; NaN unless it is precise and usual.

    Any two points lie on a line, so nothing but its slope can expose a stale quote here.
    """
    rates = []
    for expiry, t in zip(pairs, maturities, strict=True):
        if expiry.strike.size == 2:
            width = np.ptp(expiry.strike)
            rate = -np.log((expiry.difference[0] - expiry.difference[1]) / width) / t
            if expiry.tick / width / t < 0.01 and _USUAL_RATES[0] < rate < _USUAL_RATES[1]:
                rates.append(rate)
    return float(np.median(rates)) if rates else np.nan


def _repeated_median(x: Floats, y: Floats) -> float:
    """Siegel's slope, which up to half of the points cannot spoil."""
    others = ~np.eye(x.size, dtype=bool)
    slopes = (y[:, None] - y)[others] / (x[:, None] - x)[others]
    each = np.sort(slopes.reshape(x.size, -1))
    return _median((each[:, (x.size - 2) // 2] + each[:, (x.size - 1) // 2]) / 2)


def _median(values: Floats) -> float:
    """On the few pairs of one expiry, numpy's own spends most of its time on its arguments."""
    ordered, size = np.sort(values), values.size
    if not size or np.isnan(ordered[-1]):
        return np.nan
    return float(ordered[(size - 1) // 2] + ordered[size // 2]) / 2


def _mean(values: Floats, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum())


def _weights(misses: Floats, noise: Floats) -> Floats:
    """Tukey's biweight over the squared noise: nothing for a point far off the line."""
    scaled = np.abs(misses) / noise
    reach = _BIWEIGHT * _MAD_TO_DEVIATION * _median(scaled) + 1e-9
    weights: Floats = np.maximum(1 - (scaled / reach) ** 2, 0) ** 2 / noise**2
    return weights
