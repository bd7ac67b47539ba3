"""Jobs from a file: an estimation, or a batch with a fit for each date and underlying."""

import hashlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import Field

from smilefit.base.errors import InputError
from smilefit.base.schema import Name
from smilefit.base.validation import validated
from smilefit.calibration.request import CalibrationRequest
from smilefit.library.inputs.marking import with_every_expiry
from smilefit.quotes import QuoteFileOptions, QuoteSet
from smilefit.quotes.meaning import Choice
from smilefit.quotes.reader import QuoteFile
from smilefit_service.backend import Store
from smilefit_service.submission import accept_once, digest
from smilefit_service.submission.batches import batch_of, check_size
from smilefit_service.submission.estimations import FileEstimation, estimation_of_file
from smilefit_worker.store.jobs import JobSummary
from smilefit_worker.store.quote_sets import NewQuoteSet
from smilefit_worker.store.submitting import NewJob, Sender

_FROM_THE_FILE = ("underlying", "market", "quotes", "quote_set")


class FileBatch(QuoteFileOptions):
    """How to read the file, and how to fit each of its chains."""

    label: Name | None = Field(None, description="To find the batch by; the file's name by default")
    calibration: dict[str, Any] = Field(
        description='A calibration request without its quotes, such as {"model": "bates"}'
    )


def accept_file(
    store: Store, data: bytes, filename: str, request: FileBatch, caller: str, key: str | None
) -> JobSummary:
    sender = Sender(caller, key, key and digest(hashlib.sha256(data).hexdigest(), request))
    return accept_once(store, sender, partial(_new_batch, store, data, filename, request, caller))


def accept_price_file(
    store: Store, data: bytes, filename: str, request: FileEstimation, caller: str, key: str | None
) -> JobSummary:
    sender = Sender(caller, key, key and digest(hashlib.sha256(data).hexdigest(), request))
    return accept_once(store, sender, partial(estimation_of_file, store, data, filename, request))


def _new_batch(store: Store, data: bytes, filename: str, request: FileBatch, caller: str) -> NewJob:
    _check_template(request.calibration)
    if request.calibration.get("marks"):
        request = validated(FileBatch, with_every_expiry(request.model_dump(exclude_unset=True)))
    items: list[dict[str, Any]] = []
    quotes: list[NewQuoteSet | InputError] = []
    errors = []
    for (underlying, day), found in _chains(store, QuoteFile(data, filename, request)):
        if items and request.spot:
            detail = "spot is one number, but the file has several chains: leave it out"
            raise InputError(detail, field="spot", code="conflicting_fields")
        item = request.calibration | {"underlying": request.underlying or underlying}
        if isinstance(found, InputError):
            quotes.append(InputError(f"{day or underlying}: {found}", code=found.code))
            errors.append(found)
        elif found.underlying is None:
            detail = "the file names no underlying, and a history needs one: give underlying"
            raise InputError(detail, field="underlying", code="missing_field")
        else:
            quotes.append(new := NewQuoteSet.of(found, filename, caller))
            item |= {"underlying": found.underlying, "quote_set": new.id}
        items.append(item)
    if len(errors) == len(items):
        raise errors[0]
    return batch_of(store, request.label or filename[-100:] or None, items, quotes)


def _chains(store: Store, file: QuoteFile) -> Iterator[tuple[Choice, QuoteSet | InputError]]:
    """Each underlying's days, oldest first: their quotes, or why those cannot be read."""
    # As a whole first, or a few stray rows in one day's chain would become days of their own.
    try:
        yield Choice(None, None), file.read()
        return
    except InputError as error:
        if error.field not in ("underlying", "valuation_date") or not file.choices():
            raise
    check_size(store, len(file.choices()))
    for choice in file.choices():
        try:
            yield choice, file.read(choice)
        except InputError as error:
            yield choice, error


def _check_template(calibration: dict[str, Any]) -> None:
    for name in _FROM_THE_FILE:
        if name in calibration:
            raise InputError(
                f"calibration has {name}, which comes from the file and its fields: leave it out",
                field=f"calibration.{name}",
                code="conflicting_fields",
            )
    validated(CalibrationRequest, calibration | {"quote_set": "to come"}, "calibration")
