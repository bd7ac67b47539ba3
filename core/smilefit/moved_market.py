"""The market of a stored fit, with a caller's changes.

A new spot scales the forwards. Under a new valuation date, a curve given by dates stays on those
dates, as a dividend does, and a curve given by maturities keeps its shape by maturity.
"""

from collections.abc import Sequence

import numpy as np

from smilefit.arrays import Floats
from smilefit.market import (
    CurvePoint,
    Dated,
    ForwardPoint,
    Market,
    PartialMarket,
    Yield,
    year_fraction,
)


def moved(market: Market, changes: PartialMarket) -> Market:
    spot, today = changes.spot or market.spot, changes.valuation_date or market.valuation_date
    elapsed = year_fraction(market.valuation_date, today) if market.valuation_date and today else 0
    if changes.forwards:
        return Market(spot=spot, valuation_date=today, forwards=changes.forwards)
    if market.forwards:
        forwards = _moved_forwards(market, market.forwards, spot, elapsed)
        if changes.rate is None and changes.dividend_yield is None:
            return Market(spot=spot, valuation_date=today, forwards=forwards)
        rate, dividend_yield = _as_zero_curves(forwards, spot)
    else:
        rate = _moved_curve(market, market.rate, elapsed)
        dividend_yield = _moved_curve(market, market.dividend_yield, elapsed)
    return Market(
        spot=spot,
        valuation_date=today,
        rate=rate if changes.rate is None else changes.rate,
        dividend_yield=dividend_yield if changes.dividend_yield is None else changes.dividend_yield,
    )


def _ahead(market: Market, points: Sequence[Dated], elapsed: float) -> tuple[Floats, list[Dated]]:
    """On the old curve: the time that is now today, then those of the points still to come."""
    start = elapsed if any(point.expiry for point in points) else 0.0
    times = market.maturities(points, "market").tolist()
    ahead = [(t, point) for t, point in zip(times, points, strict=True) if t > start + 1e-9]
    # Past the last point the curve is flat, so any one time stands for it.
    ahead = ahead or [(start + 1.0, Dated())]
    return np.array([start, *(t for t, _ in ahead)]), [point for _, point in ahead]


def _moved_forwards(
    market: Market, points: list[ForwardPoint], spot: float, elapsed: float
) -> list[ForwardPoint]:
    times, ahead = _ahead(market, points, elapsed)
    carry = market.carry(times)
    return [
        ForwardPoint.model_construct(
            expiry=point.expiry,
            maturity=float(times[place] - times[0]),
            forward=float(carry.forward[place] * (spot / carry.forward[0])),
            discount=float(carry.discount[place] / carry.discount[0]),
        )
        for place, point in enumerate(ahead, start=1)
    ]


def _moved_curve(market: Market, given: Yield | None, elapsed: float) -> Yield | None:
    if not isinstance(given, list):
        return given
    times = _ahead(market, given, elapsed)[0]
    levels = market.zero_curve(given, "market").at(times)[0]
    return _zero_points(times[1:] - times[0], levels[1:] - levels[0])


def _as_zero_curves(points: list[ForwardPoint], spot: float) -> tuple[Yield | None, Yield | None]:
    times, forward, discount = np.array([(p.maturity, p.forward, p.discount) for p in points]).T
    income = -np.log(discount * forward / spot)
    return _zero_points(times, -np.log(discount)), _zero_points(times, income)


def _zero_points(times: Floats, accumulated: Floats) -> list[CurvePoint]:
    return [
        CurvePoint.model_construct(maturity=t, value=level / t)
        for t, level in zip(times.tolist(), accumulated.tolist(), strict=True)
    ]
