"""Child processes that start in milliseconds and share nothing with the threads of their parent."""

import gc
import multiprocessing
import os
import signal
from multiprocessing import forkserver

from smilefit_worker.logs import configure_logs
from smilefit_worker.settings import Settings

CONTEXT = multiprocessing.get_context("forkserver")


def preload(*modules: str) -> None:
    """Start the process that children are forked from. It imports these in the meantime."""
    # Or a signal.py in the user's folder would be imported in place of Python's own.
    os.environ["PYTHONSAFEPATH"] = "1"
    CONTEXT.set_forkserver_preload(list(modules))
    forkserver.ensure_running()


def become_child(settings: Settings) -> None:
    configure_logs(settings.log_level)
    # Ctrl-C reaches the whole process group, and it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Prices are answered first when cores are short.
    os.nice(5)
    gc.freeze()


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
