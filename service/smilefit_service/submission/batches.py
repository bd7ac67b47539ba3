"""A batch: many calibrations as one job. An item that is wrong is refused alone."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from pydantic import Field, SkipValidation, TypeAdapter, ValidationError
from pydantic_core import to_json

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.schema import Name, Request
from smilefit.base.validation import validated
from smilefit.calibration.request import CalibrationRequest
from smilefit_service.backend import Store
from smilefit_service.http.offload import make_room
from smilefit_service.submission.fits import unchecked_calibration
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.errors import NotFound, Pruned, WrongState
from smilefit_worker.store.quote_sets import NewQuoteSet
from smilefit_worker.store.submitting import Labels, NewJob
from smilefit_worker.work import has_previous_prior

MAX_ITEMS = 10_000
# An item that names a quote set is short, and is about as much work as so much JSON.
_BYTES_AN_ITEM = 5_000
_NAME = TypeAdapter(Name)


class BatchRequest(Request):
    """Calibrations with one status, one progress and one cancel."""

    label: Name | None = Field(None, description="To find it by among the jobs")
    calibrations: list[SkipValidation[CalibrationRequest]] = Field(
        min_length=1,
        max_length=MAX_ITEMS,
        description="Here a prior may also be 'previous': the last fit earlier in the batch of "
        "the same underlying, model and term structure",
    )


def new_batch(store: Store, request: BatchRequest) -> NewJob:
    make_room(len(request.calibrations) * _BYTES_AN_ITEM)
    return batch_of(store, request.label, request.calibrations)


def batch_of(
    store: Store,
    label: str | None,
    items: Sequence[Any],
    from_file: Sequence[NewQuoteSet | InputError] = (),
) -> NewJob:
    """`items` are as they were sent. `from_file` has the quotes of each, or why it has none."""
    check_size(store, len(items))
    parts: list[NewJob] = []
    histories: dict[int, object] = {}
    chained: dict[object, int] = {}
    for place, (item, quotes) in enumerate(zip_longest(items, from_file)):
        try:
            if isinstance(quotes, InputError):
                raise quotes
            request = validated(CalibrationRequest, item)
            # The quotes are checked by the workers, which share that work and start at once.
            parts.append(unchecked_calibration(store, request, quotes)[0])
        except (InputError, NotFound, Pruned, WrongState) as error:
            parts.append(_refused(item, error))
            continue
        histories[place] = request.underlying, request.model, request.term_structure
        if has_previous_prior(request):
            chained.setdefault(histories[place], place)
    parts = [replace(job, series=chained.get(histories.get(n))) for n, job in enumerate(parts)]
    own = Document(to_json({"label": label} if label else {}))
    read = [each for each in from_file if isinstance(each, NewQuoteSet)]
    labels = _shared_labels(parts)
    return NewJob("batch", own, label=label, parts=parts, labels=labels, new_quote_sets=read)


def _shared_labels(parts: list[NewJob]) -> Labels:
    each = [vars(part.labels) for part in parts if not part.refusal]
    values = {name: {labels[name] for labels in each} for name in vars(Labels())}
    return Labels(**{name: found.pop() for name, found in values.items() if len(found) == 1})


def check_size(store: Store, items: int) -> None:
    if items > (limit := min(MAX_ITEMS, store.settings.max_queued_jobs)):
        raise InputError(
            f"the batch has more calibrations than the limit of {limit:,}: split it",
            field="calibrations",
            code="limit_exceeded",
        )


def _refused(item: Any, reason: SmilefitError) -> NewJob:
    def name(field: str) -> str | None:
        with suppress(ValidationError):
            return _NAME.validate_python(item.get(field) if isinstance(item, dict) else None)
        return None

    as_sent = Document(to_json(item, inf_nan_mode="strings"))
    return NewJob("calibration", as_sent, name("model"), name("underlying"), refusal=reason)
