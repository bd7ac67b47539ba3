"""Every change of a job's state. Each is a conditional UPDATE, so the database settles all races.

    queued → running → succeeded | failed | cancelled

A running job goes back to queued when its worker stops or is lost. Rows are always locked in the
order calibrations by number, their comparison or batch, tallies, the history's clock, so
transactions cannot deadlock. No job's row is locked while a result is on its way, nor between the
statements of a renewal.
"""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, case, func, select, update

from smilefit import __version__
from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.progress import Progress
from smilefit_worker.logs import log
from smilefit_worker.store.bulk.blocks import with_blocks
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database, from_now, now, upsert
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.fits import NewFit, record_fit
from smilefit_worker.store.jobs import (
    FIRST,
    LAST,
    LATER,
    REFUSED,
    UNFINISHED,
    JobSummary,
    Status,
    find_job,
    summarize,
)
from smilefit_worker.store.migration import require_own_schema
from smilefit_worker.store.statistics import tally
from smilefit_worker.store.tables import job_results, jobs

MAX_LOSSES = 3

_QUEUED_AGAIN: dict[str, Any] = {
    "status": "queued",
    "queue_priority": case(
        (jobs.c.parent.is_(None), FIRST), (jobs.c.item.is_(None), LATER), else_=LAST
    ),
    "lease_expires_at": None,
    "stage": "queued",
    "fraction": 0.0,
    "best_objective": None,
}


@dataclass(frozen=True)
class Outcome:
    """What a job made: the result, and the fit to price with, if it is one."""

    result: Document
    objective: float | None = None
    fit: NewFit | None = None


def of_parent(parent: str) -> ColumnElement[bool]:
    return jobs.c.parent == parent


def may_interrupt(job: JobSummary) -> ColumnElement[bool]:
    """Jobs that may be short, as none has tried them yet. A batch waits, and so do its own kin."""
    is_kin = func.coalesce(jobs.c.parent, "") == (job.parent or job.id)
    return and_(jobs.c.queue_priority < LAST, jobs.c.attempts == 0, ~is_kin)


def claim(
    database: Database, worker: str, lease_seconds: float, *among: ColumnElement[bool]
) -> JobSummary | None:
    """Take the next job. It is the caller's while `attempts` stays as it is in the answer."""
    next_up = (
        select(jobs.c.number)
        .where(jobs.c.queue_priority >= FIRST, *among)
        .order_by(jobs.c.queue_priority, jobs.c.number)
        .limit(1)
        .with_for_update(skip_locked=True, key_share=True)
    )
    with database.write() as connection:
        require_own_schema(connection)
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
            queue_priority=None,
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
    write = partial(_succeed, job, outcome, outcome.result.as_row())
    return with_blocks(database, [outcome.result.quotes], write)


def _succeed(
    job: JobSummary, outcome: Outcome, result: dict[str, Any], connection: Connection
) -> bool:
    require_own_schema(connection)
    store_result = upsert(connection, job_results).on_conflict_do_nothing()
    connection.execute(store_result, {"job_id": job.id} | result)
    done = {"fraction": 1.0, "best_objective": _finite(outcome.objective)}
    ended = _end(connection, _held(job), "succeeded", **done)
    if not ended:
        connection.rollback()
        return False
    follow_up(connection, ended)
    if outcome.fit:
        record_fit(connection, ended[0], outcome.fit)
    return True


def fail(database: Database, job: JobSummary, error: SmilefitError) -> bool:
    stage = REFUSED if isinstance(error, InputError) and job.item is not None else "failed"
    with database.write() as connection:
        ended = _end(connection, _held(job), "failed", stage=stage, **error_columns(error))
        follow_up(connection, ended)
    return bool(ended)


def error_columns(error: SmilefitError | None) -> dict[str, str | None]:
    if error is None:
        return {"error": None, "error_code": None}
    # Postgres stores no NUL, and a reason can quote the user's text.
    reason = "".join(letter if letter.isprintable() else " " for letter in str(error))
    return {"error": reason, "error_code": error.code}


