"""What every request passes through: an id, access, size limits, errors, metrics and the log."""

import re
import secrets
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.http.access import Access
from smilefit_service.http.metrics import observe_request
from smilefit_service.http.problems import RETRY_SOON, Problem, to_problem
from smilefit_worker.logs import log, request_id

_MIB = 2**20
# The largest file, and the rest of its form.
MAX_BODY_BYTES = MAX_FILE_BYTES + _MIB
_MAX_BYTES_IN_HAND = 4 * MAX_BODY_BYTES
_SAFE_ID = re.compile(rb"[\w.:-]{1,100}")
_CLIENT_LEFT = 499


class Gate:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access
        self._bytes_in_hand = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        headers = dict(scope["headers"])
        given_id = headers.get(b"x-request-id", b"")
        own_id = given_id.decode() if _SAFE_ID.fullmatch(given_id) else secrets.token_hex(8)
        request_id.set(own_id)
        status = received = 0

        async def receive_within_limits() -> Message:
            nonlocal received
            message = await receive()
            size = len(message.get("body", b""))
            received += size
            self._bytes_in_hand += size
            self._check_size(received)
            return message

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", own_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            scope["user"] = self._access.admit(scope["method"], scope["path"], headers)
            self._check_size(int(headers.get(b"content-length", 0)))
            await self._app(scope, receive_within_limits, send_with_id)
        except ClientDisconnect:
            status = _CLIENT_LEFT
        except Exception as error:
            if status:
                raise  # the connection is cut, so that half an answer cannot pass for a whole one
            await to_problem(error).response()(scope, receive, send_with_id)
        finally:
            self._bytes_in_hand -= received
            _record(scope, status, time.perf_counter() - started)

    def _check_size(self, size: int) -> None:
        if size > MAX_BODY_BYTES:
            raise Problem(
                413, f"the body is over the limit of {MAX_BODY_BYTES // _MIB} MiB: send less"
            )
        if size > _MIB and self._bytes_in_hand > _MAX_BYTES_IN_HAND:
            raise Problem(429, "too many large requests are in hand: try again", headers=RETRY_SOON)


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
