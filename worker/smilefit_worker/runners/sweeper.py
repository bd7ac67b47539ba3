"""Makes up for every lost message and lost worker, and notices a queue that does not move."""

import logging
import threading
import time

from smilefit.base.notices import Notice, notice
from smilefit_worker.logs import log
from smilefit_worker.runners.runner import Runner
from smilefit_worker.store import states
from smilefit_worker.store.database import Database, postgres
from smilefit_worker.store.errors import SchemaMismatch, Unavailable
from smilefit_worker.store.statistics import ready_and_held
from smilefit_worker.store.tables import WRITTEN_BY_WORKERS

_SWEEP_SECONDS = 0.5
# As a share of the lease: a shorter gap between writes cannot have made one expire.
_STALL = 0.7


class Sweeper:
    """A lease counts as expired only if the database could have taken its renewal throughout."""

    def __init__(self, database: Database, runner: Runner, lease_seconds: float) -> None:
        self._database = database
        self._runner = runner
        self._lease_seconds = lease_seconds
        self._stopping = threading.Event()
        self._last_write = self._writable_since = self._queue_moved = time.monotonic()
        self._logged: list[str] = []

    def start(self) -> None:
        threading.Thread(target=self._run, name="sweeper", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def notices(self, workers: int) -> list[Notice]:
        """Why accepted jobs may have to wait."""
        if trouble := self._runner.trouble():
            return [trouble]
        if not workers:
            return [notice("no_worker", "no worker process is running")]
        if self._last_write - self._queue_moved > 2 * self._lease_seconds:
            message = (
                "jobs wait while workers are idle: a worker is frozen, or has another "
                "SMILEFIT_BROKER_URL than this service"
            )
            return [notice("queue_stuck", message)]
        return []

    def _run(self) -> None:
        while not self._stopping.wait(min(_SWEEP_SECONDS, self._lease_seconds / 4)):
            try:
                self._log_news(self._sweep())
            except (Unavailable, SchemaMismatch) as error:
                self._log_news([str(error)])
            except Exception:
                log("sweep failed", logging.ERROR, trace=True)

    def _sweep(self) -> list[str]:
        ready, held = ready_and_held(self._database)
        self._runner.ring_again(ready)
        workers = self._runner.workers()
        if not ready or held >= workers:
            self._queue_moved = time.monotonic()
        self._recover_lost_jobs()
        return [each.message for each in self.notices(workers)]

    def _recover_lost_jobs(self) -> None:
        database, lease = self._database, self._lease_seconds
        if not database.is_sqlite:
            with database.read() as connection:
                if ended := postgres.end_stalled_transactions(connection, lease):
                    log("stalled transactions ended", logging.WARNING, count=ended)
        moment = database.check_writable(*WRITTEN_BY_WORKERS)
        previous, self._last_write = self._last_write, time.monotonic()
        if self._last_write - previous > _STALL * lease:
            self._writable_since = self._queue_moved = self._last_write
        if self._last_write - self._writable_since >= lease:
            states.recover(database, expired_by=moment)

    def _log_news(self, reasons: list[str]) -> None:
        if reasons != self._logged:
            self._logged = reasons
            for reason in reasons:
                log("jobs may have to wait", logging.WARNING, reason=reason)
            if not reasons:
                log("jobs can run")
