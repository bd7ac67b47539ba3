"""Real processes for tests and benchmarks, which can be killed, frozen and started again."""

import json
import os
import signal
import socket
import time
from contextlib import suppress

import psutil

from tests.servers.quick import needs
from tests.servers.warm import launch


def eventually(check, seconds=90, every=0.05):
    """The first true value of check(). The time allowed only bounds a failure."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{check} was still false after {seconds} s")
        time.sleep(every)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    """A port below the range of outgoing connections, so it stays free across a restart."""
    for _ in range(100):
        port = 10_000 + int.from_bytes(os.urandom(2)) % 20_000
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no free port")


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **popen):
        needs("a server")
        self.command, self.log, self.popen = [str(part) for part in command], log, popen
        self._process = None

    def start(self):
        with self.log.open("ab") as output:
            self._log_start = output.tell()
            self._process = launch(self.command, stdout=output, stderr=output, **self.popen)
        return self

    @property
    def pid(self):
        return self._process.pid

    @property
    def is_running(self):
        return self._process is not None and self._process.poll() is None

    def output(self):
        """Since the last start."""
        return self.log.read_bytes()[self._log_start :].decode(errors="replace")

    def events(self):
        whole_lines = self.output().split("\n")[:-1]
        return [json.loads(line) for line in whole_lines if line.startswith("{")]

    def wait_for(self, text):
        eventually(lambda: text in self.output() or not self.is_running)
        assert text in self.output(), f"{self.command} ended early:\n{self.output()}"
        return self

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def stop(self, number=signal.SIGTERM):
        """Signal the main process alone, as a supervisor would. Returns its exit code."""
        self._process.send_signal(number)
        return self._process.wait(60)

    def kill(self):
        """kill -9 the whole group."""
        if self._process:
            self.signal_group(signal.SIGKILL)
            self._process.wait()
            self._process = None
