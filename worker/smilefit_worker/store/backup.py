"""A copy of the database as it stands at one moment, made beside the running service."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from smilefit.base.errors import InputError, SmilefitError
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import revision_of

_LOCK_SECONDS = 120


def back_up(database: Database, target: Path) -> None:
    """Of any release's schema. The file gets its name only once it is whole and has been read."""
    if target.exists():
        raise InputError(f"{target} exists: give another name, or move it away", field="file")
    _check_source(database)
    try:
        handle, name = tempfile.mkstemp(".partial", f"{target.name}.", target.parent)
        try:
            (_copy_sqlite if database.is_sqlite else _dump_postgres)(database, name)
            os.fsync(handle)
            os.rename(name, target)
        finally:
            os.close(handle)
            Path(name).unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise _failed(f"cannot write {target}: {reason}") from None


def _check_source(database: Database) -> None:
    """A backup of the wrong place would pass every other check."""
    # To open an SQLite file that is absent would make an empty one.
    if not database.is_sqlite or Path(database.place).exists():
        with database.read() as connection:
            if revision_of(connection):
                return
    raise _failed(
        f"{database.place} holds nothing of smilefit's: give the service's SMILEFIT_DATA_DIR or "
        "SMILEFIT_DATABASE_URL"
    )


def _copy_sqlite(database: Database, name: str) -> None:
    # In one transaction. SQLite's backup API starts again after each write, and may never end.
    with closing(sqlite3.connect(database.place, timeout=_LOCK_SECONDS)) as source:
        source.execute("VACUUM INTO ?", (name,))
    with closing(sqlite3.connect(name)) as copy:
        (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok" or copy.execute("PRAGMA foreign_key_check").fetchone():
            fault = "a row refers to one that is missing" if verdict == "ok" else verdict
            raise _failed(f"the copy is damaged, and so the database may be: {fault}")


def _dump_postgres(database: Database, name: str) -> None:
    if not (shutil.which("pg_dump") and shutil.which("pg_restore")):
        raise _failed(
            "Postgres is backed up by pg_dump, which is not installed. Under compose, run the one "
            "in Postgres's container, as docs/guides/operator.md shows"
        )
    url = database.engine.url
    # Every user of the machine can read a command line.
    secret = {"PGPASSWORD": url.password} if url.password else {}
    address = url._replace(drivername="postgresql", password=None).render_as_string()
    for command in (
        ["pg_dump", "--format=custom", "--no-password", f"--file={name}", f"--dbname={address}"],
        ["pg_restore", f"--file={os.devnull}", name],
    ):
        done = subprocess.run(command, env=os.environ | secret, capture_output=True, text=True)
        if done.returncode:
            raise _failed(" ".join(done.stderr.split()) or f"{command[0]} failed")


def _failed(reason: str) -> SmilefitError:
    return SmilefitError(f"no backup was made: {reason}", code="backup_failed")
