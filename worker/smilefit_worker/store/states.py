"""Every change of a job's state. Each is a conditional UPDATE, so the database settles all races.

    queued → running → succeeded | failed | cancelled

A running job goes back to queued when its worker stops or is lost. Rows are always locked in the
order calibration, its comparison, tallies, so transactions cannot deadlock. No job's row is locked
while a result is on its way, nor between the statements of a renewal.
"""

import logging
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, case, func, select, update

from smilefit import __version__
from smilefit.base.progress import Progress
from smilefit_worker.logs import log
from smilefit_worker.store.database import Database, from_now, now, upsert
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.fits import NewFit, record_fit
from smilefit_worker.store.jobs import (
    FIRST,
    LATER,
    UNFINISHED,
    JobSummary,
    Status,
    find_job,
    summarize,
)
from smilefit_worker.store.statistics import tally
from smilefit_worker.store.tables import job_results, jobs

MAX_LOSSES = 3

_QUEUED_AGAIN: dict[str, Any] = {
    "status": "queued",
    "priority": case((jobs.c.parent.is_(None), FIRST), else_=LATER),
    "lease_expires_at": None,
    "stage": "queued",
    "fraction": 0.0,
    "best_objective": None,
}


@dataclass(frozen=True)
class Outcome:
    """What a job made: the result as JSON, and the fit to price with, if it is one."""

    result: str
    objective: float | None = None
    fit: NewFit | None = None


def claim(database: Database, worker: str, lease_seconds: float) -> JobSummary | None:
    """Take the next job. It is the caller's while `attempts` stays as it is in the answer."""
    next_up = (
        select(jobs.c.number)
        .where(jobs.c.priority >= FIRST)
        .order_by(jobs.c.priority, jobs.c.number)
        .limit(1)
        .with_for_update(skip_locked=True, key_share=True)
    )
    with database.write() as connection:
        number = connection.execute(next_up).scalar()
        if number is None:
            return None
        moment = now(connection)
        started = {"status": "running", "stage": "starting"}
        (row,) = _change(
            connection,
            jobs.c.number == number,
            **started,
            started_at=func.coalesce(jobs.c.started_at, moment),
            priority=None,
            attempts=jobs.c.attempts + 1,
            worker=worker,
            version=__version__,
            lease_expires_at=moment + timedelta(seconds=lease_seconds),
        )
        if row.parent:
            waiting = and_(jobs.c.id == row.parent, jobs.c.status == "queued")
            _change(connection, waiting, **started, started_at=moment)
    return summarize(row)


def renew(database: Database, job: JobSummary, progress: Progress, lease_seconds: float) -> bool:
    """Extend the lease and note the progress. False if the job was cancelled or taken away."""
    with database.read() as connection:
        return bool(
            _change(
                connection,
                _held(job),
                lease_expires_at=from_now(connection, lease_seconds),
                stage=progress.stage,
                fraction=_finite(progress.fraction) or 0.0,
                best_objective=_finite(progress.best_objective),
            )
        )


def succeed(database: Database, job: JobSummary, outcome: Outcome) -> bool:
    """Store the result and the history entry together, if the job is still the caller's."""
    with database.write() as connection:
        store_result = upsert(connection, job_results).on_conflict_do_nothing()
        connection.execute(store_result, {"job_id": job.id, "body": outcome.result})
        done = {"fraction": 1.0, "best_objective": _finite(outcome.objective)}
        ended = _end(connection, _held(job), "succeeded", **done)
        if not ended:
            connection.rollback()
            return False
        if outcome.fit:
            record_fit(connection, ended[0], outcome.fit)
        _follow_up(connection, ended)
    return True


def fail(database: Database, job: JobSummary, reason: str) -> bool:
    # Postgres stores no NUL, and a reason can quote the user's text.
    printable = "".join(letter if letter.isprintable() else " " for letter in reason)
    with database.write() as connection:
        ended = _end(connection, _held(job), "failed", error=printable)
        _follow_up(connection, ended)
    return bool(ended)


