"""Keeps child processes alive. Each is supervised alone, so one that dies takes no other along."""

import logging
import os
import threading
import time
from collections.abc import Callable
from ctypes import c_double
from multiprocessing import parent_process
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import NamedTuple

from smilefit_worker.logs import log
from smilefit_worker.processes import CONTEXT

PAUSE_SECONDS = 0.2
_START_SECONDS = 60.0

# Gets its place, from 0 up, and a function that says whether its supervisor has lost it.
Work = Callable[[int, Callable[[], bool]], None]


class _Child(NamedTuple):
    process: BaseProcess
    # Seconds since its last sign of life, in memory that it shares with the supervisor.
    silence: c_double


class Supervisor:
    """Replaces a child that dies, or is frozen for `patience` seconds, and tells `on_loss`.

    At the stop, each gets SIGTERM and `grace` seconds. A `daemon` can have no children of its own.
    """

    def __init__(
        self,
        work: Work,
        size: int,
        on_loss: Callable[[int, BaseProcess], None],
        *,
        patience: float,
        grace: float,
        daemon: bool,
    ) -> None:
        self._work, self._on_loss, self._daemon = work, on_loss, daemon
        self._patience, self._grace = patience, grace
        self._places = set(range(size))
        self._children: dict[int, _Child] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="supervisor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self._thread.join()

    def alive(self) -> int:
        return len(self._children)

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            try:
                self._replace_children()
            except Exception:
                log("cannot start a process", logging.ERROR, trace=True)
            if wait([each.process.sentinel for each in self._children.values()], PAUSE_SECONDS):
                # Children that die at once must not be restarted in a tight loop.
                self._stopping.wait(PAUSE_SECONDS)
        self._end_children()

    def _replace_children(self) -> None:
        for place, (process, silence) in list(self._children.items()):
            # Counted in rounds, so that a pause of the whole machine is held against nobody.
            silence.value += PAUSE_SECONDS
            # The database cannot tell of a frozen child: that may be holding its one lock.
            if silence.value > self._patience:
                process.kill()
            if not process.is_alive():
                del self._children[place]
                if process.exitcode == os.EX_CONFIG:  # A new one would fare no better.
                    self._places.remove(place)
                self._on_loss(place, process)
        for place in self._places - self._children.keys():
            silence = CONTEXT.RawValue(c_double, -_START_SECONDS)
            given = (self._work, place, silence)
            process = CONTEXT.Process(target=_live, args=given, daemon=self._daemon)
            process.start()
            self._children[place] = _Child(process, silence)

    def _end_children(self) -> None:
        for process, _ in self._children.values():
            process.terminate()
        deadline = time.monotonic() + self._grace
        for process, _ in self._children.values():
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()


def _live(work: Work, place: int, silence: c_double) -> None:
    supervisor, fork_server = parent_process(), os.getppid()

    def is_orphan() -> bool:
        # Without the fork server, the supervisor takes all its children for dead.
        return supervisor is None or not supervisor.is_alive() or os.getppid() != fork_server

    threading.Thread(target=_show_life, args=(silence,), daemon=True).start()
    work(place, is_orphan)


def _show_life(silence: c_double) -> None:
    while True:
        silence.value = 0.0
        time.sleep(PAUSE_SECONDS)
