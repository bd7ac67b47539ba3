"""`smilefit worker`: a Celery worker whose children run jobs when the service rings."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from uuid import uuid4

from celery import signals

from smilefit.base.errors import InputError
from smilefit_worker.attempt import Worker
from smilefit_worker.collector import collect_less
from smilefit_worker.logs import log
from smilefit_worker.runners.broker import ENDINGS, SHIFT_SECONDS, TASK, celery_app
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import ReadOnly, SchemaMismatch, Unavailable
from smilefit_worker.store.migration import prepare
from smilefit_worker.store.tables import WRITTEN_BY_WORKERS
from smilefit_worker.store.workers import check_in


def run_worker(settings: Settings, concurrency: int) -> int:
    """Be a Celery worker until told to stop. Returns the exit code."""
    app = celery_app(settings)
    main_process = os.getpid()
    stopping, is_outdated = (multiprocessing.RawValue("b", 0) for _ in range(2))

    @cache
    def database() -> Database:
        """Opened after the fork, by each child for itself."""
        return Database(settings)

    def is_stopping() -> bool:
        return bool(stopping.value) or os.getppid() != main_process

    def retire(error: SchemaMismatch) -> None:
        if not is_outdated.value and main_process in (os.getpid(), os.getppid()):
            is_outdated.value = 1
            log("worker must stop", logging.ERROR, reason=str(error))
            os.kill(main_process, signal.SIGTERM)

    def run_jobs() -> None:
        own = Worker(database(), settings, is_stopping)
        shift_ends = time.monotonic() + SHIFT_SECONDS
        try:
            while time.monotonic() < shift_ends and own.run_next_job():
                if not database().is_sqlite:
                    with suppress(Unavailable), database().read() as connection:
                        connection.exec_driver_sql(f"NOTIFY {ENDINGS}")
        except SchemaMismatch as error:
            retire(error)

    def hand_jobs_back(**_: object) -> None:
        stopping.value = 1

    presence = _Presence(_checked_database(settings), concurrency, settings.lease_seconds, retire)
    app.task(name=TASK)(run_jobs)
    signals.worker_shutting_down.connect(hand_jobs_back, weak=False)
    signals.worker_ready.connect(lambda **_: presence.begin(), weak=False)
    # A receiver of this signal keeps Celery from replacing the logging set-up.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    worker = app.Worker(
        hostname=f"{main_process}@{socket.gethostname()}",
        concurrency=concurrency,
        pool="prefork",
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    collect_less()
    worker.start()
    presence.end()
    return int(is_outdated.value or worker.exitcode or 0)


def _checked_database(settings: Settings) -> Database:
    if settings.database_url is None:
        raise InputError(
            "SMILEFIT_DATABASE_URL is not set: a worker needs the service's database, as "
            "postgresql://user:password@host/name, or sqlite:///path on the service's machine"
        )
    database = Database(settings)
    prepare(database)
    try:
        database.check_writable(*WRITTEN_BY_WORKERS)
    except Unavailable as error:
        if isinstance(error, ReadOnly):
            raise
    # No connection may cross the fork.
    database.engine.dispose()
    return database


class _Presence:
    """Has this worker counted, from when it first hears the broker until it stops."""

    def __init__(
        self,
        database: Database,
        processes: int,
        lease_seconds: float,
        retire: Callable[[SchemaMismatch], None],
    ) -> None:
        self._database = database
        self._retire = retire
        self._processes = processes
        self._lease_seconds = lease_seconds
        # Containers can share a host name and a process id.
        self._name = f"{socket.gethostname()}:{uuid4().hex}"
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="presence", daemon=True)

    def begin(self) -> None:
        self._thread.start()

    def end(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(3)

    def _keep_up(self) -> None:
        while not self._check_in(self._lease_seconds):
            if self._stopping.wait(1):
                return
        log("worker ready", processes=self._processes)
        while not self._stopping.wait(self._lease_seconds / 3):
            self._check_in(self._lease_seconds)
        self._check_in(0)

    def _check_in(self, seconds: float) -> bool:
        try:
            check_in(self._database, self._name, self._processes, seconds)
        except Unavailable as error:
            log("worker cannot check in", logging.WARNING, reason=str(error))
            return False
        except SchemaMismatch as error:
            self._retire(error)
            return False
        return True
