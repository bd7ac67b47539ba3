"""Reading jobs back, with their requests and results."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import Column, ColumnElement, Row, Table, func, select

from smilefit.base.notices import Notice, notice
from smilefit.base.progress import Progress
from smilefit.base.schema import Result, instant
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import NotFound, Pruned
from smilefit_worker.store.tables import fits, job_requests, job_results, jobs

Kind = Literal["calibration", "comparison", "estimation", "batch", "exotics"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

UNFINISHED = ("queued", "running")
# Single jobs, comparisons' calibrations, batches' items: the short never starve behind the long.
FIRST, LATER, LAST = 0, 1, 2
# The last stage of a batch's item that failed because its input is wrong.
REFUSED = "refused"
_PARTS_A_PAGE = 200


class JobSummary(Result):
    """A job without its result."""

    id: str
    kind: Kind
    status: Status
    label: str | None = Field(None, description="A batch's")
    model: str | None
    underlying: str | None
    filename: str | None = Field(None, description="Of the file that its data came from, if known")
    valuation_date: str | None = Field(
        None, description="Of its quotes, or of the last price in an estimation's file"
    )
    method: str | None = Field(None, description="A batch has those labels that its items share")
    objective: str | None = None
    term_structure: str | None = None
    marks: bool | None = Field(None, description="True if it fits marks")
    parent: str | None = Field(description="The comparison or batch that this is a part of")
    item: int | None = Field(None, description="Its place in its batch, from 0")
    attempts: int
    progress: Progress
    error: str | None
    error_code: str | None = Field(None, description="One of GET /v1/notices")
    submitted_by: str = Field(description="The name of the API key")
    cancelled_by: str | None = None
    seed: int | None
    version: str = Field(description="The release of smilefit that ran it, or else accepted it")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    pruned_at: datetime | None = Field(
        None, description="When its request and its result's quotes were dropped"
    )

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def shares_request(self) -> bool:
        """Whether it is a comparison's calibration, and has no request of its own."""
        return self.parent is not None and self.item is None


@dataclass(frozen=True)
class JobFilter:
    status: Status | None = None
    kind: Kind | None = None
    label: str | None = None
    underlying: str | None = None
    parent: str | None = None
    start: date | None = None
    end: date | None = None


def summarize(row: Row[Any]) -> JobSummary:
    columns = row._asdict()
    return JobSummary.model_validate(columns | {"progress": columns})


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
    database: Database, only: JobFilter, limit: int, before: int | None = None
) -> tuple[list[JobSummary], int | None]:
    """A page, newest first, and the `before` of the next one."""
    equal = {name: value for name, value in vars(only).items() if name in jobs.c and value}
    query = select(jobs).filter_by(**equal).where(*between(jobs.c.created_at, only.start, only.end))
    if not (only.parent or only.underlying or only.label):
        # The coalesce keeps SQLite on the index of statuses, where few jobs may match.
        query = query.where(
            func.coalesce(jobs.c.parent, "") == "" if only.status else jobs.c.parent.is_(None)
        )
    if before is not None:
        query = query.where(jobs.c.number < before)
    with database.read() as connection:
        rows = connection.execute(query.order_by(jobs.c.number.desc()).limit(limit + 1)).all()
    following = rows[limit - 1].number if len(rows) > limit else None
    return [summarize(row) for row in rows[:limit]], following


def between(column: Column[Any], start: date | None, end: date | None) -> list[ColumnElement[bool]]:
    """An `end` that is a date includes the whole of it."""
    if end and not isinstance(end, datetime):
        end = datetime.combine(end, time.max)
    return [
        *([column >= instant(start)] if start else []),
        *([column <= instant(end)] if end else []),
    ]


def stored_request(database: Database, job: JobSummary) -> tuple[Document, list[Notice]]:
    """With the notices to repeat in the result. A comparison's calibration has its parent's."""
    query = select(job_requests).filter_by(job_id=job.parent if job.shares_request else job.id)
    with database.read() as connection:
        row = connection.execute(query).first()
    if row is None:
        raise Pruned(f"the request of job {job.id} was pruned: only a backup has it")
    return Document.of_row(row), [
        notice("unclassified", each) if isinstance(each, str) else Notice.model_validate(each)
        for each in row.warnings
    ]


def stored_result(database: Database, job_id: str) -> Document:
    with database.read() as connection:
        row = connection.execute(select(job_results).filter_by(job_id=job_id)).one()
    return Document.of_row(row)


def parts_with(database: Database, job_id: str, documents: Table) -> Iterator[Row[Any]]:
    """A job's parts in order, each with its request or its result, if any, less the quotes."""
    wanted = [column for column in documents.c if column.name != "own_columns"]
    query = select(jobs, fits.c.withdrawn_at, *wanted).where(jobs.c.parent == job_id)
    query = query.outerjoin_from(jobs, documents).outerjoin_from(jobs, fits)
    query, last = query.order_by(jobs.c.number).limit(_PARTS_A_PAGE), -1
    while True:
        with database.read() as connection:
            rows = connection.execute(query.where(jobs.c.number > last)).all()
        yield from rows
        if len(rows) < _PARTS_A_PAGE:
            return
        last = rows[-1].number
