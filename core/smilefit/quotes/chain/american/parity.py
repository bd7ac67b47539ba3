"""The forwards and the rate at which American calls and puts agree near the money.

Put-call parity holds once each price has lost its premium for early exercise, and the premiums
depend on the forwards and the rate. So all are found together, as a fixed point.
"""

from dataclasses import dataclass, replace

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.market import ForwardCurve
from smilefit.pricing.american import Vanillas
from smilefit.pricing.american.equivalence import dropping_share, miss_ratio
from smilefit.pricing.american.pricer import ROUGH, Black, dropping_spot_prices
from smilefit.pricing.black import implied_deviation
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.parity import Pairs
from smilefit.quotes.chain.raw_options import RawOptions

# The strikes that count, in deviations from the forward. Above them puts are soon exercised.
_BAND = (-1.75, 0.5)
_PAIRS_IN_ALL, _PAIRS_AN_EXPIRY = 160, (5, 11)
_USUAL_RATE, _USUAL_RATE_SCATTER = 0.03, 0.03
_RATES = (-0.02, 0.6)
_RATE_STEP = 0.003
# Slopes and weights are held after the first rounds, so that the rest settle quickly.
_MAX_ROUNDS, _ROUNDS_WITH_SLOPES, _ROUNDS_WITH_WEIGHTS, _ROUNDS_REMEMBERED = 14, 2, 3, 4
_SETTLED = 1e-4
# Neighbouring strikes err together, and the true premium is not quite Black-Scholes'.
_ERROR_MULTIPLE, _PREMIUM_DOUBT = 2.0, 0.03
# A premium weighs on its pair as a spread of this share of it would.
_PREMIUM_NOISE = 0.5


@dataclass(frozen=True)
class AmericanParity:
    forward: Floats  # For each expiry; NaN where it has no pair of use.
    rate: float  # Drawn towards the usual one, as far as the prices leave it open.
    rate_error: float
    # How far the pairs disagree with their premiums taken out, over how far they do without.
    misfit_ratio: float = 1.0


@dataclass(frozen=True)
class _Sample:
    """A few pairs of each expiry that has any. `expiry` counts among those expiries."""

    places: Indices  # Those expiries among all.
    t: Floats
    near: list[Pairs]  # All their pairs between the sampled ones.
    expiry: Indices
    strike: Floats
    call: Floats
    put: Floats
    noise: Floats

    def mean(self, values: Floats, weights: Floats) -> Floats:
        return np.bincount(self.expiry, values * weights) / np.bincount(self.expiry, weights)

    def centred(self, values: Floats, weights: Floats) -> Floats:
        return values - self.mean(values, weights)[self.expiry]

    def weights(self, misses: Floats, premium: Floats) -> Floats:
        """Little for a pair that has a large premium, or is far from the others of its expiry."""
        noise = np.hypot(self.noise, _PREMIUM_NOISE * premium)
        parts = np.split(misses, np.flatnonzero(np.diff(self.expiry)) + 1)
        medians = np.array([np.median(part) for part in parts])
        scaled = (misses - medians[self.expiry]) / noise
        reach = max(4 * float(np.median(np.abs(scaled))), 0.25)
        weights: Floats = 1 / noise**2 / (1 + (scaled / reach) ** 2) ** 2
        return weights


def american_parity(
    raw: RawOptions, rough: Forwards, spot: float | None, rates: Floats | None
) -> AmericanParity:
    """`rough` is from European parity, and has the dividends. `rates` are those that are known.

    Without a `spot`, it follows from the forwards.
    """
    forwards = np.full(rough.maturity.size, np.nan)
    sample = _sample(raw, rough, spot or rough.implied_spot())
    if sample is None:
        return AmericanParity(forwards, _USUAL_RATE, np.inf)
    solver = _Solver(sample, rough, spot, None if rates is None else rates[sample.places])
    # The rate counts as the move that it gives the last forward.
    state = np.append(np.log(rough.forward[sample.places]), _USUAL_RATE * sample.t[-1])
    states, moves = [], []
    for round_number in range(_MAX_ROUNDS):
        move = solver.improved(state, round_number) - state
        if round_number and np.abs(move).max() < _SETTLED:
            break
        states.append(state + move)
        moves.append(move)
        # The first round has only a guess of the volatilities, and is not remembered.
        since = max(min(round_number, 1), round_number + 1 - _ROUNDS_REMEMBERED)
        state = _extrapolated(np.array(states[since:]), np.array(moves[since:]))
    forwards[sample.places] = solver.forwards_from_all_pairs()
    error = solver.rate_error + abs(move[-1]) / sample.t[-1]
    return AmericanParity(forwards, solver.rate, error, solver.misfit_ratio())


