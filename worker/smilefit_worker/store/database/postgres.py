"""Connections to Postgres that depend on none of the server's defaults, and never wait for ever."""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, text

from smilefit import __version__
from smilefit_worker.store.errors import DiskFull, ReadOnly, Unavailable, Unreachable

_APPLICATION = f"smilefit {__version__}"
_GREETING_SECONDS = 3
_STATEMENT_SECONDS = 10
_LINK = {"connect_timeout": _GREETING_SECONDS, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
_SESSION = f"""
    SET DateStyle = ISO;
    SET TimeZone = UTC;
    SET extra_float_digits = 3;
    SET default_transaction_isolation = 'read committed';
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off';
    SET statement_timeout = '{_STATEMENT_SECONDS - 1}s';
    SET lock_timeout = '3s';
    -- Shorter, so that whoever waits behind a frozen process still gets the lock.
    SET idle_in_transaction_session_timeout = '2s';
"""
_UNHURRIED = """
    SET LOCAL statement_timeout = 0;
    SET LOCAL lock_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = 0;
    -- Under another name, so that no sweeper takes it for stalled.
    SET LOCAL application_name = 'migrating smilefit';
"""
_END_STALLED = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE (datname, usename, application_name)
            = (current_database(), current_user, current_setting('application_name'))
        AND backend_xid IS NOT NULL AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - make_interval(secs => :seconds)
""")
_OTHER_RELEASES = text("""
    SELECT DISTINCT application_name || ' on ' || coalesce(host(client_addr), 'this machine')
    FROM pg_stat_activity
    WHERE datname = current_database()
        AND application_name LIKE 'smilefit%' AND application_name <> :own
""")
# So many rows do not fit in that memory, and go to a temporary file of over a megabyte.
_SPILL = "SET LOCAL work_mem = '64kB'; SELECT count(*) FROM generate_series(1, 80000)"
_WRITE_REFUSALS = (psycopg.errors.ReadOnlySqlTransaction, psycopg.errors.InsufficientPrivilege)


class _Connection(psycopg.Connection[Any]):
    """Hangs up on a server that falls silent. TCP's own timeouts miss a frozen one, or a proxy."""

    patience: float = _GREETING_SECONDS

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._until_silence(gen), *args, **kwargs)

    def _until_silence(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        try:
            awaited, heard = next(steps), time.monotonic()
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.patience:
                    self.pgconn.finish()
                    raise psycopg.OperationalError("the server does not answer")
                awaited = steps.send(ready)
        except StopIteration as end:
            return end.value


def open_engine(url: URL, **pool: Any) -> Engine:
    defaults = _LINK | {"application_name": _APPLICATION}
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    arguments |= {"autocommit": True, "client_encoding": "utf8"}
    engine = create_engine(url, connect_args=arguments, **pool)
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "checkout", _greet)
    return engine


def failure(error: BaseException) -> type[Unavailable]:
    if isinstance(error, _WRITE_REFUSALS):
        return ReadOnly
    if isinstance(error, psycopg.errors.DiskFull):
        return DiskFull
    return Unavailable if getattr(error, "sqlstate", None) else Unreachable


def check_room(connection: Connection) -> None:
    """Within a transaction. It leaves nothing in the log, and nothing to vacuum."""
    try:
        with connection.begin_nested():
            connection.exec_driver_sql(_SPILL)
    except exc.OperationalError as error:
        # A low temp_file_limit says nothing of the disk.
        if not isinstance(error.orig, psycopg.errors.ConfigurationLimitExceeded):
            raise


def other_releases(connection: Connection) -> list[str]:
    """Those that are connected to this database, by the name that each gives."""
    return list(connection.execute(_OTHER_RELEASES, {"own": _APPLICATION}).scalars())


def lift_time_limits(connection: Connection) -> None:
    """For the rest of a transaction that may take hours."""
    driver: Any = connection.connection.driver_connection
    driver.execute(_UNHURRIED)
    driver.patience = float("inf")


def end_stalled_transactions(connection: Connection, seconds: float) -> int:
    """Free the rows held by our own processes that stopped in the middle of a statement.

    The idle timeout frees all others, but it is off while a statement is half received.
    """
    return len(connection.execute(_END_STALLED, {"seconds": seconds}).all())


@contextmanager
def listening(connection: Connection, channel: str) -> Iterator[Iterator[object]]:
    """The channel's notifications. They end with an error when the server is lost."""
    driver: Any = connection.connection.driver_connection

    def notifications() -> Iterator[object]:
        while True:
            # Said again and again, since only an answer shows that the link is alive.
            driver.execute(f"LISTEN {channel}")
            yield from driver.notifies(timeout=_GREETING_SECONDS)

    try:
        yield notifications()
    except psycopg.Error as error:
        raise Unreachable(str(error)) from error
    finally:
        connection.invalidate()


def _connect(_dialect: object, _record: object, args: Any, kwargs: Any) -> _Connection:
    connection = _Connection.connect(*args, **kwargs)
    connection.execute(_SESSION)
    return connection


def _greet(connection: _Connection, *_: object) -> None:
    """Like pool_pre_ping, but quicker to give up than a statement is."""
    connection.patience = _GREETING_SECONDS
    try:
        connection.execute("", prepare=False)
    except psycopg.Error as error:
        raise exc.DisconnectionError(str(error)) from error
    connection.patience = _STATEMENT_SECONDS
