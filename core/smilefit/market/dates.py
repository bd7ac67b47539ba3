"""Dates, tenors, and the years that they stand for."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.base.schema import Moment, Request, instant

YEAR = timedelta(days=365)
MINUTE = 1 / (365 * 24 * 60)
USUAL_CLOSE = time(16)
_TENOR = re.compile(
    r"(\d{1,5}(?:[.,]\d+)?)[- ]?(d|days?|w|wks?|weeks?|m|mo|mths?|months?|y|yrs?|years?)", re.I
)
_YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}


def tenor_years(given: object) -> float | None:
    """Years in a tenor such as 1W, 3M or 2 years; None for anything else."""
    text = given.strip() if isinstance(given, str) else ""
    if text.upper() in ("ON", "O/N"):
        return _YEARS_IN["d"]
    match = _TENOR.fullmatch(text)
    return float(match[1].replace(",", ".")) * _YEARS_IN[match[2][0].lower()] if match else None


def _in_years(given: object) -> object:
    if not isinstance(given, str):
        return given
    if (years := tenor_years(given)) is None:
        raise InputError(
            f"{given[:80]!r} is no tenor: write one as '3M', or give years as a number"
        )
    return years


Years = Annotated[float, Field(strict=True, ge=0, le=MAX_MATURITY)]
_TENOR_SCHEMA = {"type": "string", "description": "A tenor", "examples": ["7D", "2W", "3M", "1Y"]}
Tenor = Annotated[Years, BeforeValidator(_in_years), WithJsonSchema(_TENOR_SCHEMA)]
# Either, held as years.
Maturity = Annotated[Years, BeforeValidator(_in_years, json_schema_input_type=Years | Tenor)]


def year_fraction(start: date, end: date) -> float:
    """Actual/365, with fractions of a day kept."""
    return (instant(end) - instant(start)) / YEAR


def day_of(moment: date) -> date:
    """The date in the moment's own zone."""
    return moment.date() if isinstance(moment, datetime) else moment


def timed(expiries: Iterable[date | None]) -> list[datetime]:
    """The expiries in order, if each has a time of day."""
    given = set(filter(None, expiries))
    found = [expiry for expiry in given if isinstance(expiry, datetime)]
    return sorted(found, key=instant) if len(found) == len(given) else []


def latest_by(moments: Sequence[datetime], day: date) -> datetime:
    """Of moments in order, the last on that day or before it; or else the first."""
    return moments[max(bisect_right(moments, day, key=datetime.date) - 1, 0)]


class Dated(Request):
    """Something that falls due, after `maturity` years or at `expiry`."""

    maturity: Maturity | None = Field(None, description="Years from now, or a tenor such as 3M")
    expiry: Moment | None = Field(
        None, description="ISO date or time, counted Actual/365 from the market's valuation_date"
    )


def is_dated(points: Sequence[Dated]) -> bool:
    """Whether a curve stays on its dates as time passes. One date pins all its points."""
    return any(point.expiry for point in points)
