"""The market of a stored fit, with a caller's changes.

A new spot moves the forwards, with the rates and the cash dividends held. Under a new valuation
date, dividends and curves given by dates stay on their dates, and a curve given by maturities keeps
its shape by maturity. Bare dates keep the fit's times of day.
"""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.schema import instant
from smilefit.market.curve import Curve
from smilefit.market.dates import YEAR, Dated, is_dated, latest_by, year_fraction
from smilefit.market.dividends import Dividend, RolledDividend
from smilefit.market.forward_curve import Drops
from smilefit.market.market import CurvePoint, ForwardPoint, Market, PartialMarket, Yield


class _MovedMarket(Market):
    """Knows at what times options expire, also once the forwards that said so are gone."""

    expiry_times: list[datetime]

    @cached_property
    def timed_expiries(self) -> list[datetime]:
        return self.expiry_times


def moved(market: Market, changes: PartialMarket) -> Market:
    spot, today = changes.spot or market.spot, _new_valuation_date(market, changes.valuation_date)
    dividends = _moved_dividends(market, today) if changes.dividends is None else changes.dividends
    later = partial(_MovedMarket, spot=spot, valuation_date=today, dividends=dividends)
    if changes.forwards:
        own_times = Market(spot=spot, forwards=changes.forwards).timed_expiries
        return later(expiry_times=own_times or market.timed_expiries, forwards=changes.forwards)
    later = partial(later, expiry_times=market.timed_expiries)
    if market.forwards:
        dues = points_ahead(market, market.forwards, today)
        rate, dividend_yield = _zero_curves(market, *dues)
        # Forwards that were given without dividends hold them already, so they stay.
        net_of = dividends if market.dividends else None
        by_curves = later(rate=rate, dividend_yield=dividend_yield, dividends=net_of)
        current = later(forwards=_forward_points(by_curves, dues[1]))
        if changes.rate is None and changes.dividend_yield is None:
            return current
        rate, dividend_yield = _zero_curves(current, *points_ahead(current, dues[1], today))
    else:
        rate = _moved_curve(market, market.rate, today)
        dividend_yield = _moved_curve(market, market.dividend_yield, today)
    return later(
        rate=rate if changes.rate is None else changes.rate,
        dividend_yield=dividend_yield if changes.dividend_yield is None else changes.dividend_yield,
    )


def dividends_passed(market: Market, today: date | None) -> float:
    """The amount that goes ex between the market's valuation date and another, either way."""
    return float(abs(market.drops().amounts.sum() - _drops_from(market, today).amounts.sum()))


def _drops_from(market: Market, today: date | None) -> Drops:
    fitted = market.valuation_date
    return market.drops(year_fraction(fitted, today) if fitted and today else 0.0)


def _moved_dividends(market: Market, today: date | None) -> list[Dividend]:
    """Those still to come, each at the moments that it had in the fit."""
    rows = np.transpose(_drops_from(market, today)).tolist()
    return [RolledDividend.model_construct(maturity=t, amount=a, lead=lead) for t, a, lead in rows]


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


def _forward_points(market: Market, dues: Sequence[Dated]) -> list[ForwardPoint]:
    carry = market.carry(market.maturities(dues, "market"))
    rows = zip(dues, carry.forward.tolist(), carry.discount.tolist(), strict=True)
    return [ForwardPoint.model_construct(**vars(due), forward=f, discount=d) for due, f, d in rows]


def _moved_curve(market: Market, given: Yield | None, today: date | None) -> Yield | None:
    if not isinstance(given, list):
        return given
    return _zero_points(market.zero_curve(given, "market"), *points_ahead(market, given, today))


def _zero_curves(market: Market, times: Floats, dues: Sequence[Dated]) -> list[Yield | None]:
    """The rate and the dividend yield."""
    curve = market.forward_curve()
    return [_zero_points(each, times, dues) for each in (curve.interest, curve.income)]


def _zero_points(curve: Curve, times: Floats, dues: Sequence[Dated]) -> list[CurvePoint]:
    """From the first of the times to each of the others."""
    start, *levels = curve.at(times)[0].tolist()
    return [
        CurvePoint.model_construct(**vars(due), value=(level - start) / due.maturity)
        for due, level in zip(dues, levels, strict=True)
    ]
