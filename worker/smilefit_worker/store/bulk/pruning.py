"""Drops the bulk of old jobs, and the quote sets that no newer job has used.

A job keeps its row, its fit and its result less the quotes. The work is done in short
transactions, so it can go on beside the service, and can be cut short and run again.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import to_json
from sqlalchemy import (
    Column,
    ColumnElement,
    Select,
    and_,
    delete,
    exc,
    exists,
    func,
    or_,
    select,
    update,
)

from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.tables import (
    blocks,
    job_requests,
    job_results,
    jobs,
    quote_lists,
    quote_sets,
)

_PAGE = 50


@dataclass
class Pruning:
    """What was dropped, or would be."""

    before: datetime
    jobs: int = 0
    quote_sets: int = 0
    bytes: int = 0


def prune(database: Database, older_than: timedelta, dry_run: bool) -> Pruning:
    with database.read() as connection:
        done = Pruning(now(connection) - older_than)
    is_old, is_unused = _is_old(done.before), _is_unused(database, done.before)
    # Exotics have no quotes, and their prices mean nothing without the products in their request.
    has_bulk = jobs.c.pruned_at.is_(None), jobs.c.kind != "exotics"
    for page in _pages(database, jobs.c.number, is_old, *has_bulk):
        done.jobs += len(page)
        done.bytes += _bulk_of_jobs(database, page)
        if not dry_run:
            _prune_jobs(database, page)
    for page in _pages(database, quote_sets.c.id, is_unused):
        done.quote_sets += len(page)
        lists = select(_bytes(quote_lists.c.lines)).where(quote_lists.c.quote_set.in_(page))
        done.bytes += _total(database, lists)
        if not dry_run:
            with database.write() as connection:
                connection.execute(delete(quote_sets).where(quote_sets.c.id.in_(page), is_unused))
    is_free = _is_free(is_old, is_unused)
    for page in _pages(database, blocks.c.digest, is_free):
        these = blocks.c.digest.in_(page)
        size = _total(database, select(_bytes(blocks.c.data)).where(these))
        # If a job has come to refer to one of them this instant, they are left for the next time.
        with suppress(exc.IntegrityError):
            if not dry_run:
                with database.write() as connection:
                    connection.execute(delete(blocks).where(these, is_free))
            done.bytes += size
    return done


def _is_old(before: datetime) -> ColumnElement[bool]:
    """A part is as old as its comparison or batch."""
    whole = jobs.alias()
    of_whole = select(whole.c.finished_at).where(whole.c.id == jobs.c.parent).correlate(jobs)
    is_over = func.coalesce(of_whole.scalar_subquery() < before, jobs.c.parent.is_(None))
    return and_(jobs.c.finished_at.is_not(None), jobs.c.finished_at < before, is_over)


def _is_unused(database: Database, before: datetime) -> ColumnElement[bool]:
    kept = select(jobs.c.created_at).join(job_requests).where(~_is_old(before))
    uses_it = kept.where(job_requests.c.quote_set == quote_sets.c.id).correlate(quote_sets)
    is_unused = and_(quote_sets.c.created_at < before, ~exists(uses_it))
    # Release 0.1.0 did not note a job's quote set, so it may be any that is older than the job.
    plain = kept.where(job_requests.c.quotes.is_(None), job_requests.c.packed.is_(None))
    with database.read() as connection:
        last = connection.execute(select(func.max(plain.subquery().c.created_at))).scalar()
    return and_(is_unused, quote_sets.c.created_at > last) if last else is_unused


def _is_free(is_old: ColumnElement[bool], is_unused: ColumnElement[bool]) -> ColumnElement[bool]:
    """Nothing that stays refers to the block."""
    holders = (
        (job_requests, jobs, is_old),
        (job_results, jobs, is_old),
        (quote_lists, quote_sets, is_unused),
    )
    stays = (
        select(table.c.quotes).join(owner).where(table.c.quotes == blocks.c.digest, ~goes)
        for table, owner, goes in holders
    )
    return ~or_(*(exists(query.correlate(blocks)) for query in stays))


def _pages(
    database: Database, key: Column[Any], *where: ColumnElement[bool]
) -> Iterator[list[Any]]:
    """The keys that match. No statement looks at more than a stretch of the table."""
    rest: list[ColumnElement[bool]] = []
    while True:
        with database.read() as connection:
            stretch = select(key).where(*rest).order_by(key).limit(10 * _PAGE)
            if not (keys := connection.execute(stretch).scalars().all()):
                return
            matching = select(key).where(key.in_(keys), *where)
            found = list(connection.execute(matching).scalars())
        yield from (found[start : start + _PAGE] for start in range(0, len(found), _PAGE))
        rest = [key > keys[-1]]


def _bulk_of_jobs(database: Database, numbers: list[int]) -> int:
    these = jobs.c.number.in_(numbers)
    requests = select(_bytes(job_requests.c.body, job_requests.c.packed))
    results = select(_bytes(job_results.c.body, job_results.c.own_columns))
    return _total(database, requests.join_from(job_requests, jobs).where(these)) + _total(
        database, results.join_from(job_results, jobs).where(these, jobs.c.kind == "calibration")
    )


def _prune_jobs(database: Database, numbers: list[int]) -> None:
    these = jobs.c.number.in_(numbers)
    plain = select(jobs.c.id).join(job_results).where(these, job_results.c.packed.is_(None))
    with database.read() as connection:
        plain_results = connection.execute(plain.where(jobs.c.kind == "calibration")).all()
    for (job_id,) in plain_results:
        _cut_quotes(database, job_id)
    ids = select(jobs.c.id).where(these)
    with database.write() as connection:
        results = update(job_results).where(job_results.c.job_id.in_(ids))
        connection.execute(results.values(quotes=None, own_columns=None))
        connection.execute(delete(job_requests).where(job_requests.c.job_id.in_(ids)))
        connection.execute(update(jobs).where(these).values(pruned_at=now(connection)))


def _cut_quotes(database: Database, job_id: str) -> None:
    """Of a result that release 0.1.0 stored."""
    with database.read() as connection:
        row = connection.execute(select(job_results).filter_by(job_id=job_id)).one()
    rest = Document(to_json(Document.of_row(row).fields() | {"quotes": []})).as_row()
    with database.write() as connection:
        connection.execute(update(job_results).filter_by(job_id=job_id).values(rest))


def _bytes(*columns: Column[Any]) -> ColumnElement[int]:
    first, *others = (func.coalesce(func.sum(func.length(column)), 0) for column in columns)
    return sum(others, first)


def _total(database: Database, query: Select[int]) -> int:
    with database.read() as connection:
        return int(connection.execute(query).scalar_one())
