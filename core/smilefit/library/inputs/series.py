"""A series of prices or returns, and the dates that may label it."""

from collections.abc import Callable, Sequence
from datetime import date
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, EstimationResult
from smilefit.estimation.dated_series import (
    _TRADING_DAYS,
    _is_newest_first,
    _oldest_first,
    periods_a_year,
)
from smilefit.library.arguments import plain
from smilefit.quotes.cells.dates import DateReader
from smilefit.quotes.messages import AuditTrail

R = TypeVar("R", bound=EstimationResult)


def estimate_series(
    run: Callable[[EstimationRequest], R],
    model: str,
    prices: Any,
    returns: Any,
    periods_per_year: float | None,
) -> R:
    """`run` estimates, here or on a service."""
    given = {"prices": _one_column(prices), "returns": _one_column(returns)}
    fields: dict[str, Any] = {"model": model}
    for name, series in given.items():
        fields[name] = plain(np.asarray(series) if hasattr(series, "iloc") else series)
    if periods_per_year is not None:
        fields["periods_per_year"] = plain(periods_per_year)
    name = "returns" if prices is None else "prices"
    if dates := _index_dates(given[name], name):
        return _estimate_dated(run, fields, name, dates)
    return run(validated(EstimationRequest, fields))


def _one_column(series: Any) -> Any:
    if not (hasattr(series, "iloc") and series.ndim == 2):
        return series
    if series.shape[1] != 1:
        raise InputError(f"the frame has the columns {list(series)!r:.200}: give one of them")
    return series.iloc[:, 0]


def _estimate_dated(
    run: Callable[[EstimationRequest], R], fields: dict[str, Any], field: str, dates: Sequence[date]
) -> R:
    """`fields` are a request's, and `dates` those of its series `field`, in any order."""
    series = _oldest_first(fields[field], dates, field)
    fields, warnings = fields | {field: list(series.values())}, []
    if field == "returns" and _is_newest_first(dates):
        warnings.append(
            "the returns are dated newest first: if they are differences of prices in that order, "
            "each has the wrong sign, so give the prices instead"
        )
    if "periods_per_year" not in fields:
        periods = periods_a_year(list(series))
        if periods is not None and periods <= _TRADING_DAYS:
            fields["periods_per_year"] = periods
        else:
            spacing = "include weekends" if periods else "are not a day, week or month apart"
            warnings.append(
                f"a year is taken as {_TRADING_DAYS} periods, but the dates {spacing}: give "
                f"periods_per_year{f'={periods}' if periods else ''}"
            )
    try:
        result = run(validated(EstimationRequest, fields))
    except InputError as error:
        # A place in the sorted series is not the caller's, so its date is named.
        days = {f"{field}[{place}]": day for place, day in enumerate(series)}
        if error.field not in days:
            raise
        message = str(error).replace(error.field, f"{field}[{days[error.field]}]")
        raise InputError(message, field=field) from None
    return result.model_copy(update={"warnings": warnings + result.warnings})


def _index_dates(series: Any, name: str) -> list[date] | None:
    """The dates that label a series such as pandas's, be they objects or text; None if others."""
    index = getattr(series, "index", None)
    if index is None or callable(index) or np.ndim(series) != 1:
        return None
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    labels = [str(label) for label in index]
    if all(isinstance(label, date) and label == label for label in index):
        return list(index)
    # Row numbers would pass for a spreadsheet's dates, but 20240117 is no row number.
    if all(isinstance(label, Real) and label < 1e7 for label in index):
        return None
    try:
        moments = DateReader(labels, None, AuditTrail()).column(labels)
    except InputError as error:
        cause = str(error).partition(". Give")[0]
        raise InputError(f"{name}: {cause}. Convert the index to dates", field=name) from None
    dates = [moment for moment in moments if moment]
    if dates and len(dates) < len(labels):
        raise InputError(
            f"the index of {name} has {labels[moments.index(None)]!r:.60} among its dates: "
            "give that row a date, or leave it out",
            field=name,
        )
    return dates
