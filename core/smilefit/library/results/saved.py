"""Results from their JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.library.results.base import Savable
from smilefit.library.results.estimates import EstimationResult
from smilefit.library.results.fits import CalibrationResult
from smilefit.library.results.quote_sets import QuoteSet
from smilefit.library.results.rankings import ComparisonResult, RankedFit

# The first of these fields that a result has tells its kind.
_KINDS: dict[str, type[Savable]] = {
    "ranking": ComparisonResult,
    "log_likelihood": EstimationResult,
    "ranks": RankedFit,
    "expiries": CalibrationResult,
    "kept": QuoteSet,
}


def load(path: str | PathLike[str]) -> Any:
    """A fit, a ranking, an estimate or a quote set, as `save` wrote it or `--json` printed it."""
    try:
        return result_from(json.loads(Path(path).read_bytes()))
    except InputError as error:
        raise InputError(f"cannot load {path}: {error}", field=error.field) from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"cannot load {path}: it is not JSON ({error}). For a file of quotes, use read_quotes"
        ) from None


def result_from(document: Any) -> Any:
    """A job's document stands for its result."""
    if isinstance(document, dict) and "status" in document:
        document = document.get("result")
    for field, kind in _KINDS.items():
        if isinstance(document, dict) and field in document:
            if document[field] == []:
                raise InputError(f"{field} is empty", field=field)
            return validated(kind, document)
    raise InputError("it holds no fit, ranking, estimate or quote set")
