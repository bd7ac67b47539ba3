"""Starts an instance of the service, in one process or in several."""

import socket
from collections.abc import Callable
from functools import partial

from smilefit.base.errors import InputError
from smilefit_service.api_processes import supervise
from smilefit_service.api_server import Server
from smilefit_service.backend import Store
from smilefit_service.dispatch import Dispatcher
from smilefit_service.http.access import is_loopback, read_keys
from smilefit_service.settings import Settings
from smilefit_worker.logs import log
from smilefit_worker.store.migration import prepare


def serve(
    settings: Settings,
    host: str,
    port: int,
    workers: int,
    allow_anonymous: bool,
    on_start: Callable[[str], None],
    processes: int = 1,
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
    dispatcher = Dispatcher(store.database, settings, workers)
    announce = partial(on_start, _address(listener))
    if processes == 1:
        Server(store, dispatcher, announce).answer(listener)
    else:
        supervise(settings, dispatcher, listener, processes, announce)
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
