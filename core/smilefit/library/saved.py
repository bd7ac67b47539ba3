"""Results from their JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult, RankedFit
from smilefit.display.result import Savable
from smilefit.estimation import EstimationResult
from smilefit.quotes import QuoteSet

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
        document = json.loads(Path(path).read_bytes())
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"cannot load {path}: it is not JSON ({error}). For a file of quotes, use read_quotes"
        ) from None
    return result_from(document, str(path))


def result_from(document: Any, name: str) -> Any:
    """A job's document stands for its result."""
    if isinstance(document, dict) and "status" in document:
        document = document.get("result")
    field = next((each for each in _KINDS if isinstance(document, dict) and each in document), None)
    try:
        if field is None:
            raise InputError("it holds no fit, ranking, estimate or quote set")
        if document[field] == []:
            raise InputError(f"{field} is empty", field=field)
        return validated(_KINDS[field], document)
    except InputError as error:
        raise InputError(f"cannot load {name}: {error}", field=error.field) from None
