"""Dates, and the years between them."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import Field

from smilefit.base.limits import MAX_MATURITY
from smilefit.base.schema import Moment, Request, instant

YEAR = timedelta(days=365)


def year_fraction(start: date, end: date) -> float:
    """Actual/365, with fractions of a day kept."""
    return (instant(end) - instant(start)) / YEAR


def day_of(moment: date) -> date:
    """The date in the moment's own zone."""
    return moment.date() if isinstance(moment, datetime) else moment


def latest_by(moments: Sequence[datetime], day: date) -> datetime:
    """Of moments in order, the last on that day or before it; or else the first."""
    return moments[max(bisect_right(moments, day, key=datetime.date) - 1, 0)]


class Dated(Request):
    """Something that falls due, after `maturity` years or at `expiry`."""

    maturity: Annotated[float, Field(strict=True, ge=0, le=MAX_MATURITY)] | None = Field(
        None, description="Years from now"
    )
    expiry: Moment | None = Field(
        None, description="ISO date or time, counted Actual/365 from the market's valuation_date"
    )


def is_dated(points: Sequence[Dated]) -> bool:
    """Whether a curve stays on its dates as time passes. One date pins all its points."""
    return any(point.expiry for point in points)
