"""Figures about the queue and the work done, cheap to read at any size of history."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from sqlalchemy import Connection, Row, Select, func, select

from smilefit.pricing.paces import TermStructure
from smilefit_worker.store.database import Database, now, upsert
from smilefit_worker.store.jobs import FIRST, UNFINISHED
from smilefit_worker.store.tables import fits, job_tallies, jobs

DURATIONS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, math.inf)
_RECENT_FITS = 1000


@dataclass(frozen=True)
class Statistics:
    queued: int
    running: int
    oldest_queued_seconds: float
    tallies: Sequence[Row[Any]]
    # Of the most recent calibration, or its marks, by underlying, model and term structure.
    iv_rmse: dict[tuple[str, str, str], float]
    # Of each underlying's latest published fit, from its valuation date.
    fit_age_seconds: dict[str, float]


def tally(connection: Connection, ended: Sequence[Row[Any]]) -> None:
    """Count jobs in the transaction that ends them."""
    durations = defaultdict(list)
    for job in ended:
        # A clock that steps back must not take a counter with it.
        seconds = max((job.finished_at - (job.started_at or job.finished_at)).total_seconds(), 0)
        bound = next(bound for bound in DURATIONS if seconds <= bound)
        durations[job.kind, job.status, bound].append(seconds)
    for key, each in sorted(durations.items()):
        count, seconds = len(each), sum(each)
        totals = {"jobs": job_tallies.c.jobs + count, "seconds": job_tallies.c.seconds + seconds}
        connection.execute(
            upsert(connection, job_tallies)
            .values((*key, count, seconds))
            .on_conflict_do_update(index_elements=list(job_tallies.primary_key), set_=totals)
        )


def ready_and_held(database: Database) -> tuple[int, int]:
    """How many jobs wait for a worker, and how many have one."""
    ready = select(func.count()).where(jobs.c.queue_priority >= FIRST)
    held = select(func.count(jobs.c.lease_expires_at)).where(jobs.c.status == "running")
    with database.read() as connection:
        row = connection.execute(select(ready.scalar_subquery(), held.scalar_subquery())).one()
    return row[0], row[1]


def read_statistics(database: Database) -> Statistics:
    by_status = (
        select(jobs.c.status, func.count(), func.min(jobs.c.created_at))
        .where(jobs.c.status.in_(UNFINISHED))
        .group_by(jobs.c.status)
    )
    history = fits.c.underlying, fits.c.model, fits.c.term_structure
    recent = select(*history, fits.c.job_id)
    recent = recent.filter_by(withdrawn_at=None).order_by(fits.c.created_at.desc())
    with database.read() as connection:
        found = {status: (count, oldest) for status, count, oldest in connection.execute(by_status)}
        moment = now(connection)
        tallies = connection.execute(select(job_tallies)).all()
        last = {
            row[:3]: row[3] for row in connection.execute(recent.limit(_RECENT_FITS)).all()[::-1]
        }
        figures = select(*history, fits.c.fit, fits.c.marks).where(fits.c.job_id.in_(last.values()))
        errors = connection.execute(figures).all()
        dated = {row[0]: row[1:] for row in connection.execute(_latest_dates()) if any(row[1:])}
    queued, oldest = found.get("queued", (0, moment))
    return Statistics(
        queued=queued,
        running=found.get("running", (0, moment))[0],
        oldest_queued_seconds=(moment - oldest).total_seconds(),
        tallies=tallies,
        iv_rmse={row[:3]: (row.marks or row.fit)["iv_rmse"] for row in errors if row.underlying},
        fit_age_seconds={
            name: (moment - max(filter(None, dates))).total_seconds()
            for name, dates in dated.items()
        },
    )


def _latest_dates() -> Select[Any]:
    """Each underlying, and its latest valuation of each term structure. It hops along an index."""
    first = select(func.min(fits.c.underlying).label("name"))
    names = first.cte(recursive=True)
    following = first.where(fits.c.underlying > names.c.name).correlate(names).scalar_subquery()
    names = names.union_all(select(following).where(names.c.name.is_not(None)))
    latest = select(fits.c.valued_at).order_by(fits.c.valued_at.desc()).limit(1)
    latest = latest.filter_by(underlying=names.c.name, published=True, withdrawn_at=None)
    each = (latest.filter_by(term_structure=kind) for kind in get_args(TermStructure))
    return select(names.c.name, *(query.scalar_subquery() for query in each))
