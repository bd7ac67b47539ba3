"""Child processes that start in milliseconds and share nothing with the threads of their parent."""

import math
import multiprocessing
import os
import signal
from collections.abc import Iterator
from multiprocessing import forkserver
from pathlib import Path

from smilefit_worker.collector import collect_less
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
    os.nice(10)
    collect_less()


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or fewer if a container's quota allows fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _cpu_quotas(root))])


def _cpu_quotas(root: Path) -> Iterator[float]:
    """In cores, of this process's control group and those above it, in both of Linux's layouts."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        for level in (Path(group), *Path(group).parents):
            folder = root / "sys/fs/cgroup" / controllers / level.relative_to("/")
            files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            match " ".join(_text(folder / name) for name in files).split():
                case [quota, period] if quota.isdigit():
                    yield int(quota) / int(period)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
