"""Uvicorn's server, as each process that answers requests runs it."""

import asyncio
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import uvicorn
from anyio import to_thread

from smilefit_service.app import create_app
from smilefit_service.backend import Backend, Store
from smilefit_service.dispatch import Dispatcher, RemoteDispatcher
from smilefit_service.http.loads import LOADS
from smilefit_service.watcher import Watcher
from smilefit_worker.collector import collect_less
from smilefit_worker.logs import log

SHUTDOWN_SECONDS = 8
# How long a connection is left for a process that has fewer, and how often that is looked at.
_DEFER_SECONDS, _LOOK_SECONDS = 0.05, 0.001


class Server(uvicorn.Server):
    def __init__(
        self, store: Store, dispatcher: Dispatcher | RemoteDispatcher, on_start: Callable[[], None]
    ) -> None:
        self._backend = Backend(store, dispatcher, Watcher(store.database))
        self._on_start = on_start
        config = uvicorn.Config(
            create_app(self._backend),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            # Longer than proxies and clients keep theirs, so that none writes to a closing one.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        super().__init__(config)

    def answer(self, listener: socket.socket) -> None:
        """Until told to stop."""
        # A thread that computes must not keep the loop waiting for the default 5 ms at every turn.
        sys.setswitchinterval(0.0005)
        collect_less()
        # Uvicorn raises the signal again once it has stopped, which would skip Python's clean-up.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.handle_exit)
        self.run([listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._backend.dispatcher.start(self._backend.watcher.wake)
        await super().startup(sockets)
        threading.Thread(target=self._on_start, daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Waiting clients get their job as it stands."""
        self._backend.watcher.close()
        await to_thread.run_sync(self._backend.dispatcher.stop)
        await super().shutdown(sockets)


class SharingServer(Server):
    """One of several on a port. A new connection goes to the one that has the fewest.

    Left to the kernel, the first to wake would take all of a client's pool, and keep it.
    """

    def __init__(
        self, store: Store, dispatcher: RemoteDispatcher, is_orphan: Callable[[], bool]
    ) -> None:
        super().__init__(store, dispatcher, partial(log, "API process ready"))
        self._is_orphan = is_orphan

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        (listener,) = sockets or []
        listener.setblocking(False)
        await super().startup([])
        self._accepting = asyncio.create_task(self._accept(listener))

    async def on_tick(self, counter: int) -> bool:
        if self._is_orphan():
            LOADS.leave()  # Its place is another's now.
            return True
        self._show_connections()
        return await super().on_tick(counter) or self._accepting.done()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._accepting.cancel()
        await asyncio.wait([self._accepting])
        await super().shutdown(sockets)

    async def _accept(self, listener: socket.socket) -> None:
        http: Any = self.config.http_protocol_class
        protocol = partial(http, self.config, self.server_state, self.lifespan.state)
        defer_until = time.monotonic() + _DEFER_SECONDS
        while True:
            if self._show_connections() <= min(each.connections for each in LOADS.all):
                defer_until = time.monotonic() + _DEFER_SECONDS
            elif time.monotonic() < defer_until:
                await asyncio.sleep(_LOOK_SECONDS)
                continue
            try:
                connection, _ = listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                await asyncio.get_running_loop().connect_accepted_socket(protocol, connection)
            except BlockingIOError:
                await _readable(listener)
                defer_until = time.monotonic() + _DEFER_SECONDS
            except OSError:  # The caller has left, or no file descriptor is free.
                await asyncio.sleep(_LOOK_SECONDS)

    def _show_connections(self) -> int:
        LOADS.own.connections = count = len(self.server_state.connections)
        return count


async def _readable(listener: socket.socket) -> None:
    loop, is_readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, is_readable.set)
    try:
        await is_readable.wait()
    finally:
        loop.remove_reader(listener)
