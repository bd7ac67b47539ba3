"""Brings a database to the current schema, and tells whether it is there."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from sqlalchemy import Connection, func, select

from smilefit.base.errors import SmilefitError
from smilefit_worker.logs import log
from smilefit_worker.store.database import Database, postgres, sqlite
from smilefit_worker.store.errors import SchemaMismatch, Unavailable
from smilefit_worker.store.tables import REVISION

_MIGRATION_LOCK = 0x534D494C45


def migrate(
    database: Database, revision: str = "head", idle_workers: Callable[[], list[str]] = list
) -> None:
    """All or nothing, and safe to run from several places at once.

    It refuses while another release is at work on the database. `idle_workers` names any that
    may be alive with no connection to it.
    """
    with _alone(database) as connection:
        found = revision_of(connection)
        if found is not None and found >= REVISION:
            _check(found)
            return
        if found is not None:
            if alive := database.dialect.other_releases(connection) or idle_workers():
                raise SmilefitError(
                    f"an earlier release is still running ({', '.join(alive)}): stop its service "
                    "and its workers, then try again",
                    code="old_release_running",
                )
            if not database.is_sqlite:
                # Whoever has checked the schema finishes first, and the next waits for the new one.
                connection.exec_driver_sql("LOCK TABLE alembic_version")
        config = _config()
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


def prepare(database: Database) -> None:
    """At start. SQLite is migrated; Postgres is shared, so that is left to its operator.

    A Postgres that is down is no reason not to start: it may be up in a moment.
    """
    if database.is_sqlite:
        return migrate(database)
    try:
        check_schema(database)
    except Unavailable as error:
        log("database unavailable", logging.WARNING, reason=str(error))


def check_schema(database: Database) -> None:
    with database.read() as connection:
        _check(revision_of(connection))


def require_own_schema(connection: Connection) -> None:
    """For a transaction that writes, since the database may have been migrated since the start."""
    _check(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())


def revision_of(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def _check(revision: str | None) -> None:
    if revision is None:
        raise SchemaMismatch(
            "the database holds nothing of smilefit's: check SMILEFIT_DATA_DIR or "
            "SMILEFIT_DATABASE_URL, or if it is new, run `smilefit migrate`"
        )
    if revision < REVISION:
        raise SchemaMismatch("the database's schema is out of date: run `smilefit migrate`")
    if revision > REVISION:
        raise SchemaMismatch(
            f"the database has schema {revision}, from a later release: upgrade smilefit"
        )


@contextmanager
def _alone(database: Database) -> Iterator[Connection]:
    """A transaction beside which no other migration runs."""
    if database.is_sqlite:
        with sqlite.sole_opener(Path(database.place)), database.write() as connection:
            yield connection
    else:
        with database.write() as connection:
            postgres.lift_time_limits(connection)
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection


def _config() -> Config:
    package = Path(__file__).parents[1]
    # Inside the package in a wheel, at the top of a checkout.
    folder = package / "migrations"
    if not folder.is_dir():
        folder = package.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
