"""The runner with no broker: worker processes of the service's own, each supervised alone."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_double
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import Semaphore
from typing import NamedTuple

from smilefit_worker.attempt import GRACE_SECONDS, Worker, worker_name
from smilefit_worker.logs import log
from smilefit_worker.processes import CONTEXT, become_child
from smilefit_worker.settings import Settings
from smilefit_worker.store import states
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import SchemaMismatch, Unavailable

_PAUSE_SECONDS = 0.2
_START_SECONDS = 60.0


class _Child(NamedTuple):
    process: BaseProcess
    # Seconds since its last sign of life, in memory that it shares with the supervisor.
    silence: c_double


class EmbeddedRunner:
    def __init__(self, database: Database, settings: Settings, workers: int) -> None:
        self._database = database
        self._settings = settings
        self._size = workers
        # Unlike a queue or an event, a semaphore has no lock for a killed worker to take with it.
        self._bell = CONTEXT.BoundedSemaphore(max(workers, 1))
        self._endings = CONTEXT.Semaphore(0)
        self._workers: dict[str, _Child] = {}
        self._stopping = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor", daemon=True)

    def start(self, on_ending: Callable[[], None]) -> None:
        self._supervisor.start()
        threading.Thread(target=self._listen, args=(on_ending,), daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._supervisor.join()

    def ring(self, jobs: int) -> None:
        with suppress(ValueError):  # every worker has been rung for already
            for _ in range(min(jobs, self._size)):
                self._bell.release()

    def ring_again(self, ready: int) -> None:
        self.ring(ready)

    def workers(self) -> int:
        return len(self._workers)

    def trouble(self) -> None:
        return None

    def _listen(self, on_ending: Callable[[], None]) -> None:
        while not self._stopping.is_set():
            if self._endings.acquire(timeout=_PAUSE_SECONDS):
                on_ending()

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            try:
                self._replace_workers()
            except Exception:
                log("cannot start a worker", logging.ERROR, trace=True)
            if wait([each.process.sentinel for each in self._workers.values()], _PAUSE_SECONDS):
                # Workers that die at once must not be restarted in a tight loop.
                self._stopping.wait(_PAUSE_SECONDS)
        self._end_workers()

    def _replace_workers(self) -> None:
        for name, (process, silence) in list(self._workers.items()):
            # Counted in rounds, so that a pause of the whole machine is held against nobody.
            silence.value += _PAUSE_SECONDS
            # The database cannot tell of a frozen worker: that may be holding its one lock.
            if silence.value > self._settings.lease_seconds:
                process.kill()
            if not process.is_alive():
                log("worker ended", logging.WARNING, worker=name, exit_code=process.exitcode)
                del self._workers[name]
                if process.exitcode == os.EX_CONFIG:  # A new one would fare no better.
                    self._size -= 1
                with suppress(Unavailable, SchemaMismatch):  # then its lease will expire
                    states.recover(self._database, dead_worker=name)
        while len(self._workers) < self._size:
            silence = CONTEXT.RawValue(c_double, -_START_SECONDS)
            shared = (self._settings, self._bell, self._endings, silence)
            process = CONTEXT.Process(target=_work, args=shared, daemon=True)
            process.start()
            self._workers[worker_name(process.pid or 0)] = _Child(process, silence)

    def _end_workers(self) -> None:
        for process, _ in self._workers.values():
            process.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        for process, _ in self._workers.values():
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()


def _work(settings: Settings, bell: Semaphore, endings: Semaphore, silence: c_double) -> None:
    become_child(settings)
    threading.Thread(target=_show_life, args=(silence,), daemon=True).start()
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))
    service = multiprocessing.parent_process()

    def is_stopping() -> bool:
        return bool(signals) or service is None or not service.is_alive()

    worker = Worker(Database(settings), settings, is_stopping)
    log("worker ready")
    try:
        while not is_stopping():
            if bell.acquire(timeout=_PAUSE_SECONDS):
                while worker.run_next_job():
                    endings.release()
    except SchemaMismatch as error:
        log("worker must stop", logging.ERROR, reason=str(error))
        sys.exit(os.EX_CONFIG)


def _show_life(silence: c_double) -> None:
    while True:
        silence.value = 0.0
        time.sleep(_PAUSE_SECONDS)
