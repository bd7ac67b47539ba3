"""Limits on request bodies as they arrive: their size, their pace, and their sum in memory."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.types import Message, Receive

from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.http.loads import LOADS
from smilefit_service.http.problems import RETRY_SOON, Problem

_MIB = 2**20
# The largest file, and the rest of its form.
MAX_BODY_BYTES = MAX_FILE_BYTES + _MIB
_MAX_BYTES_IN_HAND = 4 * MAX_BODY_BYTES
# A body may fall this far behind the slowest pace, so neither silence nor a trickle lasts.
_SLACK_SECONDS = 10.0
_SLOWEST_BYTES_A_SECOND = 10_000


@contextmanager
def limited(receive: Receive, announced: int) -> Iterator[Receive]:
    """A `receive` for one request, which raises a Problem beyond the limits."""
    received, slack, is_whole = 0, _SLACK_SECONDS, False

    async def receive_within_limits() -> Message:
        nonlocal received, slack, is_whole
        if is_whole:  # the route only waits for the client to leave
            return await receive()
        asked = time.monotonic()
        message = await _within(slack, receive)
        size, is_whole = len(message.get("body", b"")), not message.get("more_body")
        earned = size / _SLOWEST_BYTES_A_SECOND - (time.monotonic() - asked)
        slack = min(slack + earned, _SLACK_SECONDS)
        received += size
        LOADS.own.body_bytes += size
        _check_size(received)
        return message

    _check_size(announced)
    try:
        yield receive_within_limits
    finally:
        LOADS.own.body_bytes -= received


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        detail = f"the body is over the limit of {MAX_BODY_BYTES // _MIB} MiB: send less"
        raise Problem(413, "limit_exceeded", detail)
    if size > _MIB and sum(each.body_bytes for each in LOADS.all) > _MAX_BYTES_IN_HAND:
        detail = "too many large requests are in hand: try again"
        raise Problem(429, "service_busy", detail, headers=RETRY_SOON)


async def _within(seconds: float, receive: Receive) -> Message:
    try:
        async with asyncio.timeout(seconds):
            return await receive()
    except TimeoutError:
        detail = "the body stopped coming, or came too slowly: send it again"
        raise Problem(408, "body_too_slow", detail, headers={"Connection": "close"}) from None
