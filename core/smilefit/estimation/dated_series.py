"""A series that comes with its dates: their order, and their spacing."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.notices import notice, with_notices
from smilefit.base.schema import instant
from smilefit.base.validation import validated
from smilefit.estimation.request import EstimationRequest
from smilefit.estimation.result import EstimationResult

R = TypeVar("R", bound=EstimationResult)

_TRADING_DAYS = 252
# The usual days between prices, and the periods a year that they stand for.
_SPACINGS = ((1, 1, _TRADING_DAYS), (6, 8, 52), (28, 33, 12), (88, 94, 4))


def estimate_dated(
    fields: dict[str, Any], field: str, dates: Sequence[date], run: Callable[[EstimationRequest], R]
) -> R:
    """`fields` are a request's, and `dates` those of its series `field`, in any order."""
    series = _oldest_first(fields[field], dates, field)
    fields, notices = fields | {field: list(series.values())}, []
    if field == "returns" and _is_newest_first(dates):
        message = (
            "the returns are dated newest first: if they are differences of prices in that order, "
            "each has the wrong sign, so give the prices instead"
        )
        notices.append(notice("returns_newest_first", message, field=field))
    if "periods_per_year" not in fields:
        periods = periods_a_year(list(series))
        if periods is not None and periods <= _TRADING_DAYS:
            fields["periods_per_year"] = periods
        else:
            spacing = "include weekends" if periods else "are not a day, week or month apart"
            message = (
                f"a year is taken as {_TRADING_DAYS} periods, but the dates {spacing}: give "
                f"periods_per_year{f'={periods}' if periods else ''}"
            )
            notices.append(
                notice("periods_per_year_assumed", message, field="periods_per_year", found=periods)
            )
    try:
        result = run(validated(EstimationRequest, fields))
    except InputError as error:
        # A place in the sorted series is not the caller's, so its date is named.
        days = {f"{field}[{place}]": day for place, day in enumerate(series)}
        if error.field not in days:
            raise
        message = f"on {days[error.field]}, in the series sorted by date: {error}"
        raise InputError(message, field=field, code=error.code) from None
    return with_notices(result, notices)


def _oldest_first(values: Sequence[Any], dates: Sequence[date], field: str) -> dict[date, Any]:
    """The values by date. A day without a value, as a holiday may be, is left out."""
    series: dict[date, Any] = {}
    for day, value in sorted(zip(dates, values, strict=True), key=lambda pair: instant(pair[0])):
        if value == value and series.setdefault(day, value) != value:
            raise InputError(
                f"{field} has two values for {day}, {series[day]} and {value}: keep one series, "
                "with one value for each date",
                field=field,
            )
    return series


def _is_newest_first(dates: Sequence[date]) -> bool:
    return len(dates) > 1 and all(instant(a) > instant(b) for a, b in pairwise(dates))


def periods_a_year(dates: Sequence[date]) -> int | None:
    """From dates in order; None unless they are daily, weekly, monthly or quarterly."""
    gaps = np.diff([day.toordinal() for day in dates])
    if not gaps.size:
        return None
    if np.mean(gaps == 1) > 0.95:
        return 365
    usual = np.median(gaps)
    fitting = (periods for least, most, periods in _SPACINGS if least <= usual <= most)
    return next(fitting, None) if gaps.min() > 0 else None
