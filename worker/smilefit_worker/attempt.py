"""A worker's side of a job, the same under both runners: claim it, keep the lease, report.

A long job pauses every so often for one that waits. If that turns out to be long too, it goes back
to the queue, and waits for a worker of its own.

Pauses count against no time limit, and no job pauses for a batch's item.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import ColumnElement

from smilefit.base.errors import SmilefitError
from smilefit.base.progress import Progress
from smilefit_worker.logs import log
from smilefit_worker.settings import Settings
from smilefit_worker.store import states
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import SchemaMismatch, Unavailable, Unreachable
from smilefit_worker.store.jobs import JobSummary
from smilefit_worker.work import perform

P = ParamSpec("P")
T = TypeVar("T")

_BEAT_SECONDS = 0.25
# How long work that was told to stop may go on before its process is ended.
GRACE_SECONDS = 5.0
# The work that a job does between two pauses, and the longest turn that another gets in one.
_WORK_SECONDS, _TURN_SECONDS = 2.0, 10.0
# Of one wait for the database.
_LONGEST_WAIT_SECONDS = 3600.0


class _Interrupted(BaseException):
    """Not an Exception, so that no handler in the numerical code can swallow it."""


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def longest_attempt(settings: Settings) -> float:
    """In seconds: its work, as long again in pauses for others, and a wait for the database."""
    return 2 * settings.max_job_seconds + _LONGEST_WAIT_SECONDS + _TURN_SECONDS + 2 * GRACE_SECONDS


@dataclass(frozen=True)
class Worker:
    """Runs jobs in the calling process: any, or only those `among` some."""

    database: Database
    settings: Settings
    is_stopping: Callable[[], bool]
    among: tuple[ColumnElement[bool], ...] = ()
    # Whether it works in a pause of another job.
    has_short_turn: bool = False

    def run_next_job(self) -> bool:
        """False if there was none to be had. Raises SchemaMismatch once it can run no more."""
        if self.is_stopping():
            return False
        name, lease = worker_name(os.getpid()), self.settings.lease_seconds
        try:
            job = states.claim(self.database, name, lease, *self.among)
        except Unavailable as error:
            log("cannot claim a job", logging.WARNING, reason=str(error))
            return False
        if job:
            _Attempt(self, job).run()
        return job is not None


class _Stopwatch:
    """Times a job's own work. Another thread may read it."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self.paused_at: float | None = None
        self.seconds_paused = 0.0

    @property
    def seconds(self) -> float:
        return (self.paused_at or time.monotonic()) - self._started - self.seconds_paused

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.paused_at = since = time.monotonic()
        try:
            yield
        finally:
            self.seconds_paused += time.monotonic() - since
            self.paused_at = None


class _Attempt:
    """The work runs in the calling thread, and a second one watches over it."""

    def __init__(self, worker: Worker, job: JobSummary) -> None:
        self._worker, self._database, self._job = worker, worker.database, job
        self._progress = job.progress
        self._stopwatch = _Stopwatch()
        self._next_pause = _WORK_SECONDS
        # Since when the work has been waiting for a word from the database.
        self._unanswered_since: float | None = None
        self._obstacle: Unavailable | None = None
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
        except SchemaMismatch:
            raise  # The job is not at fault. Its lease runs out, and the new release takes it.
        except SmilefitError as error:
            self._fail(error)
        except MemoryError:
            reason = "the worker ran out of memory: use fewer quotes or a smaller population"
            self._fail(SmilefitError(reason, code="out_of_memory"))
        except Exception as error:
            self._log("job raised an unexpected error", logging.ERROR, trace=True)
            reason = f"internal error ({type(error).__name__}): the worker's log has the details"
            self._fail(SmilefitError(reason, code="internal_error"))

    def _fail(self, error: SmilefitError) -> None:
        self._report("job failed", partial(states.fail, error=error), reason=str(error))

    def _report(
        self, event: str, change: Callable[[Database, JobSummary], bool], **fields: Any
    ) -> None:
        is_ours = self._patiently(change, self._job)
        seconds = round(self._stopwatch.seconds, 3)
        self._log(event if is_ours else "job no longer held", seconds=seconds, **fields)

    def _patiently(
        self, step: Callable[Concatenate[Database, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Wait out a database that is down or full, so that finished work is not thrown away."""
        try:
            with self._stopwatch.paused():
                while True:
                    self._unanswered_since = self._unanswered_since or time.monotonic()
                    try:
                        return step(self._database, *args, **kwargs)
                    except Unavailable as error:
                        self._obstacle = error
                        if not isinstance(error, Unreachable):
                            self._unanswered_since = None
                    if self._interrupted.wait(_BEAT_SECONDS):
                        raise _Interrupted
        finally:
            self._unanswered_since = self._obstacle = None

    def _on_progress(self, progress: Progress) -> None:
        self._progress, seconds = progress, self._stopwatch.seconds
        if self._worker.has_short_turn:
            if seconds > _TURN_SECONDS:
                self._report("job is too long for a pause", states.hand_back)
                raise _Interrupted
        elif seconds > self._next_pause:
            self._next_pause = seconds + _WORK_SECONDS
            self._let_others_through()
        if self._interrupted.is_set():
            raise _Interrupted

    def _let_others_through(self) -> None:
        worker, stopwatch = self._worker, self._stopwatch
        if stopwatch.seconds_paused > worker.settings.max_job_seconds:
            return
        stand_in = replace(
            worker,
            is_stopping=lambda: worker.is_stopping() or self._interrupted.is_set(),
            among=(*worker.among, states.may_interrupt(self._job)),
            has_short_turn=True,
        )
        ends = time.monotonic() + _WORK_SECONDS
        with stopwatch.paused():
            while time.monotonic() < ends and stand_in.run_next_job():
                pass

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
        database, job = self._database, self._job
        try:
            if self._worker.is_stopping():
                states.hand_back(database, job)
            elif error := self._overrun():
                states.fail(database, job, error)
                self._log("job failed", reason=str(error))
            else:
                return states.renew(database, job, self._progress, self._lease_to_ask())
        except Unavailable:
            return not self._worker.is_stopping()
        return False

    def _overrun(self) -> SmilefitError | None:
        limit, paused_at = self._worker.settings.max_job_seconds, self._stopwatch.paused_at
        if paused_at:
            return self._obstacle if time.monotonic() - paused_at > _LONGEST_WAIT_SECONDS else None
        if self._stopwatch.seconds <= limit:
            return None
        is_fit = self._job.kind == "calibration"
        remedy = "set a lower time_limit to get the best fit so far" if is_fit else "ask for less"
        reason = f"it ran for the limit of {limit:g} seconds: {remedy}"
        return SmilefitError(reason, code="out_of_time")

    def _lease_to_ask(self) -> float:
        """Renewals are small, and may pass where a result cannot. They then buy two leases."""
        lease, since = self._worker.settings.lease_seconds, self._unanswered_since
        return min(lease, since + 2 * lease - time.monotonic()) if since else lease