def hand_back(database: Database, job: JobSummary) -> bool:
    """Queue the job again, through no fault of its own."""
    with database.write() as connection:
        return bool(_change(connection, _held(job), **_QUEUED_AGAIN))


def cancel(database: Database, job_id: str, caller: str) -> JobSummary:
    """End the job now, with no worker's help. Its worker finds out when it renews the lease."""
    with database.write() as connection:
        unfinished = jobs.c.status.in_(UNFINISHED)
        parts = and_(jobs.c.parent == job_id, unfinished)
        in_order = select(jobs.c.number).where(parts).order_by(jobs.c.number)
        connection.execute(in_order.with_for_update(key_share=True)).all()
        ended = _end(connection, parts, "cancelled", cancelled_by=caller)
        own = and_(jobs.c.id == job_id, unfinished)
        ended += _end(connection, own, "cancelled", cancelled_by=caller)
        follow_up(connection, ended)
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
        require_own_schema(connection)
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
        ended = _end(
            connection, this, "failed", losses=losses, error=reason, error_code="worker_lost"
        )
        follow_up(connection, ended)
        return ended[0]


def _held(job: JobSummary) -> ColumnElement[bool]:
    return and_(jobs.c.id == job.id, jobs.c.status == "running", jobs.c.attempts == job.attempts)


def _change(connection: Connection, where: ColumnElement[bool], **values: Any) -> list[Row[Any]]:
    return list(connection.execute(update(jobs).where(where).values(values).returning(jobs)))


def _end(
    connection: Connection, where: ColumnElement[bool], status: Status, **values: Any
) -> list[Row[Any]]:
    values |= {"queue_priority": None, "lease_expires_at": None, "finished_at": now(connection)}
    return _change(connection, where, **{"status": status, "stage": status} | values)


def follow_up(connection: Connection, ended: list[Row[Any]]) -> None:
    """All that follows from these endings, in their transaction."""
    over = {row.id for row in ended}
    parts = defaultdict(list)
    for row in ended:
        if row.parent and row.parent not in over:
            parts[row.parent].append(row)
            if row.series is not None and not row.waits:
                _pass_turn(connection, row)
    wholes = [row for parent in parts for row in _advance(connection, parent, parts[parent])]
    tally(connection, ended + wholes)


def _pass_turn(connection: Connection, item: Row[Any]) -> None:
    """Offer workers the next of its series. One that was cancelled as it waited is passed over."""
    later = select(jobs.c.number).filter_by(parent=item.parent, series=item.series, status="queued")
    later = later.where(jobs.c.number > item.number).order_by(jobs.c.number).limit(1)
    if number := connection.execute(later.with_for_update(key_share=True)).scalar():
        _change(connection, jobs.c.number == number, waits=False, queue_priority=LAST)


def _advance(connection: Connection, parent: str, ended: list[Row[Any]]) -> list[Row[Any]]:
    """Note a parent's progress. Returns its row if it has ended.

    After its last part a batch is over, and a comparison is offered to a worker for ranking.
    """
    waiting = and_(jobs.c.id == parent, jobs.c.status.in_(UNFINISHED))
    for whole in _change(connection, waiting, parts_ended=jobs.c.parts_ended + len(ended)):
        done, total = whole.parts_ended, whole.parts
        progress = {"stage": f"{done} of {total} calibrations", "fraction": done / total}
        if whole.kind == "comparison":
            objectives = [row.best_objective for row in (whole, *ended)]
            progress |= {
                "stage": f"{done} of {total} models",
                "best_objective": min((x for x in objectives if x is not None), default=None),
                "queue_priority": FIRST if done == total else None,
            }
        elif done == total:
            return _end(connection, waiting, "succeeded", fraction=1.0)
        _change(connection, waiting, **progress)
    return []


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
