"""`smilefit estimate`."""

from pathlib import Path

from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, EstimationResult, estimate
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body
from smilefit_service.cli.output import screen, tables
from smilefit_service.cli.output.report import check_writable, write_report
from smilefit_service.price_files import PriceFileOptions, read_series, what_was_read

_SIMPLER = {"kou": ["merton", "black_scholes"], "merton": ["black_scholes"]}
_FIGURES = ("intensity_up", "intensity_down", "drift", "expected_return", "total_vol")


def run_estimation(
    path: Path, fields: Body, reading: Body, as_json: bool, report: Path | None
) -> None:
    data = inputs.read_file(path)
    body = inputs.json_object(path, data)
    read: list[str] = []
    warnings: list[str] = []
    if _is_request(body):
        inputs.refuse_reading_flags(path, reading)
    else:
        body, read, warnings = _read_price_file(path, data, reading, fields.get("periods_per_year"))
    screen.remark(read)
    request = validated(EstimationRequest, body | fields)
    check_writable(report, path)
    with screen.progress_bar() as on_progress:
        result = estimate(request, on_progress)
    result = result.model_copy(update={"warnings": warnings + result.warnings})
    name = request.underlying or inputs.name_of(path)
    if report:
        write_report(report, f"{result.model} on {name}", result, read)
    if as_json:
        print(result.model_dump_json())
        return
    simpler = [
        request.model_copy(update={"model": each}) for each in _SIMPLER.get(result.model, ())
    ]
    _show(result, [estimate(other) for other in simpler], name)


def _is_request(body: Body) -> bool:
    """Data sites also call their list `prices`, but theirs holds records and not numbers."""
    series = body.get("prices", body.get("returns"))
    has_records = isinstance(series, list) and any(isinstance(row, list | dict) for row in series)
    is_alone = body.keys() <= EstimationRequest.model_fields.keys()
    return "model" in body or (series is not None and is_alone and not has_records)


def _read_price_file(
    path: Path, data: bytes, reading: Body, periods: float | None
) -> tuple[Body, list[str], list[str]]:
    """The request's fields, what was read and assumed, and the warnings."""
    options = validated(PriceFileOptions, reading)
    with inputs.naming_flags([*PriceFileOptions.model_fields, "periods_per_year"]):
        history, periods = read_series(data, inputs.name_of(path), options, periods)
    read = [inputs.in_flags(line, ["periods_per_year"]) for line in what_was_read(history)]
    return {"prices": history.prices, "periods_per_year": periods}, read, history.warnings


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
