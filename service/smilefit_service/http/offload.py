"""Where a request's work is done, so that none holds up the others.

Tiny work runs on the event loop, under a deadline. Moderate work runs in a thread. Large work gets
a process of its own: parsing and writing JSON hold the interpreter lock throughout, and only the
end of a process gives its memory back.
"""

import logging
import signal
from collections.abc import Callable
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread

from smilefit_service.backend import Store
from smilefit_service.http.problems import RETRY_SOON, Problem, to_problem
from smilefit_worker.logs import log, request_id
from smilefit_worker.processes import CONTEXT, become_child

T = TypeVar("T")

_LOOP_SECONDS = 0.01
_THREAD_BYTES = 256 * 2**10
_PROCESS_SECONDS = 300
_PROCESSES = CapacityLimiter(2)


class _TooMuch(BaseException):
    """Abandons work that must be done elsewhere. No `except Exception` can swallow it."""


class _Deadline:
    is_usable = False
    is_set = False

    def ring(self, *_: object) -> None:
        if self.is_set:
            self.is_set = False
            raise _TooMuch


_deadline = _Deadline()


def allow_work_on_the_loop() -> None:
    """The loop must run in the main thread: no other can be interrupted by a signal."""
    signal.signal(signal.SIGALRM, _deadline.ring)
    _deadline.is_usable = True


def if_quick(work: Callable[[], T]) -> T | None:
    """Do pure computation here and now, or give it up after a few milliseconds.

    Nearly every small price takes less than a trip to a thread would, but a few take a second,
    and nothing tells them apart beforehand.
    """
    if not _deadline.is_usable:
        return None
    try:
        try:
            _deadline.is_set = True
            signal.setitimer(signal.ITIMER_REAL, _LOOP_SECONDS)
            return work()
        finally:
            _deadline.is_set = False
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _TooMuch:
        return None


async def by_size(size: int, work: Callable[..., T], store: Store, *arguments: Any) -> T:
    """Call work(store, *arguments) where `size` bytes of JSON do no harm."""
    if size <= _THREAD_BYTES:
        try:
            return await to_thread.run_sync(work, store, *arguments)
        except _TooMuch:
            pass
    return await in_process(work, store, *arguments)


def make_room(size: int) -> None:
    """For work under `by_size` that finds it has more to do: starts it again in a process."""
    if size > _THREAD_BYTES and parent_process() is None:
        raise _TooMuch


async def in_process(work: Callable[..., T], store: Store, *arguments: Any) -> T:
    return await to_thread.run_sync(_in_child, work, store, arguments, limiter=_PROCESSES)


def _in_child(work: Callable[..., T], store: Store, arguments: tuple[Any, ...]) -> T:
    answers, sender = CONTEXT.Pipe(duplex=False)
    child = CONTEXT.Process(
        target=_answer, args=(sender, request_id.get(), work, store, arguments), daemon=True
    )
    with answers:
        try:
            with sender:
                child.start()
            if not answers.poll(_PROCESS_SECONDS):
                child.kill()
                detail = f"the request took more than {_PROCESS_SECONDS} seconds: split it up"
                raise Problem(422, detail)
            answer: T | Problem = answers.recv()
        except (EOFError, OSError):
            log("a request's process died", logging.ERROR)
            detail = "the work on this request was cut short, perhaps for lack of memory: try again"
            raise Problem(503, detail, headers=RETRY_SOON) from None
    if isinstance(answer, Problem):
        raise answer
    return answer


def _answer(
    sender: Connection,
    request: str | None,
    work: Callable[..., object],
    store: Store,
    arguments: tuple[Any, ...],
) -> None:
    become_child(store.settings)
    request_id.set(request)
    try:
        answer = work(store, *arguments)
    except Exception as error:
        answer = to_problem(error)
    store.database.engine.dispose()
    sender.send(answer)
