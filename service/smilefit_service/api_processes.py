"""Several API processes on one port. The main process only supervises them, and dispatches jobs.

Uvicorn's own supervisor would leave them running if it were killed, and cannot hand them anything.
"""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable
from ctypes import Array
from functools import partial
from multiprocessing.process import BaseProcess

from smilefit.base.errors import SmilefitError
from smilefit_service.api_server import SHUTDOWN_SECONDS, SharingServer
from smilefit_service.backend import Store
from smilefit_service.dispatch import Dispatcher, Exchange, RemoteDispatcher
from smilefit_service.http.loads import LOADS, Load
from smilefit_service.settings import Settings
from smilefit_worker.logs import configure_logs, log
from smilefit_worker.processes import CONTEXT, preload
from smilefit_worker.runners.supervisor import Supervisor

_POLL_SECONDS = 0.05


def supervise(
    settings: Settings,
    dispatcher: Dispatcher,
    listener: socket.socket,
    processes: int,
    on_start: Callable[[], None],
) -> None:
    """Run until told to stop."""
    exchange, loads = Exchange(dispatcher, processes), CONTEXT.RawArray(Load, processes)
    # Why to stop: None for a signal.
    stops: list[SmilefitError | None] = []

    def forget(place: int, process: BaseProcess) -> None:
        log("API process ended", logging.WARNING, process=process.pid, exit_code=process.exitcode)
        loads[place] = Load()
        if process.exitcode == 1 and not exchange.is_heard_by_all():
            stops.append(SmilefitError("an API process could not start: see the log above"))

    def announce() -> None:
        while not exchange.is_heard_by_all():
            time.sleep(_POLL_SECONDS)
        on_start()

    supervisor = Supervisor(
        partial(_serve, settings, listener, exchange.address, loads),
        processes,
        forget,
        patience=settings.lease_seconds,
        grace=SHUTDOWN_SECONDS + 1,
        daemon=False,
    )
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stops.append(None))
    exchange.open()
    supervisor.start()
    threading.Thread(target=announce, daemon=True).start()
    while not stops:
        time.sleep(_POLL_SECONDS)
    supervisor.stop()
    listener.close()
    dispatcher.stop()
    supervisor.join()
    if failure := stops[0]:
        raise failure


def _serve(
    settings: Settings,
    listener: socket.socket,
    exchange: object,
    loads: "Array[Load]",
    place: int,
    is_orphan: Callable[[], bool],
) -> None:
    # Until uvicorn takes it over.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    configure_logs(settings.log_level)
    LOADS.share(loads, place)
    # For large requests. Only the process that started a fork server can use it.
    preload("smilefit_service.preloaded")
    SharingServer(Store(settings), RemoteDispatcher(exchange, place), is_orphan).answer(listener)