def hand_back(database: Database, job: JobSummary) -> bool:
    """Queue the job again because its worker is stopping. That does not count against it."""
    with database.write() as connection:
        return bool(_change(connection, _held(job), **_QUEUED_AGAIN))


def cancel(database: Database, job_id: str) -> JobSummary:
    """End the job now, with no worker's help. Its worker finds out when it renews the lease."""
    with database.write() as connection:
        unfinished = jobs.c.status.in_(UNFINISHED)
        ended = _end(connection, and_(jobs.c.parent == job_id, unfinished), "cancelled")
        ended += _end(connection, and_(jobs.c.id == job_id, unfinished), "cancelled")
        _follow_up(connection, ended)
    job = find_job(database, job_id)
    if job.status != "cancelled":
        raise WrongState(f"job {job_id} has already {job.status}, so it cannot be cancelled")
    return job


def recover(
    database: Database, dead_worker: str | None = None, expired_by: datetime | None = None
) -> list[str]:
    """Take back the jobs of a dead worker, or else those with expired leases.

    Returns the workers that held them.
    """
    losers = []
    while row := _recover_one(database, dead_worker, expired_by):
        log("job lost its worker", logging.WARNING, job_id=row.id, now=row.status, was=row.worker)
        losers.append(row.worker)
    return losers


def _recover_one(
    database: Database, dead_worker: str | None, expired_by: datetime | None
) -> Row[Any] | None:
    with database.write() as connection:
        lease = jobs.c.lease_expires_at
        is_lost = (
            and_(jobs.c.worker == dead_worker, lease.is_not(None))
            if dead_worker
            else lease < (expired_by or now(connection))
        )
        query = select(jobs.c.id, jobs.c.losses).where(jobs.c.status == "running", is_lost).limit(1)
        lost = connection.execute(query.with_for_update(skip_locked=True, key_share=True)).first()
        if lost is None:
            return None
        this, losses = jobs.c.id == lost.id, lost.losses + 1
        if losses < MAX_LOSSES:
            return _change(connection, this, losses=losses, **_QUEUED_AGAIN)[0]
        reason = (
            f"its worker died, froze or was cut off on each of {losses} attempts: see the workers' "
            "logs. The job may need more memory than a worker has"
        )
        ended = _end(connection, this, "failed", losses=losses, error=reason)
        _follow_up(connection, ended)
        return ended[0]


def _held(job: JobSummary) -> ColumnElement[bool]:
    return and_(jobs.c.id == job.id, jobs.c.status == "running", jobs.c.attempts == job.attempts)


def _change(connection: Connection, where: ColumnElement[bool], **values: Any) -> list[Row[Any]]:
    return list(connection.execute(update(jobs).where(where).values(values).returning(jobs)))


def _end(
    connection: Connection, where: ColumnElement[bool], status: Status, **values: Any
) -> list[Row[Any]]:
    values |= {"priority": None, "lease_expires_at": None, "finished_at": now(connection)}
    return _change(connection, where, status=status, stage=status, **values)


def _follow_up(connection: Connection, ended: list[Row[Any]]) -> None:
    for parent in {row.parent for row in ended if row.parent}:
        _advance_comparison(connection, parent)
    tally(connection, ended)


def _advance_comparison(connection: Connection, parent: str) -> None:
    """Note the progress, and offer the ranking to a worker once every calibration has ended."""
    # With the lock taken first, the last of two calibrations that end together sees both.
    waiting = and_(jobs.c.id == parent, jobs.c.status.in_(UNFINISHED))
    connection.execute(select(jobs.c.id).where(waiting).with_for_update(key_share=True)).all()
    total, done, best = connection.execute(
        select(func.count(), func.count(jobs.c.finished_at), func.min(jobs.c.best_objective)).where(
            jobs.c.parent == parent
        )
    ).one()
    _change(
        connection,
        waiting,
        stage=f"{done} of {total} models",
        fraction=done / total,
        best_objective=best,
        priority=FIRST if done == total else None,
    )


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
