"""`smilefit calibrate` and `smilefit compare`."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from smilefit.base.errors import InputError
from smilefit.base.table_field import held_table
from smilefit.base.validation import validated
from smilefit.calibration.comparison import compare
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, Quote
from smilefit.calibration.result import CalibrationResult, RankedFit
from smilefit.calibration.run import calibrate
from smilefit.library.results import rankings
from smilefit.quotes import QuoteFileOptions, read_quote_file
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, FitFlags, MarketFlags, QuoteFileFlags, overridden
from smilefit_service.cli.output import screen, tables
from smilefit_service.cli.output.report import check_writable, write_report

Fitted = TypeVar("Fitted", CalibrationResult, RankedFit)


@dataclass(frozen=True)
class FitFile:
    """The fields of a request, and what the reader had to say if they came from a quote file."""

    path: Path
    body: Body
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def without(self, *names: str) -> Body:
        return {name: value for name, value in self.body.items() if name not in names}

    def warned(self, fit: Fitted) -> Fitted:
        return fit.model_copy(update={"warnings": [*self.warnings, *fit.warnings]})


def read_fit_file(
    path: Path, fit: FitFlags, market: MarketFlags, reading: QuoteFileFlags
) -> FitFile:
    changes = prior_fields(fit.prior) | fit.fields()
    data = inputs.read_file(path)
    body = inputs.json_object(path, data)
    if inputs.is_saved_fit(body) or "ranking" in body:
        raise InputError(f"{inputs.described(path)} is a result: give a quote file or a request")
    if body.keys() & {"model", "models", "quote_set"} or body.keys() >= {"market", "quotes"}:
        inputs.refuse_reading_flags(path, reading.fields().keys() - {"underlying"})
        file = FitFile(path, body | reading.fields())
        changes |= {f"market.{name}": value for name, value in market.fields().items()}
    else:
        file = _read_quote_file(path, data, market.fields() | reading.fields())
    return replace(file, body=overridden(file.body, changes))


def run_calibration(file: FitFile, model: str | None, as_json: bool, report: Path | None) -> None:
    model = model or file.body.get("model")
    if model is None:
        raise InputError("give --model, such as heston or bates: `smilefit models` lists them")
    request = validated(CalibrationRequest, file.without("models", "rank_by") | {"model": model})
    check_writable(report, file.path)
    screen.remark(file.reading)
    with screen.progress_bar() as on_progress:
        result = file.warned(calibrate(request, on_progress))
    # There is no history here to publish to.
    result = result.model_copy(update={"published": False})
    name = request.underlying or inputs.name_of(file.path)
    # Before printing, which ends the command if its reader has gone, as `head` does.
    if report:
        write_report(report, f"{result.model} on {name}", result, file.reading)
    if as_json:
        print(result.model_dump_json())
    else:
        tables.show_calibration(result, name)


def run_comparison(file: FitFile, choice: Body, as_json: bool, report: Path | None) -> None:
    request = validated(ComparisonRequest, {"models": "all"} | file.without("model") | choice)
    check_writable(report, file.path)
    screen.remark(file.reading)
    with screen.progress_bar() as on_progress:
        result = compare(request, on_progress, rankings.RankedFit.of)
    result = result.model_copy(update={"ranking": [file.warned(fit) for fit in result.ranking]})
    name = request.underlying or inputs.name_of(file.path)
    if report:
        write_report(report, f"Models on {name}", result, file.reading)
    if as_json:
        # With each entry whole, so that the file can be priced from and drawn.
        print(rankings.ComparisonResult.of(result).model_dump_json())
    else:
        tables.show_comparison(result, name)


def _read_quote_file(path: Path, data: bytes, fields: Body) -> FitFile:
    options = validated(QuoteFileOptions, fields)
    with inputs.naming_flags(QuoteFileOptions.model_fields):
        found = read_quote_file(data, inputs.name_of(path), options)
    worded = partial(inputs.in_flags, fields=QuoteFileOptions.model_fields)
    reading = [
        f"Read {found.read:,} options and kept {found.kept:,}",
        inputs.columns_understood(found.columns),
        *(f"Dropped {count:,}: {reason}" for reason, count in found.excluded.items()),
        *(f"Assumed: {worded(assumption)}" for assumption in found.assumptions),
    ]
    body = {
        "underlying": found.underlying,
        "market": found.market.model_dump(exclude_none=True),
        "quotes": held_table(found, "quotes", Quote),
    }
    return FitFile(path, body, reading, list(map(worded, found.warnings)))


def prior_fields(path: Path | None) -> Body:
    if path is None:
        return {}
    saved = inputs.read_json_object(path)
    return {"regularization.prior": saved.get("params", saved)}
