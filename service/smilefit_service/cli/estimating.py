"""`smilefit estimate`."""

from datetime import date
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.base.schema import Moment, Request
from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, EstimationResult, estimate
from smilefit.estimation.dated_series import periods_a_year
from smilefit.quotes import read_price_history
from smilefit.quotes.request import DateOrder, DecimalMark
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body
from smilefit_service.cli.output import screen, tables

_SIMPLER = {"kou": ["merton", "black_scholes"], "merton": ["black_scholes"]}
_FIGURES = ("intensity_up", "intensity_down", "drift", "expected_return", "total_vol")


class _PriceFileOptions(Request):
    start: Moment | None = None
    end: Moment | None = None
    column: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    sheet: str | None = None


def run_estimation(path: Path, fields: Body, reading: Body, as_json: bool) -> None:
    data = inputs.read_file(path)
    body = inputs.json_object(path, data)
    warnings: list[str] = []
    if _is_request(body):
        inputs.refuse_reading_flags(path, reading)
    else:
        body, warnings = _read_price_file(path, data, reading, fields.get("periods_per_year"))
    request = validated(EstimationRequest, body | fields)
    with screen.progress_bar() as on_progress:
        result = estimate(request, on_progress)
    result = result.model_copy(update={"warnings": warnings + result.warnings})
    if as_json:
        print(result.model_dump_json())
        return
    simpler = [
        request.model_copy(update={"model": name}) for name in _SIMPLER.get(result.model, ())
    ]
    _show(result, [estimate(other) for other in simpler], request.underlying or path.name)


def _is_request(body: Body) -> bool:
    """Data sites also call their list `prices`, but theirs holds records and not numbers."""
    series = body.get("prices", body.get("returns"))
    has_records = isinstance(series, list) and any(isinstance(row, list | dict) for row in series)
    is_alone = body.keys() <= EstimationRequest.model_fields.keys()
    return "model" in body or (series is not None and is_alone and not has_records)


def _read_price_file(
    path: Path, data: bytes, reading: Body, periods: float | None
) -> tuple[Body, list[str]]:
    options = validated(_PriceFileOptions, reading)
    with inputs.naming_flags(_PriceFileOptions.model_fields):
        history = read_price_history(data, path.name, **dict(options))
    dates, assumptions = history.dates, list(history.assumptions)
    if periods is None:
        periods = _periods_per_year(dates) if dates else 252
        assumptions.append(f"A year has {periods} periods; --periods-per-year changes that")
    span = f" from {dates[0]} to {dates[-1]}" if dates else ""
    screen.remark([f"Read {len(history.prices):,} prices{span}"])
    screen.remark(f"Assumed: {assumption}" for assumption in assumptions)
    # The reader asks for the periods of a series that is not daily, and they are settled now.
    warnings = [warning for warning in history.warnings if "periods_per_year" not in warning]
    return {"prices": history.prices, "periods_per_year": periods}, warnings


def _periods_per_year(dates: list[date]) -> int:
    if periods := periods_a_year(dates):
        return periods
    raise InputError(
        "the prices are not daily, weekly, monthly or quarterly: give --periods-per-year, the "
        "number of them in a year"
    )


def _show(result: EstimationResult, simpler: list[EstimationResult], name: str) -> None:
    screen.heading(
        f"{result.model} on {name}",
        f"{result.observations:,} returns, {result.periods_per_year:g} a year",
    )
    figures = {each: value for each in _FIGURES if (value := getattr(result, each)) is not None}
    meanings = {each: EstimationResult.model_fields[each].description or "" for each in figures}
    tables.show_parameters(result.model, result.params | figures, result.uncertainty, meanings)
    screen.table(
        ["Model", ">Log-likelihood", ">AIC", ">BIC"],
        [
            [each.model, f"{each.log_likelihood:.2f}", f"{each.aic:.2f}", f"{each.bic:.2f}"]
            for each in (result, *simpler)
        ],
    )
    screen.warn(result.warnings)
