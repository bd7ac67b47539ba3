"""What the service needs of a runner."""

from collections.abc import Callable
from typing import Protocol

from smilefit.base.notices import Notice


class Runner(Protocol):
    """The database is the queue. A runner only wakes workers, which then claim from it."""

    def start(self, on_ending: Callable[[], None]) -> None:
        """`on_ending` is called from a thread when a job may have ended. A call can be missed."""

    def stop(self) -> None: ...

    def ring(self, jobs: int) -> None:
        """Wake workers for new jobs. Never blocks and never fails."""

    def ring_again(self, ready: int) -> None:
        """See that so many jobs get workers, whatever became of earlier rings."""

    def workers(self) -> int:
        """How many processes are alive to run jobs."""

    def trouble(self) -> Notice | None:
        """Why workers cannot be woken, if there is a reason."""
