"""An instance's one runner and one sweeper, and the line to them from its API processes."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.managers import BaseManager
from typing import Any

from smilefit.base.notices import Notice
from smilefit_worker.runners.embedded import EmbeddedRunner
from smilefit_worker.runners.runner import Runner
from smilefit_worker.runners.sweeper import Sweeper
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database


class Dispatcher:
    def __init__(self, database: Database, settings: Settings, workers: int) -> None:
        runner: Runner
        if settings.broker_url:
            # Here, so that only those who use Celery load it.
            from smilefit_worker.runners.distributed import CeleryRunner

            runner = CeleryRunner(database, settings)
        else:
            runner = EmbeddedRunner(database, settings, workers)
        self._runner, self._sweeper = runner, Sweeper(database, runner, settings.lease_seconds)
        self.ring, self.workers, self.notices = runner.ring, runner.workers, self._sweeper.notices

    def start(self, on_ending: Callable[[], None]) -> None:
        self._runner.start(on_ending)
        self._sweeper.start()

    def stop(self) -> None:
        """Running jobs of the instance's own workers go back to the queue."""
        self._sweeper.stop()
        self._runner.stop()


class _Line(BaseManager):
    """Over a Unix socket, which admits only this process's children."""


_Line.register("exchange")


class Exchange:
    """Offers the dispatcher to API processes, at `address`."""

    def __init__(self, dispatcher: Dispatcher, processes: int) -> None:
        self._dispatcher = dispatcher
        self._endings = [threading.Event() for _ in range(processes)]
        self._listening = [threading.Event() for _ in range(processes)]
        _Line.register("exchange", lambda: self)
        self._server = _Line().get_server()
        self.address = self._server.address

    def open(self) -> None:
        self._dispatcher.start(self._tell_of_ending)
        threading.Thread(target=self._server.serve_forever, name="exchange", daemon=True).start()

    def is_heard_by_all(self) -> bool:
        return all(each.is_set() for each in self._listening)

    def ring(self, jobs: int) -> None:
        self._dispatcher.ring(jobs)

    def workers(self) -> int:
        return self._dispatcher.workers()

    def notices(self, workers: int) -> list[Notice]:
        return self._dispatcher.notices(workers)

    def await_ending(self, place: int) -> None:
        self._listening[place].set()
        self._endings[place].wait()
        self._endings[place].clear()

    def _tell_of_ending(self) -> None:
        for each in self._endings:
            each.set()


class RemoteDispatcher:
    """Stands for the dispatcher in the API process at `place`."""

    def __init__(self, address: Any, place: int) -> None:
        line: Any = _Line(address)
        line.connect()
        self._exchange: Exchange = line.exchange()
        self._place = place
        # A ring must never block and never fail.
        self._ringer = ThreadPoolExecutor(1, "doorbell")
        self.workers, self.notices = self._exchange.workers, self._exchange.notices

    def start(self, on_ending: Callable[[], None]) -> None:
        threading.Thread(target=self._listen, args=(on_ending,), daemon=True).start()

    def stop(self) -> None:
        """The other processes still need it."""

    def ring(self, jobs: int) -> None:
        self._ringer.submit(self._exchange.ring, jobs)

    def _listen(self, on_ending: Callable[[], None]) -> None:
        with suppress(EOFError, OSError):  # The main process is gone, and this one is stopping.
            while True:
                self._exchange.await_ending(self._place)
                on_ending()
