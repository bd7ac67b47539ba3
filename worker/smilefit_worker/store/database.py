"""Connections and transactions, alike on SQLite and Postgres."""

import selectors
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select

from smilefit.errors import InputError, SmilefitError
from smilefit_worker.settings import Settings

# Earlier versions have a rare race between connections that can corrupt a database in WAL mode.
_JOURNAL_MODE = "WAL" if sqlite3.sqlite_version_info >= (3, 51, 3) else "TRUNCATE"
_PATIENCE_SECONDS = 3


class Unavailable(SmilefitError):
    """The database cannot be used just now. The same call may succeed later."""


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite(url) if self.is_sqlite else _postgres(url)
        # SQLite's writers wait by polling, so threads do better to queue among themselves.
        self._writing = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError, exc.DisconnectionError) as error:
            reason = str(getattr(error, "orig", error)).partition("\n")[0]
            raise Unavailable(f"the database cannot be used: {reason}") from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends."""
        with self._writing, self.read() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            connection.commit()


def now(connection: Connection) -> datetime:
    """The database's clock, the only one that all machines share."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        folder = settings.data_dir.expanduser().resolve()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"SMILEFIT_DATA_DIR: cannot use {folder}: {error.strerror}") from None
        return URL.create("sqlite", database=str(folder / "smilefit.db"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise InputError("SMILEFIT_DATABASE_URL must look like postgresql://user:password@host/name")


def _sqlite(url: URL) -> Engine:
    return _engine(
        url,
        {"timeout": 20, "isolation_level": None},
        [
            f"PRAGMA journal_mode = {_JOURNAL_MODE}",
            "PRAGMA synchronous = FULL",
            "PRAGMA foreign_keys = ON",
        ],
    )


def _postgres(url: URL) -> Engine:
    patience = {
        "connect_timeout": _PATIENCE_SECONDS,
        "tcp_user_timeout": 10_000,
        "keepalives_idle": 10,
    }
    engine = _engine(
        url,
        {"autocommit": True, "client_encoding": "utf8"}
        | {k: v for k, v in patience.items() if k not in url.query},
        # A frozen process must not hold its row locks for ever.
        ["SET idle_in_transaction_session_timeout = '30s'"],
    )
    event.listen(engine, "checkout", _ping)
    return engine


def _ping(connection: psycopg.Connection[Any], *_: object) -> None:
    """Like pool_pre_ping, which would wait for ever on a server that is frozen."""
    wire = connection.pgconn
    try:
        with selectors.DefaultSelector() as selector:
            selector.register(wire.socket, selectors.EVENT_READ)
            wire.send_query(b"")
            while True:
                while wire.is_busy():
                    if not selector.select(_PATIENCE_SECONDS):
                        raise exc.DisconnectionError("the server does not answer")
                    wire.consume_input()
                if (answer := wire.get_result()) is None:
                    return
                if answer.status != psycopg.pq.ExecStatus.EMPTY_QUERY:
                    raise exc.DisconnectionError("the server has ended the connection")
    except psycopg.Error as error:
        raise exc.DisconnectionError(str(error)) from error


def _engine(url: URL, arguments: dict[str, Any], set_up: list[str]) -> Engine:
    engine = create_engine(
        url, connect_args=arguments, hide_parameters=True, max_overflow=15, pool_timeout=10
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        for statement in set_up:
            connection.execute(statement)

    return engine
