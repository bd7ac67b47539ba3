"""Reading quotes, and fitting models to them."""

from collections.abc import Sequence
from typing import Unpack

from smilefit.arguments import MarketLike, plain
from smilefit.base.notices import Notice
from smilefit.base.validation import validated
from smilefit.calibration import comparison
from smilefit.calibration.request import MODEL_UNDER_MARKS, CalibrationRequest, ComparisonRequest
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.calibration.run import calibrate as run_calibration
from smilefit.display.progress import ShowProgress, watching
from smilefit.display.result import S, Source, sourced
from smilefit.library.inputs.files import QuoteSource, content_and_name, is_table, with_profile
from smilefit.library.inputs.keywords import (
    CalibrationControls,
    ComparisonControls,
    MarkingFields,
    ReadingOptions,
    spelled_out,
)
from smilefit.library.inputs.marking import to_mark
from smilefit.library.inputs.surfaces import Quotes, fit_fields, surface_fields
from smilefit.quotes import QuoteFileOptions, QuoteSet, read_quote_file
from smilefit.quotes.reader import QuoteFile
from smilefit.quotes.results import how_it_was_read


@spelled_out(QuoteFileOptions)
def read_quotes(path: QuoteSource, **options: Unpack[ReadingOptions]) -> QuoteSet:
    """Read and clean raw quotes. `options` are the fields of POST /v1/quote-sets.

    `path` may also be a file's bytes, an open file, a data frame, records, or columns by name.
    """
    checked = validated(QuoteFileOptions, with_profile(plain(options)))
    if is_table(path):
        return QuoteFile.of_table(path, checked).read()
    return read_quote_file(*content_and_name(path), checked)


@spelled_out(CalibrationRequest)
def calibrate(
    model: str,
    quotes: Quotes,
    market: MarketLike | None = None,
    *,
    progress: ShowProgress = False,
    **controls: Unpack[CalibrationControls],
) -> CalibrationResult:
    """Fit one model. `controls` are the optional fields of POST /v1/calibrations.

    `initial` may also be an earlier fit.
    """
    earlier = controls.get("initial")
    fields = fit_fields({"model": model, **controls}) | surface_fields(quotes, market)
    request = validated(CalibrationRequest, fields)
    return fitted(request.remarking(getattr(earlier, "marks", None)), quotes, progress)


@spelled_out(CalibrationRequest, QuoteFileOptions)
def mark(
    quotes: QuoteSource | QuoteSet,
    market: MarketLike | None = None,
    *,
    model: str = MODEL_UNDER_MARKS,
    progress: ShowProgress = False,
    **fields: Unpack[MarkingFields],
) -> CalibrationResult:
    """Mark a market: fit a surface inside its spreads and free of arbitrage, over a small model.

    Without a `market`, raw quotes are read as by `read_quotes`, with every live expiry. `fields`
    are those of `read_quotes` and of `calibrate`. With `initial`, an earlier fit, it re-marks.
    """
    read, market, controls = to_mark(read_quotes, quotes, market, fields)
    return calibrate(model, read, market, progress=progress, **controls)


@spelled_out(ComparisonRequest)
def compare(
    models: Sequence[str] | str,
    quotes: Quotes,
    market: MarketLike | None = None,
    *,
    progress: ShowProgress = False,
    **controls: Unpack[ComparisonControls],
) -> ComparisonResult:
    """Fit several models, or "all", and rank them."""
    fields = fit_fields({"models": models, **controls}) | surface_fields(quotes, market)
    return ranked(validated(ComparisonRequest, fields), quotes, progress)


def fitted(
    request: CalibrationRequest, quotes: object, progress: ShowProgress, name: str | None = None
) -> CalibrationResult:
    with watching(progress) as on_progress:
        return with_source(run_calibration(request, on_progress), request.underlying, quotes, name)


def ranked(
    request: ComparisonRequest, quotes: object, progress: ShowProgress, name: str | None = None
) -> ComparisonResult:
    with watching(progress) as on_progress:
        result = comparison.compare(request, on_progress)
    return with_source(result, request.underlying, quotes, name)


def with_source(
    result: S,
    underlying: str | None,
    quotes: object,
    name: str | None = None,
    job: str | None = None,
) -> S:
    """With the account and the notices of its quotes, if they were read from a file."""
    source, notices = Source(underlying or name, (), job), list[Notice]()
    if isinstance(quotes, QuoteSet):
        source = Source(underlying or quotes.underlying or name, how_it_was_read(quotes), job)
        notices = quotes.notices
    if isinstance(result, ComparisonResult):
        result.ranking[:] = [
            sourced(fit, source._replace(job=fit.calibration), notices) for fit in result.ranking
        ]
    return sourced(result, source, notices)
