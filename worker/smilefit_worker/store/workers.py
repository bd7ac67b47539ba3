"""Which Celery workers are alive. Each says so in the database that it takes its jobs from."""

from sqlalchemy import delete, func, insert, or_, select

from smilefit_worker.store.database import Database, from_now, now
from smilefit_worker.store.migration import require_own_schema
from smilefit_worker.store.tables import workers


def check_in(database: Database, name: str, processes: int, seconds: float) -> None:
    """Be counted for so many seconds from now."""
    with database.write() as connection:
        require_own_schema(connection)
        outdated = or_(workers.c.name == name, workers.c.alive_until < now(connection))
        connection.execute(delete(workers).where(outdated))
        until = from_now(connection, seconds)
        connection.execute(
            insert(workers).values(name=name, processes=processes, alive_until=until)
        )


def live_processes(database: Database) -> int:
    """How many jobs can run at a time."""
    with database.read() as connection:
        alive = workers.c.alive_until > from_now(connection, 0)
        return connection.execute(select(func.sum(workers.c.processes)).where(alive)).scalar() or 0
