"""Connections to SQLite that several processes can share without losing a write."""

import sqlite3
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from smilefit_worker.store.errors import ReadOnly, Unavailable

# Earlier versions have a rare race between connections that can corrupt a database in WAL mode.
_JOURNAL_MODE = "WAL" if sqlite3.sqlite_version_info >= (3, 51, 3) else "TRUNCATE"
_LOCK_SECONDS = 5


def open_engine(url: URL, **pool: Any) -> Engine:
    arguments = {"timeout": _LOCK_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, **pool)
    event.listen(engine, "connect", _prepare)
    return engine


def failure(error: BaseException) -> type[Unavailable]:
    is_read_only = getattr(error, "sqlite_errorname", "").startswith("SQLITE_READONLY")
    return ReadOnly if is_read_only else Unavailable


def _prepare(connection: sqlite3.Connection, _: object) -> None:
    for pragma in (f"journal_mode = {_JOURNAL_MODE}", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
