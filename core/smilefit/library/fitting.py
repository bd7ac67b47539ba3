"""Reading quotes, and fitting models to them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

from numpy.typing import ArrayLike

from smilefit import quotes
from smilefit.base.errors import InputError
from smilefit.base.table import checked_columns
from smilefit.base.table_field import held_table
from smilefit.base.validation import validated
from smilefit.calibration import comparison
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest, Quote
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.calibration.run import calibrate as run_calibration
from smilefit.library.arguments import MarketLike, broadcast, plain
from smilefit.quotes import QuoteSet
from smilefit.quotes.reader import QuoteFile

# A file that was read; columns by field name, as in a dict or a data frame; or a list of quotes.
Quotes: TypeAlias = QuoteSet | Mapping[str, ArrayLike] | Sequence[Mapping[str, Any]]
# The last is a data frame of any library, or records.
QuoteSource: TypeAlias = str | PathLike[str] | bytes | IO[bytes] | IO[str] | Any


def read_quotes(path: QuoteSource, **options: Any) -> QuoteSet:
    """Read and clean raw quotes. `options` are the fields of POST /v1/quote-sets.

    `path` may also be a file's bytes, an open file, a data frame, records, or columns by name.
    """
    checked = validated(quotes.QuoteFileOptions, plain(options))
    if isinstance(path, str | PathLike):
        return quotes.read_quote_file(Path(path).read_bytes(), Path(path).name, checked)
    if hasattr(path, "columns") or isinstance(path, Mapping | list | tuple):
        return QuoteFile.of_table(path, checked).read()
    data = path.read() if hasattr(path, "read") else path
    if not isinstance(data, str | bytes | bytearray | memoryview):
        raise InputError(
            f"path is of type {type(path).__name__}: give a path, bytes, an open file, a data "
            "frame or a list of records",
            field="path",
        )
    content = data.encode(errors="surrogateescape") if isinstance(data, str) else bytes(data)
    return quotes.read_quote_file(content, Path(str(getattr(path, "name", ""))).name, checked)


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
