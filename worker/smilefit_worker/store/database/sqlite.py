"""Connections to SQLite that several processes can share without losing a write."""

import errno
import fcntl
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from sqlalchemy import URL, Connection, Engine, create_engine, event

from smilefit_worker.store.errors import DiskFull, ReadOnly, Unavailable

# Earlier versions have a rare race between connections that can corrupt a database in WAL mode.
_JOURNAL_MODE = "WAL" if sqlite3.sqlite_version_info >= (3, 51, 3) else "TRUNCATE"
_LOCK_SECONDS = 5


def open_engine(url: URL, **pool: Any) -> Engine:
    arguments = {"timeout": _LOCK_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, **pool)
    event.listen(engine, "connect", _prepare)
    return engine


class Glancer:
    """A connection for an event loop, which gives up at once if the file is locked."""

    def __init__(self, file: str) -> None:
        self._uri = f"{Path(file).absolute().as_uri()}?mode=rw"
        self._connection: sqlite3.Connection | None = None

    def ask(self, query: str) -> object:
        try:
            self._connection = self._connection or sqlite3.connect(
                self._uri, timeout=0, isolation_level=None, check_same_thread=False, uri=True
            )
            return self._connection.execute(query).fetchall()[0][0]
        except sqlite3.Error:
            return None


def failure(error: BaseException) -> type[Unavailable]:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_READONLY"):
        return ReadOnly
    return DiskFull if name == "SQLITE_FULL" else Unavailable


def check_room(connection: Connection) -> None:
    """Write a megabyte beside the database, and let it go again."""
    try:
        with tempfile.TemporaryFile(dir=_file(connection).parent) as trial:
            trial.write(os.urandom(2**20))
    except OSError as error:
        kind = DiskFull if error.errno in (errno.ENOSPC, errno.EDQUOT) else ReadOnly
        raise kind(f"the database's folder cannot be written to: {error.strerror}") from None


@contextmanager
def sole_opener(file: Path) -> Iterator[None]:
    """Others of this release wait outside, so whoever has an old file open is of an earlier one."""
    try:
        folder = os.open(file.parent, os.O_RDONLY)
    except OSError as error:
        raise Unavailable(f"the database's folder cannot be opened: {error.strerror}") from None
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def other_releases(connection: Connection) -> list[str]:
    """The other `smilefit` commands that have the file open."""
    file, found = str(_file(connection)), []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            is_ours = "smilefit" in (Path(word).name for word in process.cmdline()[:2])
            is_other = is_ours and process.pid != os.getpid()
            if is_other and any(each.path == file for each in process.open_files()):
                found.append(f"process {process.pid}")
    return found


def _file(connection: Connection) -> Path:
    return Path(connection.engine.url.database or "").resolve()


def _prepare(connection: sqlite3.Connection, _: object) -> None:
    for pragma in (f"journal_mode = {_JOURNAL_MODE}", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
