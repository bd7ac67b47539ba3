"""Starts the service and its runner, and stops them in order."""

import signal
import socket
import sys
import threading
from collections.abc import Callable

import uvicorn
from anyio import to_thread

from smilefit.base.errors import InputError
from smilefit_service.app import create_app
from smilefit_service.backend import Backend, Store
from smilefit_service.http.access import is_loopback, read_keys
from smilefit_service.settings import Settings
from smilefit_service.watcher import Watcher
from smilefit_worker.collector import collect_less
from smilefit_worker.logs import log
from smilefit_worker.runners.distributed import CeleryRunner
from smilefit_worker.runners.embedded import EmbeddedRunner
from smilefit_worker.runners.runner import Runner
from smilefit_worker.runners.sweeper import Sweeper
from smilefit_worker.store.migration import prepare


def serve(
    settings: Settings,
    host: str,
    port: int,
    workers: int,
    allow_anonymous: bool,
    on_start: Callable[[str], None],
) -> None:
    """Run until told to stop. `on_start` gets the address, in a thread, once it answers."""
    if not (read_keys(settings) or is_loopback(host) or allow_anonymous):
        raise InputError(
            f"--host {host} would let anyone on the network in: set SMILEFIT_API_KEYS, "
            "or pass --allow-anonymous"
        )
    listener = _listen(host, port)
    store = Store(settings)
    prepare(store.database)
    runner: Runner = (
        CeleryRunner(store.database, settings)
        if settings.broker_url
        else EmbeddedRunner(store.database, settings, workers)
    )
    sweeper = Sweeper(store.database, runner, settings.lease_seconds)
    backend = Backend(store, runner, sweeper, Watcher(store.database))
    server = _Server(backend, lambda: on_start(_address(listener)))
    # A thread that computes must not keep the loop waiting for the default 5 ms at every turn.
    sys.setswitchinterval(0.0005)
    collect_less()
    # Uvicorn raises the signal again once it has stopped, which would skip Python's clean-up.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    server.run([listener])


class _Server(uvicorn.Server):
    def __init__(self, backend: Backend, on_start: Callable[[], None]) -> None:
        config = uvicorn.Config(
            create_app(backend),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            # Longer than proxies and clients keep theirs, so that none writes to a closing one.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=8,
        )
        super().__init__(config)
        self._backend = backend
        self._on_start = on_start

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._backend.runner.start(self._backend.watcher.wake)
        self._backend.sweeper.start()
        await super().startup(sockets)
        threading.Thread(target=self._on_start, daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Waiting clients get their job as it stands, and running jobs go back to the queue."""
        self._backend.watcher.close()
        self._backend.sweeper.stop()
        await to_thread.run_sync(self._backend.runner.stop)
        await super().shutdown(sockets)
        log("service stopped")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}. Choose another --port or --host"
        ) from None


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
