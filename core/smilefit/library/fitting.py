"""Reading quotes, and fitting models to them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from smilefit import quotes
from smilefit.base.table import checked_columns
from smilefit.base.table_field import held_table
from smilefit.base.validation import validated
from smilefit.calibration import comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, Quote
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.calibration.run import calibrate as run_calibration
from smilefit.library.arguments import MarketLike, broadcast, plain
from smilefit.quotes import QuoteSet

# A file that was read; columns by field name, as in a dict or a data frame; or a list of quotes.
Quotes: TypeAlias = QuoteSet | Mapping[str, ArrayLike] | Sequence[Mapping[str, Any]]


def read_quotes(path: str | PathLike[str], **options: Any) -> QuoteSet:
    """Read and clean a quote file. `options` are the fields of POST /v1/quote-sets."""
    checked = validated(quotes.QuoteFileOptions, plain(options))
    return quotes.read_quote_file(Path(path).read_bytes(), Path(path).name, checked)


def calibrate(
    model: str, quotes: Quotes, market: MarketLike | None = None, **controls: Any
) -> CalibrationResult:
    """Fit one model. `controls` are the optional fields of POST /v1/calibrations."""
    fields = plain({"model": model, **controls}) | _surface(quotes, market)
    result = run_calibration(validated(CalibrationRequest, fields))
    if isinstance(quotes, QuoteSet):
        result.warnings.extend(quotes.warnings)
    return result


def compare(
    models: Sequence[str] | str, quotes: Quotes, market: MarketLike | None = None, **controls: Any
) -> ComparisonResult:
    """Fit several models, or "all", and rank them."""
    fields = plain({"models": models, **controls}) | _surface(quotes, market)
    result = comparison.compare(validated(ComparisonRequest, fields))
    if isinstance(quotes, QuoteSet):
        for entry in result.ranking:
            entry.warnings.extend(quotes.warnings)
    return result


def _surface(quotes: Any, market: MarketLike | None) -> dict[str, Any]:
    if isinstance(quotes, QuoteSet):
        return {
            "quotes": held_table(quotes, "quotes", Quote),
            "market": plain(market or quotes.market),
        }
    if hasattr(quotes, "keys"):
        names = list(quotes.keys())
        arrays = broadcast({name: quotes[name] for name in names})
        cells = {name: array.ravel().tolist() for name, array in zip(names, arrays, strict=True)}
        quotes = checked_columns(Quote, cells) or [
            # NaN is how a column says that a row has no value.
            {name: cell for name, cell in zip(names, row, strict=True) if cell == cell}
            for row in zip(*cells.values(), strict=True)
        ]
    return {"quotes": quotes, "market": plain(market)}
