"""Estimates from a series of prices or returns."""

from datetime import date
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smilefit import estimation
from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.estimation.dated_series import estimate_dated
from smilefit.library.arguments import plain
from smilefit.quotes.cells.dates import DateReader
from smilefit.quotes.messages import AuditTrail


def estimate(
    model: str,
    *,
    prices: ArrayLike | None = None,
    returns: ArrayLike | None = None,
    periods_per_year: float | None = None,
) -> estimation.EstimationResult:
    """Maximum likelihood from prices, oldest first, or from log returns.

    A series with an index of dates may be in any order. A year has 252 periods, unless those dates
    are weekly, monthly or quarterly.
    """
    fields = plain({"model": model, "prices": prices, "returns": returns})
    if periods_per_year is not None:
        fields["periods_per_year"] = plain(periods_per_year)
    name, series = ("returns", returns) if prices is None else ("prices", prices)
    if dates := _index_dates(series, name):
        return estimate_dated(fields, name, dates)
    return estimation.estimate(validated(estimation.EstimationRequest, fields))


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
