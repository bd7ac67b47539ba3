"""gzip for the clients that ask for it."""

import re

from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

_REFUSED = re.compile(rb"gzip\s*;\s*q=0(\.0*)?\s*(,|$)")
# Less than this fits in a few packets as it is.
_LEAST_BYTES = 4096


class Compression(GZipMiddleware):
    def __init__(self, app: ASGIApp) -> None:
        # Most of an answer is the digits of floats, on which higher levels gain little.
        super().__init__(app, _LEAST_BYTES, compresslevel=1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_refused = _REFUSED.search(dict(scope["headers"]).get(b"accept-encoding", b""))
        await (self.app if is_refused else super().__call__)(scope, receive, send)
