"""A series of prices or returns, and the dates that may label it."""

from collections.abc import Callable
from datetime import date
from numbers import Real
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from smilefit.arguments import plain
from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, EstimationResult
from smilefit.estimation.dated_series import (
    estimate_dated,
)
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
        if isinstance(series, str | PathLike):
            raise InputError(
                f"{name} is {str(series)!r:.80}: give numbers, such as a column of a data frame. "
                "The command `smilefit estimate` reads a file",
                field=name,
            )
        fields[name] = plain(np.asarray(series) if hasattr(series, "iloc") else series)
    if periods_per_year is not None:
        fields["periods_per_year"] = plain(periods_per_year)
    name = "returns" if prices is None else "prices"
    if dates := _index_dates(given[name], name):
        return estimate_dated(fields, name, dates, run)
    return run(validated(EstimationRequest, fields))


def _one_column(series: Any) -> Any:
    if not (hasattr(series, "iloc") and series.ndim == 2):
        return series
    if series.shape[1] != 1:
        raise InputError(f"the frame has the columns {list(series)!r:.200}: give one of them")
    return series.iloc[:, 0]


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
    except InputError:
        message = f"the index of {name} reads with the day or the month first: convert it to dates"
        raise InputError(message, field=name) from None
    dates = [moment for moment in moments if moment]
    if dates and len(dates) < len(labels):
        raise InputError(
            f"the index of {name} has {labels[moments.index(None)]!r:.60} among its dates: "
            "give that row a date, or leave it out",
            field=name,
        )
    return dates
