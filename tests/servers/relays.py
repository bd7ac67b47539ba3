"""What may stand between two processes on loopback: a link that fails, TLS, or an HTTP proxy."""

import asyncio
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from tests.servers.processes import free_port

# What a worker sends to Postgres first of a result, and of quotes that are not stored yet.
RESULT, QUOTES = b"json+zlib\n", b"columns+zlib\n"


class Relay:
    """Forwards to the server at `url`, and has a `url` of its own. With `tls` it serves TLS."""

    def __init__(self, url, tls=None):
        self._target, self._tls, self.port = urlsplit(url).port, tls, free_port()
        self.url = url.replace(f":{self._target}", f":{self.port}")
        self._loop = asyncio.new_event_loop()
        self._trigger, self._cuts_all = None, True
        self.was_cut = threading.Event()

    def __enter__(self):
        listen = asyncio.start_server(self._serve, "127.0.0.1", self.port, ssl=self._tls)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = asyncio.run_coroutine_threadsafe(listen, self._loop).result()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @contextmanager
    def falling_silent(self, after, everywhere=True):
        """Forward a client's bytes up to and with `after`, then nothing, and close nothing.

        Unless `everywhere`, only the connections that carry those bytes fall silent.
        """
        self.was_cut.clear()
        self._trigger, self._cuts_all = after, everywhere
        try:
            yield
        finally:
            self._trigger = None

    def rewrite(self, sent):
        return sent

    async def _close(self):
        self._server.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _serve(self, from_client, to_client):
        with suppress(OSError, asyncio.CancelledError):
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target)
            try:
                await asyncio.gather(
                    self._pass_on(from_client, to_server, is_client=True),
                    self._pass_on(from_server, to_client, is_client=False),
                )
            finally:
                to_server.close()
        to_client.close()

    async def _pass_on(self, reader, writer, is_client):
        while True:
            data = b""
            with suppress(OSError):
                data = await reader.read(2**16)
            while self._trigger and self._cuts_all and self.was_cut.is_set():
                await asyncio.sleep(0.05)
            if not data:
                return writer.close()
            if is_client and self._trigger and self._trigger in data:
                head, found, data = data.partition(self._trigger)
                writer.write(head + found)
                self.was_cut.set()
                while self._trigger:
                    await asyncio.sleep(0.05)
            writer.write(self.rewrite(data) if is_client else data)
            await writer.drain()


class PrefixProxy(Relay):
    """Shows the service under /pricing, with the service's own Host, as nginx does by default."""

    def __init__(self, url, cuts_prefix=True, headers=b""):
        super().__init__(url)
        self.url += "/pricing"
        self._cuts_prefix, self._headers = cuts_prefix, headers

    def rewrite(self, sent):
        request, found, rest = sent.partition(b" HTTP/1.1\r\n")
        if not found:
            return sent
        method, path = request.split(b" ")
        if not path.startswith(b"/pricing"):
            path = b"/pricing/outside" if not self._cuts_prefix else b"/outside"
        elif self._cuts_prefix:
            path = path.removeprefix(b"/pricing")
        rest = rest.replace(b"Host: 127.0.0.1:%d" % self.port, b"Host: 127.0.0.1:%d" % self._target)
        return method + b" " + path + found + self._headers + rest
