"""The runner with a broker: Celery carries the doorbell from the service to its workers."""

import logging
import queue
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from smilefit.base.notices import Notice, notice
from smilefit_worker.logs import log
from smilefit_worker.runners.broker import ENDINGS, QUEUE, TASK, celery_app
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from smilefit_worker.store.database.postgres import listening
from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.workers import live_processes

_MAX_WAITING_RINGS = 64


class CeleryRunner:
    """The service's side. It publishes from a thread, so a sick broker delays no request."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._app = celery_app(settings)
        # How many rings are wanted, and whether those already waiting count towards them.
        self._orders: queue.SimpleQueue[tuple[int, bool] | None] = queue.SimpleQueue()
        self._trouble: Notice | None = None

    def start(self, on_ending: Callable[[], None]) -> None:
        threading.Thread(target=self._publish, name="doorbell", daemon=True).start()
        if not self._database.is_sqlite:
            threading.Thread(target=self._listen, args=(on_ending,), daemon=True).start()

    def stop(self) -> None:
        self._orders.put(None)

    def ring(self, jobs: int) -> None:
        if not self._trouble:
            self._orders.put((jobs, False))

    def ring_again(self, ready: int) -> None:
        if self._orders.empty():
            self._orders.put((min(ready, _MAX_WAITING_RINGS), True))

    def workers(self) -> int:
        return live_processes(self._database)

    def trouble(self) -> Notice | None:
        return self._trouble

    def _listen(self, on_ending: Callable[[], None]) -> None:
        while True:
            with (
                suppress(Unavailable),
                self._database.read() as connection,
                listening(connection, ENDINGS) as endings,
            ):
                for _ in endings:
                    on_ending()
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
                self._trouble = _about_broker(error)
                time.sleep(0.5)

    def _send(self, producer: Any, rings: int, top_up: bool) -> None:
        if top_up:
            rings -= producer.channel.queue_declare(QUEUE).message_count
        for _ in range(rings):
            self._app.send_task(TASK, producer=producer, ignore_result=True)


def _about_broker(error: BaseException | None) -> Notice:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    if error is None:
        message = "the broker is unreachable: jobs are accepted and will run later"
        return notice("broker_unreachable", message)
    message = (
        "the broker's certificate is not trusted, or is for another host: add ssl_ca_certs=FILE to "
        "SMILEFIT_BROKER_URL, or ssl_cert_reqs=none to go without the check"
    )
    return notice("broker_untrusted", message)
