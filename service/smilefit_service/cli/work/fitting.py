"""`smilefit mark`, `smilefit calibrate` and `smilefit compare`."""

from pathlib import Path

from smilefit import CalibrationResult, InputError, QuoteSet
from smilefit.base.table_field import held_table
from smilefit.base.validation import validated
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, Quote
from smilefit.library.fitting import fitted, ranked
from smilefit.library.inputs.marking import with_every_expiry
from smilefit.pricing.vol_table import VolTableRequest
from smilefit.quotes import QuoteFileOptions, read_quote_file
from smilefit.quotes.results import how_it_was_read
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import (
    Body,
    FitFlags,
    MarketFlags,
    QuoteFileFlags,
    given,
    overridden,
    under,
)
from smilefit_service.cli.output import Output, check_writable, is_watched, remark

# Where to write the marked volatilities, and by what.
Table = tuple[Path, str]
GIVE_MODEL = "give --model, such as heston or bates: `smilefit models` lists them"


def read_fit_file(
    path: Path, fit: FitFlags, market: MarketFlags, reading: QuoteFileFlags, for_marks: bool = False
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
    fields = market.fields() | reading.fields()
    options = validated(QuoteFileOptions, with_every_expiry(fields) if for_marks else fields)
    found = read_quote_file(data, inputs.name_of(path), options)
    remark(how_it_was_read(found))
    body = {
        "underlying": found.underlying,
        "market": found.market.model_dump(exclude_none=True),
        "quotes": held_table(found, "quotes", Quote),
    }
    return overridden(body, changes), found


def table_to_write(path: Path | None, by: str | None, source: Path) -> Table | None:
    if by and not path:
        raise InputError("--by says how to write the surface: give --surface FILE")
    check_writable(path, source, "--surface")
    return (path, validated(VolTableRequest, given({"by": by})).by) if path else None


def run_calibration(
    path: Path,
    body: Body,
    quotes: QuoteSet | None,
    report: Path | None,
    output: Output,
    initial: Path | None = None,
    table: Table | None = None,
) -> None:
    earlier = initial and inputs.saved_fits(initial, inputs.read_json_object(initial))
    if isinstance(earlier, CalibrationResult):
        body = {"model": earlier.model} | body | {"initial": earlier.params}
    elif earlier:
        raise InputError(f"{initial} is not a calibration", field="initial")
    if body.get("model") is None and not body.get("marks"):
        raise InputError(GIVE_MODEL)
    request = validated(CalibrationRequest, _without(body, "models", "rank_by"))
    request = request.remarking(getattr(earlier, "marks", None))
    check_writable(report, path)
    fit = fitted(request, quotes, is_watched(), inputs.name_of(path))
    # There is no history here to publish to.
    fit = fit.model_copy(update={"published": False})
    # Before printing, which ends the command if its reader has gone, as `head` does.
    if report:
        fit.report(report)
    if table:
        table[0].write_text(fit.surface(table[1]).to_csv(), newline="")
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
