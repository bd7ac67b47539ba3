"""The runner with a broker: Celery carries the doorbell from the service to any number of workers.

A message names no job. It tells a worker to claim from the database, so the order of jobs is the
database's, and a message that is lost or doubled does no harm.
"""

import gc
import logging
import multiprocessing
import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import psycopg
from celery import Celery, signals

from smilefit.errors import InputError
from smilefit_worker.attempt import GRACE_SECONDS, run_next_job
from smilefit_worker.logs import log
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database, Unavailable
from smilefit_worker.store.migration import prepare

_QUEUE = "smilefit"
_ENDINGS = "smilefit_endings"
_TASK = "smilefit.run_jobs"
# A task takes job after job for this long, which spares a trip to the broker between them.
_SHIFT_SECONDS = 30.0
_MAX_WAITING_RINGS = 64


def _celery(settings: Settings) -> Celery:
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise InputError("SMILEFIT_BROKER_URL must be set, and look like redis://host:6379/0")
    app = Celery("smilefit", broker=url, set_as_current=False)
    app.conf.update(
        task_default_queue=_QUEUE,
        task_ignore_result=True,
        # Late acknowledgement crashes a worker when Redis restarts; leases do its job instead.
        task_acks_late=False,
        task_publish_retry=False,
        # The last resort, for a process so stuck that it cannot end itself.
        task_time_limit=_SHIFT_SECONDS + settings.max_job_seconds + 2 * GRACE_SECONDS,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_proc_alive_timeout=60,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # By default, a publish to a frozen Redis never returns.
        broker_transport_options={
            "socket_timeout": 2,
            "socket_connect_timeout": 2,
            "max_retries": 0,
        },
    )
    return app


class CeleryRunner:
    """The service's side. It publishes from a thread, so a sick broker delays no request."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._app = _celery(settings)
        # How many rings are wanted, and whether those already waiting count towards them.
        self._orders: queue.SimpleQueue[tuple[int, bool] | None] = queue.SimpleQueue()
        self._trouble: str | None = None

    def start(self, on_ending: Callable[[], None]) -> None:
        threading.Thread(target=self._publish, name="doorbell", daemon=True).start()
        if not self._database.is_sqlite:
            threading.Thread(target=self._listen, args=(on_ending,), daemon=True).start()

    def stop(self) -> None:
        self._orders.put(None)

    def ring(self, jobs: int) -> None:
        if not self._trouble:
            self._orders.put((jobs, False))

    def repair(self, ready: int, lost_workers: list[str]) -> None:
        if self._orders.empty():
            self._orders.put((min(ready, _MAX_WAITING_RINGS), True))

    def trouble(self) -> str | None:
        return self._trouble

    def _listen(self, on_ending: Callable[[], None]) -> None:
        while True:
            with suppress(Unavailable, psycopg.Error), self._database.read() as connection:
                listener: Any = connection.connection.driver_connection
                try:
                    listener.execute(f"LISTEN {_ENDINGS}")
                    for _ in listener.notifies():
                        on_ending()
                finally:
                    connection.invalidate()
            time.sleep(1)

    def _publish(self) -> None:
        while True:
            try:
                with self._app.connection_for_write() as connection:
                    producer = self._app.amqp.Producer(connection)
                    while order := self._orders.get():
                        self._send(producer, *order)
                        self._trouble = None
                    return
            except Exception as error:  # redis, kombu and the socket each have their own
                if not self._trouble:
                    log("broker unreachable", logging.WARNING, reason=type(error).__name__)
                self._trouble = "the broker is unreachable: jobs are accepted and will run later"
                time.sleep(0.5)

    def _send(self, producer: Any, rings: int, top_up: bool) -> None:
        if top_up:
            rings -= producer.channel.queue_declare(_QUEUE).message_count
        for _ in range(rings):
            self._app.send_task(_TASK, producer=producer, ignore_result=True)


def run_worker(settings: Settings, concurrency: int) -> int:
    """Be a Celery worker until told to stop. Returns the exit code."""
    app = _celery(settings)
    first_look = Database(settings)
    prepare(first_look)
    first_look.engine.dispose()
    main_process = os.getpid()
    stopping = multiprocessing.RawValue("b", 0)

    @cache
    def database() -> Database:
        """Opened after the fork, by each child for itself."""
        return Database(settings)

    def is_stopping() -> bool:
        return bool(stopping.value) or os.getppid() != main_process

    def run_jobs() -> None:
        shift_ends = time.monotonic() + _SHIFT_SECONDS
        while time.monotonic() < shift_ends and run_next_job(database(), settings, is_stopping):
            if not database().is_sqlite:
                with suppress(Unavailable), database().read() as connection:
                    connection.exec_driver_sql(f"NOTIFY {_ENDINGS}")

    def hand_jobs_back(**_: object) -> None:
        stopping.value = 1

    app.task(name=_TASK)(run_jobs)
    signals.worker_shutting_down.connect(hand_jobs_back, weak=False)
    signals.worker_ready.connect(lambda **_: log("worker ready"), weak=False)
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
    gc.freeze()
    worker.start()
    return int(worker.exitcode or 0)
