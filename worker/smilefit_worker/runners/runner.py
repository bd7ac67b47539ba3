"""What the service needs of a runner, and the sweeper that makes up for every lost message."""

import logging
import threading
from collections.abc import Callable
from typing import Protocol

from smilefit_worker.logs import log
from smilefit_worker.store import states
from smilefit_worker.store.database import Database, Unavailable
from smilefit_worker.store.statistics import ready_jobs

_SWEEP_SECONDS = 0.5


class Runner(Protocol):
    """The database is the queue. A runner only wakes workers, which then claim from it."""

    def start(self, on_ending: Callable[[], None]) -> None:
        """`on_ending` is called from a thread when a job may have ended. A call can be missed."""

    def stop(self) -> None: ...

    def ring(self, jobs: int) -> None:
        """Wake workers for new jobs. Never blocks and never fails."""

    def repair(self, ready: int, lost_workers: list[str]) -> None:
        """See that `ready` jobs get workers, and deal with those that let a lease expire."""

    def trouble(self) -> str | None:
        """Why accepted jobs may have to wait, if there is a reason."""


class Sweeper:
    def __init__(self, database: Database, runner: Runner, lease_seconds: float) -> None:
        self._database = database
        self._runner = runner
        self._lease_seconds = lease_seconds
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="sweeper", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        sweeps_to_spare = 0
        while not self._stopping.wait(_SWEEP_SECONDS):
            try:
                lost = [] if sweeps_to_spare else states.recover(self._database)
                self._runner.repair(ready_jobs(self._database), lost)
                sweeps_to_spare = max(sweeps_to_spare - 1, 0)
            except Unavailable as error:
                if not sweeps_to_spare:
                    log("cannot sweep", logging.WARNING, reason=str(error))
                # Nobody could renew a lease during the outage: give them the time to.
                sweeps_to_spare = round(self._lease_seconds / _SWEEP_SECONDS)
            except Exception:
                log("sweep failed", logging.ERROR, trace=True)
