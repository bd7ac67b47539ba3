"""A limit on one thread's computing. A thread cannot be stopped, so long loops check for it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ends: ContextVar[float] = ContextVar("budget_ends", default=math.inf)


class OverBudget(BaseException):
    """Not an Exception, so that no handler in the numerical code can swallow it."""


@contextmanager
def cpu_budget(seconds: float) -> Iterator[None]:
    before = _ends.set(time.thread_time() + seconds)
    try:
        yield
    finally:
        _ends.reset(before)


def check_budget() -> None:
    if (ends := _ends.get()) < math.inf and time.thread_time() > ends:
        raise OverBudget
