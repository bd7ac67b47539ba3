"""Starts smilefit's commands in tests without their imports, by forking them from `zygote.py`.

Each is still a real process of its own. Any other command line, such as an install's or
`["env", SMILEFIT]`, starts in the usual way. So does everything in a benchmark.
"""

import json
import os
import select
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

SMILEFIT = Path(sys.executable).with_name("smilefit")

_ORDERING = threading.Lock()


def launch(command, *, stdout, stderr, **popen):
    """A running command, in a process group of its own."""
    match [str(word) for word in command]:
        # prometheus_client decides at its import whether there are several processes.
        case words if "PYTEST_CURRENT_TEST" not in os.environ or "--processes" in words:
            pass
        case [program, *_] as words if program == str(SMILEFIT):
            return _Forked((), words, stdout, stderr, **popen)
        case ["env", path, *words] if path.startswith("PYTHONPATH=") and words[0] == str(SMILEFIT):
            return _Forked(("env", path), words, stdout, stderr, **popen)
    files = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
    return subprocess.Popen(command, start_new_session=True, **files, **popen)


@cache
def _zygote(prefix):
    """The line to it, and what must last as long. It ends when this process does."""
    folder = TemporaryDirectory(prefix="smilefit-zygote-")
    # `migrate` knows the other commands that run by this name.
    script = Path(folder.name, "smilefit")
    script.symlink_to(Path(__file__).with_name("zygote.py"))
    variables = os.environ | {"PYTHONSAFEPATH": "1", "PYTHONDONTWRITEBYTECODE": ""}
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [*prefix, sys.executable, script], stdin=theirs, env=variables, start_new_session=True
        )
    return ours, process, folder


class _Forked:
    """As much of a Popen as the tests use."""

    def __init__(self, prefix, words, stdout, stderr, env, cwd=None):
        self.returncode = None
        line, theirs = socket.socketpair()
        with _ORDERING, theirs:
            files = [each.fileno() for each in (theirs, stdout, stderr)]
            socket.send_fds(_zygote(prefix)[0], [b"!"], files)
        with line:
            line.sendall(json.dumps([words, env, str(cwd or Path.cwd())]).encode() + b"\n")
            self._answers = line.makefile("rb", buffering=0)
        self.pid = int(self._answers.readline())

    def poll(self, seconds=0):
        if self.returncode is None and select.select([self._answers], [], [], seconds)[0]:
            with self._answers:
                self.returncode = int(self._answers.readline())
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.pid, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
