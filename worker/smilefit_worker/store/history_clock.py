"""The time of the histories, which never runs backwards, so that an `as_of` has one answer.

The histories are closed up to the time in the clock's one row: nothing will ever be stamped at or
before it. A change locks that row from its stamp to its commit, so stamps are in the order of
commits, whatever the machine's clock does.
"""

from contextlib import suppress
from datetime import date, datetime, timedelta

from sqlalchemy import Connection, select, update

from smilefit.base.notices import Notice, notice
from smilefit.base.schema import instant
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import ReadOnly
from smilefit_worker.store.tables import history_clock

_VERSION = "SELECT closed_until FROM history_clock"
_TICK = timedelta(microseconds=1)
_NOTICEABLE = timedelta(seconds=10)


def stamp(connection: Connection) -> datetime:
    """The time of this transaction's change. Others wait until it commits, so call it last."""
    closed: datetime = connection.execute(select(history_clock).with_for_update()).scalar_one()
    moment = max(now(connection), closed + _TICK)
    connection.execute(update(history_clock).values(closed_until=moment))
    return moment


def closed_until(database: Database) -> datetime:
    """An `as_of` that sees every fit so far, and no later one."""
    with database.read() as connection:
        closed: datetime = connection.execute(select(history_clock)).scalar_one()
    return closed


def version_at_once(database: Database) -> object:
    """A value that changes with each new or withdrawn fit; None if reading it could mean a wait."""
    return database.glance(_VERSION)


def version(database: Database) -> object:
    with database.read() as connection:
        return connection.exec_driver_sql(_VERSION).scalar_one()


def close_now(database: Database) -> datetime:
    """Close the histories up to the present, and return that."""
    with suppress(ReadOnly), database.write() as connection:
        return stamp(connection)
    # No fit can be on its way into a database that takes no writes.
    with database.read() as connection:
        moment = now(connection)
    return max(moment, closed_until(database))


def settled(database: Database, as_of: date) -> tuple[date, list[Notice]]:
    """A time that will have the same fits for good: `as_of`, unless that is still to come."""
    if instant(as_of) <= closed_until(database) or instant(as_of) <= (end := close_now(database)):
        return as_of, []
    message = (
        f"as_of is in the future, so a later fit can change this answer: {end.isoformat()} would "
        "always give the same"
    )
    return end, [notice("as_of_in_future", message, field="as_of", as_of=end)]


def about_clock(database: Database) -> list[Notice]:
    closed = closed_until(database)
    with database.read() as connection:
        lag = closed - now(connection)
    if lag < _NOTICEABLE:
        return []
    message = (
        f"the clock has stepped back by {lag.total_seconds():,.0f} seconds: until it has caught "
        f"up, new fits are stamped just after {closed.isoformat(timespec='seconds')}"
    )
    return [notice("clock_stepped_back", message, seconds=lag.total_seconds())]
