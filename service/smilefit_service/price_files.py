"""A file of prices as the series of an estimation, for the terminal and the service alike."""

from datetime import date

from pydantic import Field

from smilefit.base.errors import InputError
from smilefit.base.notices import noticed
from smilefit.base.schema import Moment, Request
from smilefit.estimation.dated_series import periods_a_year
from smilefit.quotes import read_price_history
from smilefit.quotes.profiles import DateOrder, DecimalMark
from smilefit.quotes.results import PriceHistory

_TRADING_DAYS = 252


class PriceFileOptions(Request):
    start: Moment | None = Field(None, description="The first day to use")
    end: Moment | None = Field(None, description="The last day to use")
    column: str | None = Field(None, description="The header of the prices")
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    sheet: str | None = None


def read_series(
    data: bytes, filename: str, options: PriceFileOptions, periods: float | None
) -> tuple[PriceHistory, float]:
    """The prices, and how many there are to a year: `periods`, or else what the dates say."""
    reading = {name: getattr(options, name) for name in PriceFileOptions.model_fields}
    history = read_price_history(data, filename, **reading)
    assumptions = list(history.assumptions)
    if periods is None:
        periods = _periods_per_year(history.dates) if history.dates else _TRADING_DAYS
        assumptions.append(f"A year has {periods} periods; periods_per_year changes that")
    # The reader asks for the periods of a series that is not daily, and they are settled now.
    notices = noticed(each for each in history.notices if each.field != "periods_per_year")
    return history.model_copy(update={"assumptions": assumptions, **notices}), periods


def what_was_read(history: PriceHistory) -> list[str]:
    span = f" from {history.dates[0]} to {history.dates[-1]}" if history.dates else ""
    assumed = [f"Assumed: {assumption}" for assumption in history.assumptions]
    return [f"Read {len(history.prices):,} prices{span}", *assumed]


def _periods_per_year(dates: list[date]) -> int:
    if periods := periods_a_year(dates):
        return periods
    raise InputError(
        "the prices are not daily, weekly, monthly or quarterly: give periods_per_year, the "
        "number of them in a year",
        field="periods_per_year",
        code="missing_field",
    )
