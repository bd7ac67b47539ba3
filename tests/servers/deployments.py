"""Whole installations of smilefit, started with its own commands.

    with Embedded(folder, workers=1, lease_seconds=2) as service:
        service.client.get("/v1/models")

Further keywords are settings: `lease_seconds` sets SMILEFIT_LEASE_SECONDS.
"""

import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import httpx

from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import migrate
from tests.servers.backing import Broker, Postgres
from tests.servers.processes import Process, eventually, free_port
from tests.servers.relays import Relay
from tests.servers.warm import SMILEFIT, launch

STARTED = "smilefit is running at"


def environment(**settings):
    """This process's environment, with these settings and no others."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("SMILEFIT_")}
    # Compiling the libraries at every start would make it four times as slow.
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    return kept | {f"SMILEFIT_{name.upper()}": str(value) for name, value in settings.items()}


def smilefit(*arguments, command=(SMILEFIT,), **settings):
    """Run a command to its end."""
    words = [*command, *arguments]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        process = launch(words, stdout=stdout, stderr=stderr, env=environment(**settings))
        try:
            code = process.wait(120)
        finally:
            process.send_signal(signal.SIGKILL)
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(words, code, stdout.read(), stderr.read())


class Deployment:
    def __init__(self, folder, workers=2, *, command=(SMILEFIT,), arguments=(), **settings):
        self.folder, self.size = Path(folder), workers
        self.command, self.arguments = command, arguments
        self.settings = {"data_dir": self.folder / "data", **settings}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._cleanup = ExitStack()

    def __enter__(self):
        try:
            self.client = self._cleanup.enter_context(self.new_client())
            self._start()
        except BaseException:
            self._cleanup.close()
            raise
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def new_client(self, **options):
        # Each request connects anew, so that restarts of the service need no care.
        limits = httpx.Limits(max_keepalive_connections=0, max_connections=None)
        defaults = {"timeout": 150, "limits": limits, "trust_env": False, "verify": False}
        return httpx.Client(**defaults | {"base_url": self.url} | options)

    @cached_property
    def database(self):
        """For looking behind the API."""
        known = {name: self.settings.get(name) for name in ("data_dir", "database_url")}
        database = Database(Settings(**known))
        self._cleanup.callback(database.engine.dispose)
        return database

    def start_api(self):
        self.api.start().wait_for(STARTED)

    def reconfigure(self, **settings):
        """Settings for the processes that start from now on."""
        for process in (self.api, *self.workers):
            process.popen["env"] = environment(**self.settings | process.own_settings | settings)

    def new_process(self, name, *arguments, **own_settings):
        process = Process(
            [*self.command, *arguments],
            self.folder / f"{name}.log",
            env=environment(**self.settings | own_settings),
            cwd=self.folder,
        )
        process.own_settings = own_settings
        self._cleanup.callback(process.kill)
        return process


class Embedded(Deployment):
    """`smilefit serve` alone, on SQLite."""

    def _start(self):
        options = ["--port", self.port, "--workers", self.size, *self.arguments]
        self.api = self.new_process("api", "serve", *options)
        # The processes whose children run the jobs.
        self.workers = [self.api]
        self.start_workers()

    def start_workers(self):
        self.start_api()
        eventually(lambda: self.api.output().count("worker ready") >= self.size)


class Distributed(Deployment):
    """The API and `workers` Celery workers of one child each, on Postgres and a broker."""

    def __init__(self, folder, workers=2, *, broker_binary=None, links=False, **options):
        super().__init__(folder, workers, **options)
        self._broker_binary, self._has_links = broker_binary, links

    def _start(self):
        self.start_backing()
        migrate(self.database)
        self.database.engine.dispose()
        self.api = self.new_process("api", "serve", "--port", self.port, *self.arguments).start()
        self.workers = [self.new_worker(f"worker{number}") for number in range(self.size)]
        self.start_workers()
        self.api.wait_for(STARTED)

    def new_worker(self, name, **own_settings):
        """Not started yet. With `links`, it reaches Postgres through a `link` that can fail."""
        link = self._cleanup.enter_context(Relay(self.postgres.url)) if self._has_links else None
        route = {"database_url": link.url} if link else {}
        worker = self.new_process(name, "worker", "--concurrency", 1, **route | own_settings)
        worker.link = link
        return worker

    def start_backing(self):
        self.postgres = Postgres()
        self._cleanup.callback(self.postgres.close)
        self.broker = Broker(self.folder, self._broker_binary)
        self._cleanup.callback(self.broker.kill)
        self.settings["database_url"] = self.postgres.start().url
        self.settings["broker_url"] = self.broker.start().url

    def start_workers(self):
        starting = [worker.start() for worker in self.workers if not worker.is_running]
        for worker in starting:
            worker.wait_for("worker ready")


RUNNERS = {"embedded": Embedded, "distributed": Distributed}
