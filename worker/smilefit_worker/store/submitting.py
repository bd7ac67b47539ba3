"""Storing new jobs: each with its request, and a comparison or a batch with all its parts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import uuid4

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, exc, func, insert, select

from smilefit import __version__
from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice
from smilefit_worker.store.bulk.blocks import with_blocks
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import QueueFull
from smilefit_worker.store.jobs import FIRST, LAST, LATER, REFUSED, JobSummary, Kind, summarize
from smilefit_worker.store.migration import require_own_schema
from smilefit_worker.store.quote_sets import NewQuoteSet
from smilefit_worker.store.states import error_columns, follow_up
from smilefit_worker.store.tables import job_requests, jobs


@dataclass(frozen=True)
class Sender:
    """Who submits, and with what Idempotency-Key for what request."""

    name: str
    key: str | None = None
    digest: str | None = None


@dataclass(frozen=True)
class Labels:
    """What tells a job from others of the same model and underlying."""

    filename: str | None = None
    valuation_date: str | None = None
    method: str | None = None
    objective: str | None = None
    term_structure: str | None = None
    marks: bool | None = None


@dataclass(frozen=True)
class NewJob:
    kind: Kind
    # None for a comparison's calibrations, which share its request.
    request: Document | None
    model: str | None = None
    underlying: str | None = None
    seed: int | None = None
    label: str | None = None
    quote_set: str | None = None
    notices: list[Notice] = field(default_factory=list)
    parts: list["NewJob"] = field(default_factory=list)
    # Of a batch's items: those of one series run one after another, and a refused one never.
    series: int | None = None
    refusal: SmilefitError | None = None
    labels: Labels = Labels()
    # Read for this job. They are stored with it, or not at all.
    new_quote_sets: Sequence[NewQuoteSet] = ()


def submit(database: Database, new: NewJob, sender: Sender, max_queued: int) -> JobSummary:
    """Once this returns, the job will run whatever fails."""
    each = [(str(uuid4()), job) for job in (new, *new.parts)]
    rows = _job_rows(each, sender)
    requests = [
        {"job_id": job_id, "warnings": to_jsonable_python(job.notices), "quote_set": job.quote_set}
        | job.request.as_row()
        for job_id, job in each
        if job.request
    ]
    quotes = [job.request.quotes for _, job in each if job.request]
    quotes += [block for each in new.new_quote_sets for block in each.lists.values()]
    try:
        if not database.is_sqlite:  # which stores blocks ahead of the job's own transaction
            with database.read() as connection:
                _check_room(connection, rows[0], max_queued)
        write = partial(_insert, rows, requests, new.new_quote_sets, max_queued)
        return with_blocks(database, quotes, write)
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
            code="idempotency_key_reused",
        )
    return summarize(row) if row else None


def _job_rows(each: list[tuple[str, NewJob]], sender: Sender) -> list[dict[str, Any]]:
    """The job's row, then its parts'."""
    (own_id, new), *parts = each
    own = _queued(own_id, new, sender) | {
        "label": new.label,
        "idempotency_key": sender.key,
        "request_digest": sender.digest,
    }
    # While it has parts, there is nothing in it for a worker.
    own |= {"parts": len(parts), "parts_ended": 0} if parts else {"queue_priority": FIRST}
    rows, begun, is_batch = [own], set(), new.kind == "batch"
    for place, (part_id, part) in enumerate(parts):
        waits = part.series is not None and part.series in begun
        begun.add(part.series)
        row = _queued(part_id, part, sender) | {
            "parent": own_id,
            "item": place if is_batch else None,
            "series": part.series,
            "waits": waits,
            "queue_priority": None if waits or part.refusal else LAST if is_batch else LATER,
            **error_columns(part.refusal),
        }
        rows.append(row | {"status": "failed", "stage": REFUSED} if part.refusal else row)
    return rows


def _queued(job_id: str, job: NewJob, sender: Sender) -> dict[str, Any]:
    return {
        "id": job_id,
        "kind": job.kind,
        "model": job.model,
        "underlying": job.underlying,
        **vars(job.labels),
        "seed": job.seed,
        "status": "queued",
        "stage": "queued",
        "fraction": 0.0,
        "attempts": 0,
        "losses": 0,
        "version": __version__,
        "submitted_by": sender.name,
    }


def _insert(
    rows: list[dict[str, Any]],
    requests: list[dict[str, Any]],
    new_quote_sets: Sequence[NewQuoteSet],
    max_queued: int,
    connection: Connection,
) -> JobSummary:
    own, *parts = rows
    require_own_schema(connection)
    _check_room(connection, own, max_queued)
    for each in new_quote_sets:
        each.insert(connection)
    # It dates a fit that has no valuation date, so it must not step back with the clock.
    last = connection.execute(select(func.max(jobs.c.created_at))).scalar()
    moment = max(filter(None, (last, now(connection))))
    row = connection.execute(insert(jobs).returning(jobs), own | {"created_at": moment}).one()
    if parts:
        times = [{"created_at": moment, "finished_at": p["error"] and moment} for p in parts]
        connection.execute(insert(jobs), list(map(dict.__or__, parts, times)))
    connection.execute(insert(job_requests), requests)
    if any(part["error"] for part in parts):
        refused = select(jobs).filter_by(parent=row.id, stage=REFUSED)
        follow_up(connection, list(connection.execute(refused)))
        row = connection.execute(select(jobs).filter_by(id=row.id)).one()
    return summarize(row)


def _check_room(connection: Connection, own: dict[str, Any], max_queued: int) -> None:
    """Batches' items are counted apart, so that no night shuts single jobs out."""
    queued = select(func.count(), func.count(jobs.c.item)).filter_by(status="queued")
    total, items = connection.execute(queued).one()
    if own["kind"] != "batch":
        if total - items >= max_queued:
            raise QueueFull(f"{max_queued:,} jobs are queued, which is the limit: try again later")
    elif items + own["parts"] > max_queued:
        raise QueueFull(
            f"{items:,} items of batches are queued, and these {own['parts']:,} would pass the "
            f"limit of {max_queued:,}: try again later"
        )
