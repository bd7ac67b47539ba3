"""Connections and transactions, alike on SQLite and Postgres."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Table,
    exc,
    false,
    func,
    insert,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql as postgres_sql
from sqlalchemy.dialects import sqlite as sqlite_sql

from smilefit.base.errors import InputError
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import postgres, sqlite
from smilefit_worker.store.errors import Unavailable

_CONNECTIONS = 20


class _Turnstile:
    """Lets so many threads at the database. While it fails them, the rest are not kept waiting."""

    def __init__(self, size: int) -> None:
        self._places = threading.Semaphore(size)
        self._failure: tuple[type[Unavailable], str] | None = None

    @contextmanager
    def passage(self) -> Iterator[None]:
        while not self._places.acquire(timeout=0.1):
            if failure := self._failure:
                raise failure[0](failure[1])
        try:
            yield
            self._failure = None
        except Unavailable as error:
            self._failure = type(error), str(error)
            raise
        finally:
            self._places.release()


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.place = str(url.database) if self.is_sqlite else f"the database {url.database}"
        self.dialect = sqlite if self.is_sqlite else postgres
        self.engine = self.dialect.open_engine(url, hide_parameters=True, max_overflow=-1)
        self._glancer = sqlite.Glancer(self.place) if self.is_sqlite else None
        self._connections = _Turnstile(_CONNECTIONS)
        # SQLite has one writer at a time. On Postgres, writers that wait for a lock must leave
        # connections for readers.
        self._writers = _Turnstile(1 if self.is_sqlite else _CONNECTIONS // 2)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone."""
        with self._connections.passage():
            try:
                with self.engine.connect() as connection:
                    yield connection
            except (exc.IntegrityError, exc.DataError):
                raise
            except (exc.DBAPIError, exc.DisconnectionError) as error:
                cause = getattr(error, "orig", error)
                reason = str(cause).partition("\n")[0]
                kind = self.dialect.failure(cause)
                raise kind(f"the database cannot be used: {reason}") from error

    def glance(self, query: str) -> object:
        """Its one value, if that can be had without waiting, as from an SQLite file; else None."""
        return self._glancer.ask(query) if self._glancer else None

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends."""
        with self._writers.passage(), self.read() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            connection.commit()

    def check_writable(self, *tables: Table) -> datetime:
        """Change nothing, but wait or fail as a change would. Returns the time at the start."""
        with self.write() as connection:
            moment = now(connection)
            for table in tables:
                connection.execute(
                    insert(table).from_select(table.c.keys(), select(table).where(false()))
                )
        return moment

    def check_room(self) -> None:
        """A write that changes nothing passes on a full disk, so this one takes some space."""
        with self.write() as connection:
            self.dialect.check_room(connection)


def now(connection: Connection) -> datetime:
    """The database's clock, the only one that all machines share."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def from_now(connection: Connection, seconds: float) -> datetime | ColumnElement[datetime]:
    """A time on that clock for a statement to use, with no trip to the server."""
    clock = now(connection) if connection.dialect.name == "sqlite" else func.clock_timestamp()
    return clock + timedelta(seconds=seconds)


def upsert(connection: Connection, table: Table) -> sqlite_sql.Insert | postgres_sql.Insert:
    """An INSERT that takes ON CONFLICT."""
    is_sqlite = connection.dialect.name == "sqlite"
    return sqlite_sql.insert(table) if is_sqlite else postgres_sql.insert(table)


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
