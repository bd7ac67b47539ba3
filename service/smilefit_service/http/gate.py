"""What every request passes through: an id, access, limits, errors, metrics and the log."""

import re
import secrets
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from smilefit_service.http.access import Access
from smilefit_service.http.intake import limited
from smilefit_service.http.metrics import observe_request
from smilefit_service.http.prefix import apply_prefix
from smilefit_service.http.problems import to_problem
from smilefit_service.settings import Settings
from smilefit_worker.logs import log, request_id

_SAFE_ID = re.compile(rb"[\w.:-]{1,100}")
_CLIENT_LEFT = 499


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._access = Access(settings)
        self._prefix = settings.root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        headers = dict(scope["headers"])
        given_id = headers.get(b"x-request-id", b"")
        own_id = given_id.decode() if _SAFE_ID.fullmatch(given_id) else secrets.token_hex(8)
        request_id.set(own_id)
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", own_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                    (b"x-frame-options", b"DENY"),
                ]
            await send(message)

        try:
            forwarded = headers.get(b"x-forwarded-prefix", b"").decode("latin-1")
            path = apply_prefix(scope, self._prefix, forwarded)
            scope["user"] = self._access.admit(scope["method"], path, headers)
            with limited(receive, int(headers.get(b"content-length", 0))) as within_limits:
                await self._app(scope, within_limits, send_with_id)
        except ClientDisconnect:
            status = _CLIENT_LEFT
        except Exception as error:
            if status:
                raise  # the connection is cut, so that half an answer cannot pass for a whole one
            await to_problem(error).response()(scope, receive, send_with_id)
        finally:
            _record(scope, status, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", None)
    # Methods and paths are the caller's to make up, and each would be a time series for ever.
    observe_request(
        scope["method"] if route and status != 405 else "other", route or "other", status, seconds
    )
    log(
        "request",
        method=scope["method"],
        path=scope["path"][:200],
        status=status,
        seconds=round(seconds, 6),
        caller=scope.get("user"),
    )
