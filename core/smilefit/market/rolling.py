"""The market of a stored fit, with a caller's changes.

A new spot scales the forwards. Under a new valuation date, a curve given by dates stays on those
dates, as a dividend does, and a curve given by maturities keeps its shape by maturity. Bare dates
keep the fit's times of day.
"""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.schema import instant
from smilefit.market import (
    YEAR,
    CurvePoint,
    Dated,
    ForwardPoint,
    Market,
    PartialMarket,
    Yield,
    is_dated,
    latest_by,
    year_fraction,
)


class _MovedMarket(Market):
    """Knows at what times options expire, also once the forwards that said so are gone."""

    expiry_times: list[datetime]

    @cached_property
    def timed_expiries(self) -> list[datetime]:
        return self.expiry_times


def moved(market: Market, changes: PartialMarket) -> Market:
    spot, today = changes.spot or market.spot, _new_valuation_date(market, changes.valuation_date)
    later = partial(_MovedMarket, spot=spot, valuation_date=today)
    if changes.forwards:
        own_times = Market(spot=spot, forwards=changes.forwards).timed_expiries
        return later(expiry_times=own_times or market.timed_expiries, forwards=changes.forwards)
    if market.forwards:
        forwards = _moved_forwards(market, market.forwards, spot, today)
        if changes.rate is None and changes.dividend_yield is None:
            return later(expiry_times=market.timed_expiries, forwards=forwards)
        rate, dividend_yield = _as_zero_curves(forwards, spot)
    else:
        rate = _moved_curve(market, market.rate, today)
        dividend_yield = _moved_curve(market, market.dividend_yield, today)
    return later(
        expiry_times=market.timed_expiries,
        rate=rate if changes.rate is None else changes.rate,
        dividend_yield=dividend_yield if changes.dividend_yield is None else changes.dividend_yield,
    )


def _new_valuation_date(market: Market, asked: date | None) -> date | None:
    fitted = market.valuation_date
    if asked is None or isinstance(asked, datetime) or not isinstance(fitted, datetime):
        return asked or fitted
    # Where the fit is on the exchange's clock, its expiries show when summer time starts or ends.
    clock = [fitted]
    if any(expiry.utcoffset() == fitted.utcoffset() for expiry in market.timed_expiries):
        clock += market.timed_expiries
    return datetime.combine(asked, fitted.time(), latest_by(clock, asked).tzinfo)


def points_ahead(
    market: Market, points: Sequence[Dated], today: date | None
) -> tuple[Floats, list[Dated]]:
    """The points still to come, and their times on the old curve after that of the new today."""
    origin = market.valuation_date if is_dated(points) else None
    start = year_fraction(origin, today) if origin and today else 0.0
    times = market.maturities(points, "market").tolist()
    ahead = [(t, point.expiry) for t, point in zip(times, points, strict=True) if t > start + 1e-9]
    # Past the last point the curve is flat, so any one time stands for it.
    ahead = ahead or [(start + 1.0, None)]
    dues = [
        Dated.model_construct(
            maturity=t - start, expiry=expiry or (origin and instant(origin) + t * YEAR)
        )
        for t, expiry in ahead
    ]
    return np.array([start, *(t for t, _ in ahead)]), dues


def _moved_forwards(
    market: Market, points: list[ForwardPoint], spot: float, today: date | None
) -> list[ForwardPoint]:
    times, dues = points_ahead(market, points, today)
    carry = market.carry(times)
    return [
        ForwardPoint.model_construct(
            expiry=due.expiry,
            maturity=due.maturity,
            forward=float(carry.forward[place] * (spot / carry.forward[0])),
            discount=float(carry.discount[place] / carry.discount[0]),
        )
        for place, due in enumerate(dues, start=1)
    ]


def _moved_curve(market: Market, given: Yield | None, today: date | None) -> Yield | None:
    if not isinstance(given, list):
        return given
    times, dues = points_ahead(market, given, today)
    levels = market.zero_curve(given, "market").at(times)[0]
    return _zero_points(dues, levels[1:] - levels[0])


def _as_zero_curves(points: list[ForwardPoint], spot: float) -> tuple[Yield | None, Yield | None]:
    forward, discount = np.array([(point.forward, point.discount) for point in points]).T
    income = -np.log(discount * forward / spot)
    return _zero_points(points, -np.log(discount)), _zero_points(points, income)


def _zero_points(dues: Sequence[Dated], accumulated: Floats) -> list[CurvePoint]:
    return [
        CurvePoint.model_construct(
            expiry=due.expiry, maturity=due.maturity, value=level / due.maturity
        )
        for due, level in zip(dues, accumulated.tolist(), strict=True)
    ]
