"""Reading quotes, and fitting models to them."""

from collections.abc import Sequence
from typing import Unpack

from smilefit.base.validation import validated
from smilefit.calibration import comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.calibration.run import calibrate as run_calibration
from smilefit.library.arguments import MarketLike, plain
from smilefit.library.display.progress import ShowProgress, watching
from smilefit.library.inputs.files import QuoteSource, content_and_name, is_table
from smilefit.library.inputs.keywords import (
    ComparisonControls,
    FitControls,
    ReadingOptions,
    spelled_out,
)
from smilefit.library.inputs.surfaces import Quotes, surface_fields
from smilefit.library.results.fits import CalibrationResult
from smilefit.library.results.quote_sets import QuoteSet
from smilefit.library.results.rankings import ComparisonResult, RankedFit
from smilefit.quotes import QuoteFileOptions, read_quote_file
from smilefit.quotes.reader import QuoteFile


@spelled_out(QuoteFileOptions)
def read_quotes(path: QuoteSource, **options: Unpack[ReadingOptions]) -> QuoteSet:
    """Read and clean raw quotes. `options` are the fields of POST /v1/quote-sets.

    `path` may also be a file's bytes, an open file, a data frame, records, or columns by name.
    """
    checked = validated(QuoteFileOptions, plain(options))
    if is_table(path):
        return QuoteSet.of(QuoteFile.of_table(path, checked).read())
    return QuoteSet.of(read_quote_file(*content_and_name(path), checked))


@spelled_out(CalibrationRequest)
def calibrate(
    model: str,
    quotes: Quotes,
    market: MarketLike | None = None,
    *,
    progress: ShowProgress = False,
    **controls: Unpack[FitControls],
) -> CalibrationResult:
    """Fit one model. `controls` are the optional fields of POST /v1/calibrations."""
    fields = plain({"model": model, **controls}) | surface_fields(quotes, market)
    request = validated(CalibrationRequest, fields)
    with watching(progress) as on_progress:
        fit = CalibrationResult.of(run_calibration(request, on_progress))
    return fit._from(request.underlying, quotes)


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
    fields = plain({"models": models, **controls}) | surface_fields(quotes, market)
    request = validated(ComparisonRequest, fields)
    with watching(progress) as on_progress:
        result = ComparisonResult.of(comparison.compare(request, on_progress, RankedFit.of))
    for fit in result.ranking:
        fit._from(request.underlying, quotes)
    return result
