"""`smilefit estimate`."""

from pathlib import Path

from smilefit.base.notices import Notice
from smilefit.base.validation import validated
from smilefit.display.progress import watching
from smilefit.display.result import Source, sourced
from smilefit.estimation import EstimationRequest, estimate
from smilefit.estimation.result import beside
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body
from smilefit_service.cli.output import Output, check_writable, is_watched, remark
from smilefit_service.price_files import PriceFileOptions, read_series, what_was_read

_SIMPLER = {"kou": ["merton", "black_scholes"], "merton": ["black_scholes"]}


def run_estimation(
    path: Path, fields: Body, reading: Body, report: Path | None, output: Output
) -> None:
    data, name = inputs.read_file(path), inputs.name_of(path)
    body, read, notices = inputs.json_object(path, data), list[str](), list[Notice]()
    if _is_request(body):
        inputs.refuse_reading_flags(path, reading)
    else:
        options = validated(PriceFileOptions, reading)
        history, periods = read_series(data, name, options, fields.get("periods_per_year"))
        body = {"prices": history.prices, "periods_per_year": periods}
        read, notices = what_was_read(history), history.notices
    remark(read)
    request = validated(EstimationRequest, body | fields)
    check_writable(report, path)
    with watching(is_watched()) as on_progress:
        result = estimate(request, on_progress)
    result = sourced(result, Source(request.underlying or name, tuple(read)), notices)
    if report:
        result.report(report)
    models = () if output.as_json else _SIMPLER.get(result.model, ())
    simpler = [estimate(request.model_copy(update={"model": model})) for model in models]
    output.show(result, beside(result, simpler))


def _is_request(body: Body) -> bool:
    """Data sites also call their list `prices`, but theirs holds records and not numbers."""
    series = body.get("prices", body.get("returns"))
    has_records = isinstance(series, list) and any(isinstance(row, list | dict) for row in series)
    is_alone = body.keys() <= EstimationRequest.model_fields.keys()
    return "model" in body or (series is not None and is_alone and not has_records)
