"""How the premium for early exercise moves, given how the European price does.

The premium depends on the model only through Black's deviation. So each Greek of the model says how
that deviation moves, and the premium is priced again a small step along that way.

The smile thus moves as in a repricing, and Black's Greeks are those of the American
Black-Scholes price. An option that is exercised at once has a delta of ±1, and no other Greek.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from smilefit.base.arrays import Floats, Numeric
from smilefit.market import Carry, ForwardCurve
from smilefit.pricing import black
from smilefit.pricing.american.equivalence import american_prices
from smilefit.pricing.american.pricer import Prices, has_one_boundary
from smilefit.pricing.american.vanillas import Vanillas
from smilefit.pricing.hedging import DELTAS

STEP = 1e-7
_GAMMAS = ("gamma", "black_gamma")
# Gamma's steps, in deviations. The grid is smooth only over a good part of a cell.
_SPOT_STEP_BY_BOUNDARY, _SPOT_STEP_ON_GRID = 1e-3, 0.02
# Beyond these a price is at a bound, and its Greeks say nothing of the deviation.
_FLATTEST_VEGA, _LARGEST_DEVIATION = 1e-200, 10.0


@dataclass(frozen=True)
class Premium:
    """`deviation` is the model's, and `carry` the one that its Greeks were made with."""

    curve: ForwardCurve
    carry: Carry
    options: Vanillas
    deviation: Floats

    def with_slopes(
        self, asked: Collection[str], otm: Mapping[str, Floats], moved: Mapping[str, ForwardCurve]
    ) -> tuple[Prices, dict[str, Floats]]:
        """The prices, and the premium's Greeks from those of the European twin out of the money.

        `moved` has the curve, a STEP on, for each parameter that sets the rates.
        """
        curve, carry, t, s = self.curve, self.carry, self.options.maturity, self.deviation
        by_boundary = has_one_boundary(curve, self.options, s)
        # Steps of the spot and the deviation are solved with the price, as further options.
        steps: dict[str, tuple[Numeric, Floats]] = {"price": (0.0, s)}
        share = np.where(by_boundary, _SPOT_STEP_BY_BOUNDARY, _SPOT_STEP_ON_GRID)
        h = curve.spot * share * np.clip(s, 1e-3, 1.0) / carry.leverage
        for name in asked:
            if name in DELTAS:
                steps[name] = STEP * curve.spot, s + STEP * curve.spot * self._by_spot(otm[name])
            elif name in _GAMMAS:
                first, second = self._bend(otm[name.replace("gamma", "delta")], otm[name])
                for key, move in ((name, h), (f"-{name}", -h)):
                    steps[key] = move, s + np.clip(move * first + h * h / 2 * second, -s / 2, s / 2)
            elif name not in ("theta", "rho", *moved):
                steps["deviation"] = 0.0, s + STEP
        rows = np.tile(np.arange(s.size), len(steps))
        moves, deviations = np.hstack([(move + 0 * s, each) for move, each in steps.values()])
        options = self.options.take(rows)._replace(move=moves)
        every = american_prices(curve, options, deviations, by_boundary[rows])
        amounts = (every.american - every.european).reshape(len(steps), -1)
        amount: Floats = amounts[0]
        gains = dict(zip(steps, amounts - amount, strict=True))

        def slope(curve: ForwardCurve, way: Floats, step: float = STEP, t: Floats = t) -> Floats:
            options = self.options._replace(maturity=t)
            then = american_prices(curve, options, s + step * way, by_boundary)
            return (then.american - then.european - amount) / step

        found = {}
        for name in asked:
            if name in DELTAS:
                found[name] = gains[name] / (STEP * curve.spot)
            elif name in _GAMMAS:
                found[name] = (gains[name] + gains[f"-{name}"]) / h**2
            elif name == "theta":
                way = self._deviation_slope(otm[name], carry.rate, -carry.growth)
                step = min(STEP, max(t.min() / 1e3, STEP / 1e3), curve.next_event() / 2)
                found[name] = slope(curve.later(step), way, step, np.maximum(t - step, t / 2))
            elif name == "rho":
                way = self._deviation_slope(otm[name], -t, t + carry.delay)
                found[name] = slope(replace(curve, interest=curve.interest.raised(STEP)), way)
            elif name in moved:
                fall = (moved[name].interest.at(t)[0] - curve.interest.at(t)[0]) / STEP
                found[name] = slope(moved[name], self._deviation_slope(otm[name], -fall, fall))
            else:
                found[name] = gains["deviation"] / STEP * self._deviation_slope(otm[name], 0.0, 0.0)
        return Prices._make(each[: s.size] for each in every), found

    @cached_property
    def _k(self) -> Floats:
        return np.log(self.options.strike / self.carry.forward)

    @cached_property
    def _black(self) -> tuple[Floats, Floats, Floats]:
        """Black's price out of the money, and its slopes to the log forward and the deviation."""
        k, s, unit = self._k, self.deviation, self.carry.discount * self.carry.forward
        side = np.where(k >= 0, 1.0, -1.0)
        vega = black.vega(k, s)
        by_forward = unit * side * ndtr(side * (s / 2 - k / s))
        return (
            unit * black.otm_price(k, s),
            by_forward,
            np.where((vega > _FLATTEST_VEGA) & (s < _LARGEST_DEVIATION), unit * vega, np.inf),
        )

    def _deviation_slope(
        self, greek: Floats, log_discount: Numeric, log_forward: Numeric
    ) -> Floats:
        """What is left of a Greek after the slopes of those two, the deviation must explain."""
        price, by_forward, vega = self._black
        slope: Floats = (greek - price * log_discount - by_forward * log_forward) / vega
        return np.where(np.isfinite(slope), slope, 0.0)

    def _by_spot(self, delta: Floats) -> Floats:
        return self._deviation_slope(delta, 0.0, self.carry.leverage / self.curve.spot)

    def _bend(self, delta: Floats, gamma: Floats) -> tuple[Floats, Floats]:
        """The deviation's first and second derivatives to the spot."""
        spot, k, s = self.curve.spot, self._k, self.deviation
        d1, d2, pull = s / 2 - k / s, -s / 2 - k / s, self.carry.leverage / spot
        first = self._by_spot(delta)
        # Black's own gamma, vanna and volga, each over the vega.
        explained = (pull**2 - 2 * d2 * pull * first + d1 * d2 * first**2) / s
        second = np.nan_to_num(gamma / self._black[2] - explained) * np.isfinite(self._black[2])
        return first, second
