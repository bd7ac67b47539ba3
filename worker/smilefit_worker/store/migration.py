"""Brings a database to the current schema, and tells whether it is there."""

import logging
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from smilefit_worker.logs import log
from smilefit_worker.store.database import Database
from smilefit_worker.store.database.postgres import lift_time_limits
from smilefit_worker.store.errors import SchemaMismatch, Unavailable

_MIGRATION_LOCK = 0x534D494C45


def migrate(database: Database, revision: str = "head") -> None:
    """All or nothing, and safe to run from several places at once."""
    with database.write() as connection:
        if not database.is_sqlite:
            lift_time_limits(connection)
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if not _is_current(connection):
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
        if not _is_current(connection):
            raise SchemaMismatch("the database's schema is out of date: run `smilefit migrate`")


def _is_current(connection: Connection) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in _revisions():
        raise SchemaMismatch(
            f"the database has schema {revision}, from a later release: upgrade smilefit"
        )
    return revision == _revisions()[0]


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def _config() -> Config:
    package = Path(__file__).parents[1]
    # Inside the package in a wheel, at the top of a checkout.
    folder = package / "migrations"
    if not folder.is_dir():
        folder = package.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
