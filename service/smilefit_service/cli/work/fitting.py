"""`smilefit calibrate` and `smilefit compare`."""

from pathlib import Path

from smilefit import InputError, QuoteSet
from smilefit.base.table_field import held_table
from smilefit.base.validation import validated
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, Quote
from smilefit.library.fitting import fitted, ranked
from smilefit.quotes import QuoteFileOptions, read_quote_file
from smilefit.quotes.results import how_it_was_read
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import (
    Body,
    FitFlags,
    MarketFlags,
    QuoteFileFlags,
    overridden,
    under,
)
from smilefit_service.cli.output import Output, check_writable, is_watched, remark

GIVE_MODEL = "give --model, such as heston or bates: `smilefit models` lists them"


def read_fit_file(
    path: Path, fit: FitFlags, market: MarketFlags, reading: QuoteFileFlags
) -> tuple[Body, QuoteSet | None]:
    """The fields of a request, and the quote set if they are from a file of quotes."""
    changes = prior_fields(fit.prior) | fit.fields()
    data = inputs.read_file(path)
    body = inputs.json_object(path, data)
    if inputs.is_result(body):
        raise InputError(f"{inputs.described(path)} is a result: give a quote file or a request")
    if body.keys() & {"model", "models", "quote_set"} or body.keys() >= {"market", "quotes"}:
        inputs.refuse_reading_flags(path, reading.fields().keys() - {"underlying"})
        return overridden(body | reading.fields(), changes | under("market", market.fields())), None
    options = validated(QuoteFileOptions, market.fields() | reading.fields())
    found = read_quote_file(data, inputs.name_of(path), options)
    remark(how_it_was_read(found))
    body = {
        "underlying": found.underlying,
        "market": found.market.model_dump(exclude_none=True),
        "quotes": held_table(found, "quotes", Quote),
    }
    return overridden(body, changes), found


def run_calibration(
    path: Path, body: Body, quotes: QuoteSet | None, report: Path | None, output: Output
) -> None:
    if body.get("model") is None:
        raise InputError(GIVE_MODEL)
    request = validated(CalibrationRequest, _without(body, "models", "rank_by"))
    check_writable(report, path)
    fit = fitted(request, quotes, is_watched(), inputs.name_of(path))
    # There is no history here to publish to.
    fit = fit.model_copy(update={"published": False})
    # Before printing, which ends the command if its reader has gone, as `head` does.
    if report:
        fit.report(report)
    output.show(fit, fit)


def run_comparison(
    path: Path, body: Body, quotes: QuoteSet | None, report: Path | None, output: Output
) -> None:
    request = validated(ComparisonRequest, {"models": "all"} | _without(body, "model"))
    check_writable(report, path)
    ranking = ranked(request, quotes, is_watched(), inputs.name_of(path))
    if report:
        ranking.report(report)
    output.show(ranking, ranking)


def prior_fields(path: Path | None) -> Body:
    if path is None:
        return {}
    saved = inputs.read_json_object(path)
    return {"regularization.prior": saved.get("params", saved)}


def _without(body: Body, *names: str) -> Body:
    return {name: value for name, value in body.items() if name not in names}
