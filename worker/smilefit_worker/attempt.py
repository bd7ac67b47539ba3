"""A worker's side of a job, the same under both runners: claim it, keep the lease, report."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.progress import Progress
from smilefit_worker.logs import log
from smilefit_worker.settings import Settings
from smilefit_worker.store import states
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import Unavailable, Unreachable
from smilefit_worker.store.jobs import JobSummary
from smilefit_worker.work import perform

P = ParamSpec("P")
T = TypeVar("T")

_BEAT_SECONDS = 0.25
# How long work that was told to stop may go on before its process is ended.
GRACE_SECONDS = 5.0


class _Interrupted(BaseException):
    """Not an Exception, so that no handler in the numerical code can swallow it."""


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def run_next_job(
    database: Database,
    settings: Settings,
    is_stopping: Callable[[], bool],
    parent: str | None = None,
) -> bool:
    """Run one job in this process, of all or of one parent's. False if there was none to be had."""
    if is_stopping():
        return False
    try:
        job = states.claim(database, worker_name(os.getpid()), settings.lease_seconds, parent)
    except Unavailable as error:
        log("cannot claim a job", logging.WARNING, reason=str(error))
        return False
    if job:
        _Attempt(database, settings, job, is_stopping).run()
    return job is not None


class _Attempt:
    """The work runs in the calling thread, and a second one watches over it."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        job: JobSummary,
        is_stopping: Callable[[], bool],
    ) -> None:
        self._database = database
        self._settings = settings
        self._job = job
        self._is_stopping = is_stopping
        self._progress = job.progress
        self._started = time.monotonic()
        # Since when the work has been waiting for a word from the database.
        self._unanswered_since: float | None = None
        self._interrupted = threading.Event()
        self._returned = threading.Event()
        self._log = partial(log, job_id=job.id, kind=job.kind, attempt=job.attempts)

    def run(self) -> None:
        self._log("job started")
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            self._work()
        except _Interrupted:
            self._log("job interrupted")
        except SystemExit:
            # Celery's children get this from a SIGTERM that was sent to them directly.
            with suppress(Unavailable):
                states.hand_back(self._database, self._job)
            raise
        finally:
            self._returned.set()

    def _work(self) -> None:
        try:
            outcome = perform(self._patiently, self._job, self._on_progress)
            self._report("job succeeded", partial(states.succeed, outcome=outcome))
        except SmilefitError as error:
            self._fail(str(error), is_refusal=isinstance(error, InputError))
        except MemoryError:
            self._fail("the worker ran out of memory: use fewer quotes or a smaller population")
        except Exception as error:
            self._log("job raised an unexpected error", logging.ERROR, trace=True)
            self._fail(f"internal error ({type(error).__name__}): the worker's log has the details")

    def _fail(self, reason: str, is_refusal: bool = False) -> None:
        fail = partial(states.fail, reason=reason, is_refusal=is_refusal)
        self._report("job failed", fail, reason=reason)

    def _report(
        self, event: str, change: Callable[[Database, JobSummary], bool], **fields: Any
    ) -> None:
        is_ours = self._patiently(change, self._job)
        seconds = round(time.monotonic() - self._started, 3)
        self._log(event if is_ours else "job no longer held", seconds=seconds, **fields)

    def _patiently(
        self, step: Callable[Concatenate[Database, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Wait out a database that is down, so that finished work is not thrown away."""
        try:
            while True:
                self._unanswered_since = self._unanswered_since or time.monotonic()
                try:
                    return step(self._database, *args, **kwargs)
                except Unavailable as error:
                    if not isinstance(error, Unreachable):
                        self._unanswered_since = None
                if self._interrupted.wait(_BEAT_SECONDS):
                    raise _Interrupted
        finally:
            self._unanswered_since = None

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress
        if self._interrupted.is_set():
            raise _Interrupted

    def _watch(self) -> None:
        due = time.monotonic() + _BEAT_SECONDS
        # No pause follows a beat that waited for a lock, so one is in line when the lock goes.
        while not self._returned.wait(due - time.monotonic()):
            due = time.monotonic() + _BEAT_SECONDS
            if not self._beat():
                self._interrupted.set()
                if not self._returned.wait(GRACE_SECONDS):
                    self._log("job does not stop, so its process ends", logging.ERROR)
                    os._exit(1)

    def _beat(self) -> bool:
        """Whether the work may go on."""
        database, job, settings = self._database, self._job, self._settings
        try:
            if self._is_stopping():
                states.hand_back(database, job)
            elif time.monotonic() - self._started > settings.max_job_seconds:
                reason = (
                    f"it ran for the limit of {settings.max_job_seconds:g} seconds: "
                    "set a lower time_limit to get the best fit so far"
                )
                states.fail(database, job, reason)
                self._log("job failed", reason=reason)
            else:
                return states.renew(database, job, self._progress, self._lease_to_ask())
        except Unavailable:
            return not self._is_stopping()
        return False

    def _lease_to_ask(self) -> float:
        """Renewals are small, and may pass where a result cannot. They then buy two leases."""
        lease, since = self._settings.lease_seconds, self._unanswered_since
        return min(lease, since + 2 * lease - time.monotonic()) if since else lease
