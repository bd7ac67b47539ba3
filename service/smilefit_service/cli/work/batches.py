"""`smilefit batch`: stores a batch as the service would, and works on it beside any workers."""

import getpass
import signal
import time
from contextlib import suppress
from pathlib import Path

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.validation import validated
from smilefit.display.progress import watching
from smilefit.library.lists import FitList
from smilefit_service.backend import Store
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, FitFlags, given, overridden
from smilefit_service.cli.output import Output, is_watched, remark
from smilefit_service.cli.work.fitting import GIVE_MODEL, prior_fields
from smilefit_service.settings import Settings
from smilefit_service.submission import accept_once
from smilefit_service.submission.batches import BatchRequest, batch_of
from smilefit_service.submission.files import FileBatch, accept_file
from smilefit_worker.attempt import Worker
from smilefit_worker.results import batch_result
from smilefit_worker.store import states
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.jobs import JobSummary, find_job
from smilefit_worker.store.migration import prepare
from smilefit_worker.store.submitting import Sender
from smilefit_worker.work import PREVIOUS

_PAUSE_SECONDS = 0.2


def template(model: str | None, regularize: bool, fit: FitFlags) -> Body:
    """What the flags say of every calibration, by dotted path."""
    if regularize and fit.prior:
        raise InputError("--regularize makes each day the prior of the next: leave --prior out")
    prior = {"regularization.prior": PREVIOUS} if regularize else prior_fields(fit.prior)
    return given({"model": model}) | prior | fit.fields()


def run_batch(
    settings: Settings, path: Path, changes: Body, reading: Body, label: str | None, output: Output
) -> None:
    store, data = Store(settings), inputs.read_file(path)
    prepare(store.database)
    job = _submit(store, path, data, changes, reading, label)
    name = job.label or inputs.name_of(path)
    remark([f"Batch {name} ({job.id}) is stored in {store.database.place}"])
    job = _work_on(store, job)
    result = batch_result(store.database, job.id)
    output.show(result, FitList(result.model_dump(mode="json")["items"]))
    if missing := len(result.items) - result.counts["succeeded"]:
        raise SmilefitError(f"{missing:,} of the {len(result.items):,} calibrations made no fit")


def _submit(
    store: Store, path: Path, data: bytes, changes: Body, reading: Body, label: str | None
) -> JobSummary:
    body, caller = inputs.json_object(path, data), _user()
    if "calibrations" in body:
        inputs.refuse_reading_flags(path, reading)
        request = validated(BatchRequest, body | given({"label": label}))
        items = [overridden(x, changes) if isinstance(x, dict) else x for x in body["calibrations"]]
        return accept_once(store, Sender(caller), lambda: batch_of(store, request.label, items))
    if not changes.keys() & {"model", "marks"}:
        raise InputError(f"{GIVE_MODEL}. Or give --marks")
    asked = validated(FileBatch, reading | {"label": label, "calibration": overridden({}, changes)})
    return accept_file(store, data, inputs.name_of(path), asked, caller, None)


def _work_on(store: Store, batch: JobSummary) -> JobSummary:
    """Until it has ended. Ctrl-C cancels it, and the fits made so far stay."""
    database, signals = store.database, list[int]()
    worker = Worker(database, store.settings, lambda: bool(signals), (states.of_parent(batch.id),))
    stops = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(each, lambda number, _: signals.append(number)) for each in stops]
    try:
        with watching(is_watched()) as on_progress:
            while not (batch.has_ended or signals):
                if on_progress:
                    on_progress(batch.progress)
                if not worker.run_next_job():
                    time.sleep(_PAUSE_SECONDS)
                batch = find_job(database, batch.id)
    finally:
        for each, handler in zip(stops, before, strict=True):
            signal.signal(each, handler)
    with suppress(WrongState):  # it has ended by itself
        return batch if batch.has_ended else states.cancel(database, batch.id, _user())
    return find_job(database, batch.id)


def _user() -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return f"{getpass.getuser()} (terminal)"
    return "terminal"
