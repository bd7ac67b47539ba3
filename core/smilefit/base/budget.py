"""A limit on one thread's computing. A thread cannot be stopped, so long loops check for it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_budget: ContextVar[tuple[float, Callable[[], None] | None] | None] = ContextVar(
    "budget", default=None
)


class OverBudget(BaseException):
    """Not an Exception, so that no handler in the numerical code can swallow it."""


@contextmanager
def cpu_budget(seconds: float, on_check: Callable[[], None] | None = None) -> Iterator[None]:
    """`on_check` may end the work sooner, by raising."""
    before = _budget.set((time.thread_time() + seconds, on_check))
    try:
        yield
    finally:
        _budget.reset(before)


def check_budget() -> None:
    if budget := _budget.get():
        ends, on_check = budget
        if on_check:
            on_check()
        if time.thread_time() > ends:
            raise OverBudget