def _extrapolated(states: Floats, moves: Floats) -> Floats:
    """Anderson's mixing: the blend of the last states whose move would be the least."""
    blend = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-4)[0]
    jump = blend @ np.diff(states, axis=0)
    limit = 3 * np.abs(moves[-1]).max()
    state: Floats = states[-1] - np.clip(jump, -limit, limit)
    return state


class _Solver:
    """A state is the logarithms of the forwards, and then the rate times the last maturity."""

    def __init__(
        self, sample: _Sample, rough: Forwards, spot: float | None, rates: Floats | None
    ) -> None:
        self.sample, self.rough, self.spot, self.rates = sample, rough, spot, rates
        self.rate, self.rate_error = _USUAL_RATE, np.inf
        size = sample.strike.size
        self.both = Vanillas(
            np.tile(sample.strike, 2),
            np.tile(sample.t[sample.expiry], 2),
            np.arange(2 * size) < size,
        )
        self.quoted = np.append(sample.call, sample.put)
        # The prices fix each strike's volatility by the option that is out of the money.
        self.otm = np.arange(size) + size * (
            sample.strike < rough.forward[sample.places][sample.expiry]
        )
        self.deviation = np.empty(0)
        self.premium, self.premium_slope, self.weights = np.zeros((3, size))

    def improved(self, state: Floats, round_number: int) -> Floats:
        sample = self.sample
        forward, rate = np.exp(state[:-1]), float(np.clip(state[-1] / sample.t[-1], *_RATES))
        curve, t = self._curve(forward, rate), sample.t[sample.expiry]
        formula = Black.of(curve, self.both.take(self.otm))
        if not self.deviation.size:
            guess = formula.deviation(self.quoted[self.otm])
            guess = np.where(np.isnan(guess), 0.3 * np.sqrt(t), guess)
            self.deviation = guess * dropping_share(curve, t)
        self.premium, european, otm_premium = self._premiums(curve)
        if round_number < _ROUNDS_WITH_SLOPES and self.rates is None:
            higher = self._premiums(self._curve(forward, rate + _RATE_STEP))[0]
            self.premium_slope = (higher - self.premium) / _RATE_STEP
        wanted = formula.deviation(self.quoted[self.otm] - otm_premium)
        self.deviation = self.deviation * miss_ratio(wanted, formula.deviation(european))

        discount = self._discount(rate)[sample.expiry]
        gap = (sample.call - sample.put - self.premium) / discount
        each = sample.strike + gap
        if round_number < _ROUNDS_WITH_WEIGHTS:
            self.weights = sample.weights(each, self.premium)
        self.rate, weights = rate, self.weights
        if self.rates is None:
            slope = t * gap - self.premium_slope / discount
            self.rate = self._better_rate(rate, each, slope, weights)
            each = each + (self.rate - rate) * slope
            self.premium = self.premium + (self.rate - rate) * self.premium_slope
        found = np.clip(sample.mean(each, weights), forward / 1.2, forward * 1.2)
        return np.append(np.log(found), self.rate * sample.t[-1])

    def forwards_from_all_pairs(self) -> Floats:
        sample, found = self.sample, []
        for place, discount in enumerate(self._discount(self.rate)):
            pairs, own = sample.near[place], sample.expiry == place
            premium = np.interp(pairs.strike, sample.strike[own], self.premium[own])
            found.append(replace(pairs, difference=pairs.difference - premium).forward(discount))
        return np.array(found)

    def misfit_ratio(self) -> float:
        sample = self.sample
        weights, difference = 1 / sample.noise**2, sample.call - sample.put
        discount = self._discount(self.rate)[sample.expiry]
        american = sample.centred(difference - self.premium + discount * sample.strike, weights)
        # As European options, they get the one rate that suits them best.
        european = sample.centred(difference + sample.strike, weights)
        slope = sample.centred(sample.t[sample.expiry] * discount * sample.strike, weights)
        european -= slope * (weights @ (slope * european)) / (weights @ slope**2)
        with_them, without = (np.abs(each / sample.noise).mean() for each in (american, european))
        return float(with_them / without) if difference.size - sample.t.size >= 8 else 1.0

    def _discount(self, rate: float) -> Floats:
        return np.exp(-(rate if self.rates is None else self.rates) * self.sample.t)

    def _curve(self, forward: Floats, rate: float) -> ForwardCurve:
        found = replace(
            self.rough, maturity=self.sample.t, forward=forward, discount=self._discount(rate)
        )
        return replace(found, spot=self.spot or found.implied_spot()).curve()

    def _premiums(self, curve: ForwardCurve) -> tuple[Floats, Floats, Floats]:
        """The call's premium less the put's; and out of the money, the price and the premium."""
        deviation = np.tile(self.deviation, 2)
        american, european, _ = dropping_spot_prices(curve, self.both, deviation, ROUGH)
        premium = np.nan_to_num(american - european)
        calls, puts = np.split(premium, 2)
        return calls - puts, european[self.otm], premium[self.otm]

    def _better_rate(self, rate: float, each: Floats, slope: Floats, weights: Floats) -> float:
        """A step of Gauss and Newton towards the rate at which each expiry's pairs agree."""
        sample = self.sample
        misses, slope = sample.centred(each, weights), sample.centred(slope, weights)
        spare = each.size - sample.t.size - 1
        leverage = weights @ slope**2
        if spare < 1 or not leverage > 0:
            self.rate_error = np.inf
            return _USUAL_RATE
        step = -(weights @ (slope * misses)) / leverage
        scatter = max(float(weights @ (misses + step * slope) ** 2) / spare, 0.05**2)
        scatter *= 1 + 10 / spare  # A few pairs can agree by chance.
        bias = _PREMIUM_DOUBT * (weights @ (slope * sample.centred(self.premium, weights)))
        self.rate_error = float(
            np.hypot(_ERROR_MULTIPLE * np.sqrt(scatter / leverage), bias / leverage)
        )
        trust = 1 / (1 + (self.rate_error / _USUAL_RATE_SCATTER) ** 2)
        return float(np.clip(_USUAL_RATE + trust * (rate + step - _USUAL_RATE), *_RATES))


