"""Where a request's work is done, so that none holds up the others.

The least work is done on the spot, since threads that take turns at the interpreter lock after
each small array spend longer on that than on the work. Moderate work runs in a thread. Large work
gets a process of its own: parsing and writing JSON hold the lock throughout, only the end of a
process gives its memory back, and only a process can be ended at any moment.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import current_process
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from anyio import CancelScope, CapacityLimiter, Lock, from_thread, move_on_after, to_thread
from starlette.requests import ClientDisconnect, Request

from smilefit.base.budget import OverBudget, cpu_budget
from smilefit_service.backend import Store
from smilefit_service.http.loads import LOADS
from smilefit_service.http.problems import RETRY_SOON, Problem, to_problem
from smilefit_worker.logs import log, request_id
from smilefit_worker.processes import CONTEXT, become_child
from smilefit_worker.store.tables import jobs

T = TypeVar("T")

_ON_THE_SPOT_SECONDS = 0.02
_THREAD_BYTES = 256 * 2**10
_THREAD_SECONDS = 2.0
_PROCESSES, _QUEUE = 2, Lock()
_WAIT_FOR_PROCESS_SECONDS, _TURN_SECONDS = 10.0, 0.01
_POLL_SECONDS = 0.1
# Apart from the default threads, which may all be waiting for the database.
_COMPUTING_THREADS, _WATCHING_THREADS = CapacityLimiter(16), CapacityLimiter(_PROCESSES)


@contextmanager
def while_caller_waits(request: Request) -> Iterator[None]:
    """Ends the block's work if the caller leaves. The body must have been read."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        scope.cancel()

    with CancelScope() as scope:
        watcher = asyncio.create_task(watch())
        try:
            yield
        finally:
            watcher.cancel()
    if scope.cancelled_caught:
        raise ClientDisconnect


def is_large(size: int) -> bool:
    """Whether so many bytes of JSON need a process."""
    return size > _THREAD_BYTES


async def compute(work: Callable[..., T], store: Store, *arguments: Any) -> T:
    """Call work(store, *arguments), which needs no database. If it takes long, in a process."""
    seconds = min(_THREAD_SECONDS, store.settings.max_request_seconds)

    def briefly() -> T:
        with cpu_budget(seconds, from_thread.check_cancelled):
            return work(store, *arguments)

    try:
        return await to_thread.run_sync(briefly, limiter=_COMPUTING_THREADS)
    except OverBudget:
        return await in_process(work, store, *arguments)


def on_the_spot(work: Callable[..., T], *arguments: Any) -> T | None:
    """For work that should be brief. None if it is not, as under extreme parameters."""
    with suppress(OverBudget), cpu_budget(_ON_THE_SPOT_SECONDS):
        return work(*arguments)
    return None


async def by_size(size: int, work: Callable[..., T], store: Store, *arguments: Any) -> T:
    """Call work(store, *arguments), which needs the database, where `size` bytes do no harm."""
    if not is_large(size):
        try:
            return await to_thread.run_sync(work, store, *arguments)
        except OverBudget:
            pass
    return await in_process(work, store, *arguments)


def make_room(size: int) -> None:
    """For work under `by_size` that finds it has more to do: starts it again in a process."""
    # Unlike a process that answers requests, one that works on a single request is a daemon.
    if is_large(size) and not current_process().daemon:
        raise OverBudget


async def check_database(store: Store) -> None:
    """Before large work that ends in a write, so that it keeps no process waiting in vain."""
    await to_thread.run_sync(store.database.check_writable, jobs)


async def in_process(work: Callable[..., T], store: Store, *arguments: Any) -> T:
    with move_on_after(_WAIT_FOR_PROCESS_SECONDS) as wait:
        await _take_turn()
    if wait.cancelled_caught:
        detail = "other large requests are being worked on: try again"
        raise Problem(429, "service_busy", detail, headers=RETRY_SOON)
    try:
        return await to_thread.run_sync(
            _in_child, work, store, arguments, limiter=_WATCHING_THREADS
        )
    finally:
        LOADS.own.large_requests -= 1


async def _take_turn() -> None:
    """In the order of arrival, whichever API processes the requests came to."""
    own, arrival = LOADS.own, time.monotonic()
    async with _QUEUE:
        own.waiting_since = arrival
        try:
            while True:
                # Taken before the count, so that two processes cannot both get the last place.
                own.large_requests += 1
                is_first = not any(0 < each.waiting_since < arrival for each in LOADS.all)
                if is_first and sum(each.large_requests for each in LOADS.all) <= _PROCESSES:
                    return
                own.large_requests -= 1
                await asyncio.sleep(_TURN_SECONDS)
        finally:
            own.waiting_since = 0


def _in_child(work: Callable[..., T], store: Store, arguments: tuple[Any, ...]) -> T:
    answers, sender = CONTEXT.Pipe(duplex=False)
    child = CONTEXT.Process(
        target=_answer, args=(sender, request_id.get(), work, store, arguments), daemon=True
    )
    with answers:
        try:
            with sender:
                child.start()
            try:
                _await_answer(answers, store.settings.max_request_seconds)
            except BaseException:
                child.kill()
                raise
            answer: T | Problem = answers.recv()
        except (EOFError, OSError):
            log("a request's process died", logging.ERROR)
            detail = "the work on this request was cut short, perhaps for lack of memory: try again"
            raise Problem(503, "out_of_memory", detail, headers=RETRY_SOON) from None
    if isinstance(answer, Problem):
        raise answer
    return answer


def _await_answer(answers: Connection, limit: float) -> None:
    ends = time.monotonic() + limit
    while not answers.poll(_POLL_SECONDS):
        from_thread.check_cancelled()
        if time.monotonic() > ends:
            detail = f"the request took more than {limit:g} seconds: split it up"
            raise Problem(422, "out_of_time", detail)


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
