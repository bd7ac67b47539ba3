"""The runner with no broker: worker processes of the service's own."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import Semaphore

from smilefit_worker.attempt import GRACE_SECONDS, Worker, worker_name
from smilefit_worker.logs import log
from smilefit_worker.processes import CONTEXT, become_child
from smilefit_worker.runners.supervisor import PAUSE_SECONDS, Supervisor
from smilefit_worker.settings import Settings
from smilefit_worker.store import states
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import SchemaMismatch, Unavailable


class EmbeddedRunner:
    def __init__(self, database: Database, settings: Settings, workers: int) -> None:
        self._database = database
        self._size = workers
        # Unlike a queue or an event, a semaphore has no lock for a killed worker to take with it.
        self._bell = CONTEXT.BoundedSemaphore(max(workers, 1))
        self._endings = CONTEXT.Semaphore(0)
        self._stopping = threading.Event()
        self._supervisor = Supervisor(
            partial(_work, settings, self._bell, self._endings),
            workers,
            self._recover,
            patience=settings.lease_seconds,
            grace=GRACE_SECONDS,
            daemon=True,
        )

    def start(self, on_ending: Callable[[], None]) -> None:
        self._supervisor.start()
        threading.Thread(target=self._listen, args=(on_ending,), daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._supervisor.stop()
        self._supervisor.join()

    def ring(self, jobs: int) -> None:
        with suppress(ValueError):  # every worker has been rung for already
            for _ in range(min(jobs, self._size)):
                self._bell.release()

    def ring_again(self, ready: int) -> None:
        self.ring(ready)

    def workers(self) -> int:
        return self._supervisor.alive()

    def trouble(self) -> None:
        return None

    def _listen(self, on_ending: Callable[[], None]) -> None:
        while not self._stopping.is_set():
            if self._endings.acquire(timeout=PAUSE_SECONDS):
                on_ending()

    def _recover(self, _place: int, process: BaseProcess) -> None:
        name = worker_name(process.pid or 0)
        log("worker ended", logging.WARNING, worker=name, exit_code=process.exitcode)
        with suppress(Unavailable, SchemaMismatch):  # then its lease will expire
            states.recover(self._database, dead_worker=name)


def _work(
    settings: Settings,
    bell: Semaphore,
    endings: Semaphore,
    _place: int,
    is_orphan: Callable[[], bool],
) -> None:
    become_child(settings)
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))

    def is_stopping() -> bool:
        return bool(signals) or is_orphan()

    worker = Worker(Database(settings), settings, is_stopping)
    log("worker ready")
    try:
        while not is_stopping():
            if bell.acquire(timeout=PAUSE_SECONDS):
                while worker.run_next_job():
                    endings.release()
    except SchemaMismatch as error:
        log("worker must stop", logging.ERROR, reason=str(error))
        sys.exit(os.EX_CONFIG)