def _sample(raw: RawOptions, rough: Forwards, spot: float) -> _Sample | None:
    expiries, tick = list(raw.by_expiry()), raw.price_tick()
    count = int(np.clip(_PAIRS_IN_ALL // len(expiries), *_PAIRS_AN_EXPIRY))
    # A price at its exercise value is the same for any forward.
    is_held = np.fmin(raw.bid, raw.price - tick) > raw.sign * (spot - raw.strike)
    places: list[int] = []
    near, columns = [], []
    for place, rows in enumerate(expiries):
        calls, puts = raw.pairs(raw.sound(rows[is_held[rows]]))
        inside = _near_the_money(raw, calls, puts, rough.forward[place], rough.discount[place])
        if not inside.size:
            continue
        calls, puts = calls[inside], puts[inside]
        pairs = Pairs.of(raw, np.column_stack([puts, calls]).ravel(), tick)
        some = np.unique(np.linspace(0, inside.size - 1, count).round().astype(int))
        has_spreads = (raw.ask[calls] > raw.bid[calls]).any()
        # Without spreads, a price is taken to be good to a small part of the time value.
        unknown = max(tick, 0.01 * np.minimum(raw.price[calls], raw.price[puts]).max())
        noise = np.maximum(pairs.noise, tick) if has_spreads else np.full(inside.size, unknown)
        own = [pairs.strike, raw.price[calls], raw.price[puts], noise]
        columns.append(np.array([np.full(inside.size, len(places)), *own])[:, some])
        places.append(place)
        near.append(pairs)
    if not places:
        return None
    expiry, *rest = np.hstack(columns)
    return _Sample(np.array(places), rough.maturity[places], near, expiry.astype(np.intp), *rest)


def _near_the_money(
    raw: RawOptions, calls: Indices, puts: Indices, forward: float, discount: float
) -> Indices:
    """Those of the pairs that are in the band, and at least the three nearest to the forward."""
    k = np.log(raw.strike[calls] / forward)
    nearest = np.argsort(np.abs(k))[:3]
    is_call = k[nearest] >= 0
    price = np.where(is_call, raw.price[calls[nearest]], raw.price[puts[nearest]])
    deviations = implied_deviation(k[nearest], price / (forward * discount))
    if not np.isfinite(deviations).any():
        return nearest[:0]
    distance = k / np.nanmedian(deviations)
    return np.union1d(np.flatnonzero((distance > _BAND[0]) & (distance < _BAND[1])), nearest)
