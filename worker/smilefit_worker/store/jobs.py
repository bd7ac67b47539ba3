"""Storing new jobs, and reading them back."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal
from uuid import uuid4

from pydantic import Field
from sqlalchemy import Row, exc, func, insert, select

from smilefit import __version__
from smilefit.base.errors import InputError
from smilefit.base.progress import Progress
from smilefit.base.schema import Result
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import NotFound, QueueFull
from smilefit_worker.store.tables import job_requests, job_results, jobs

Kind = Literal["calibration", "comparison", "estimation"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

UNFINISHED = ("queued", "running")
# A comparison's calibrations give way to other jobs, so that short ones never starve behind them.
FIRST, LATER = 0, 1


class JobSummary(Result):
    """A job without its result."""

    id: str
    kind: Kind
    status: Status
    model: str | None
    underlying: str | None
    parent: str | None = Field(description="The comparison that this calibration is a part of")
    attempts: int
    progress: Progress
    error: str | None
    submitted_by: str = Field(description="The name of the API key")
    seed: int | None
    version: str = Field(description="The release of smilefit that ran it, or else accepted it")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED


@dataclass(frozen=True)
class Sender:
    """Who submits, and with what Idempotency-Key for what request."""

    name: str
    key: str | None = None
    digest: str | None = None


@dataclass(frozen=True)
class NewJob:
    kind: Kind
    request: str
    model: str | None = None
    underlying: str | None = None
    seed: int | None = None
    warnings: list[str] = field(default_factory=list)
    # The models of a comparison.
    parts: list[str] = field(default_factory=list)


def summarize(row: Row[Any]) -> JobSummary:
    columns = row._asdict()
    return JobSummary.model_validate(columns | {"progress": columns})


def submit(database: Database, new: NewJob, sender: Sender, max_queued: int) -> JobSummary:
    """Once this returns, the job will run whatever fails."""
    try:
        return _insert(database, new, sender, max_queued)
    except (exc.IntegrityError, QueueFull):
        if winner := find_repeat(database, sender):
            return winner
        raise


def find_repeat(database: Database, sender: Sender) -> JobSummary | None:
    """The job that this sender already made with this Idempotency-Key."""
    if sender.key is None:
        return None
    # Release 0.1.0 stored a quoted key with its quotes.
    spellings = jobs.c.idempotency_key.in_([sender.key, json.dumps(sender.key)])
    query = (
        select(jobs).where(spellings).filter_by(submitted_by=sender.name).order_by(jobs.c.number)
    )
    with database.read() as connection:
        row = connection.execute(query).first()
    if row and row.request_digest != sender.digest:
        raise InputError(
            f"Idempotency-Key {sender.key!r} made job {row.id} from a different request: "
            "repeat that request, or use a new key",
            field="Idempotency-Key",
        )
    return summarize(row) if row else None


def find_job(database: Database, job_id: str) -> JobSummary:
    found = find_jobs(database, [job_id])
    if not found:
        raise NotFound(f"there is no job {job_id!r}: GET /v1/jobs lists them")
    return found[0]


def find_jobs(database: Database, job_ids: Collection[str]) -> list[JobSummary]:
    with database.read() as connection:
        rows = connection.execute(select(jobs).where(jobs.c.id.in_(job_ids))).all()
    return [summarize(row) for row in rows]


def list_jobs(
    database: Database,
    /,
    limit: int,
    before: int | None = None,
    parent: str | None = None,
    **equal: str | None,
) -> tuple[list[JobSummary], int | None]:
    """A page, newest first, and the `before` of the next one."""
    query = select(jobs).order_by(jobs.c.number.desc()).limit(limit + 1)
    query = query.filter_by(**{name: value for name, value in equal.items() if value is not None})
    # The coalesce keeps SQLite off the index of parents, where nearly every job has the same one.
    query = query.where(
        jobs.c.parent == parent if parent else func.coalesce(jobs.c.parent, "") == ""
    )
    if before is not None:
        query = query.where(jobs.c.number < before)
    with database.read() as connection:
        rows = connection.execute(query).all()
    following = rows[limit - 1].number if len(rows) > limit else None
    return [summarize(row) for row in rows[:limit]], following


def stored_request(database: Database, job: JobSummary) -> tuple[str, list[str]]:
    """The JSON and the quote set's warnings. A comparison's calibration has its parent's."""
    query = select(job_requests).filter_by(job_id=job.parent or job.id)
    with database.read() as connection:
        row = connection.execute(query).one()
    return row.body, row.warnings


def stored_result(database: Database, job_id: str) -> str:
    with database.read() as connection:
        query = select(job_results.c.body).filter_by(job_id=job_id)
        body: str = connection.execute(query).scalar_one()
    return body


def _insert(database: Database, new: NewJob, sender: Sender, max_queued: int) -> JobSummary:
    with database.write() as connection:
        queued = select(func.count()).select_from(jobs).filter_by(status="queued")
        if connection.execute(queued).scalar_one() >= max_queued:
            raise QueueFull(f"{max_queued:,} jobs are queued, which is the limit: try again later")
        fresh = {
            "status": "queued",
            "stage": "queued",
            "fraction": 0.0,
            "attempts": 0,
            "losses": 0,
            "seed": new.seed,
            "version": __version__,
            "submitted_by": sender.name,
            "created_at": now(connection),
        }
        own = {
            "id": str(uuid4()),
            "kind": new.kind,
            "model": new.model,
            "underlying": new.underlying,
            "idempotency_key": sender.key,
            "request_digest": sender.digest,
            # A comparison is ready to be ranked only when its calibrations have ended.
            "priority": None if new.parts else FIRST,
        }
        row = connection.execute(insert(jobs).returning(jobs), fresh | own).one()
        connection.execute(
            insert(job_requests), {"job_id": row.id, "body": new.request, "warnings": new.warnings}
        )
        if new.parts:
            part = fresh | {"kind": "calibration", "parent": row.id, "priority": LATER}
            connection.execute(
                insert(jobs), [part | {"id": str(uuid4()), "model": model} for model in new.parts]
            )
    return summarize(row)
