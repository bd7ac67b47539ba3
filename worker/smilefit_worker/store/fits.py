"""Stored fits: what pricing needs of them, and each underlying's history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Row, Select, insert, or_, select, tuple_, update

from smilefit.base.errors import InputError
from smilefit.base.schema import Moment, Result, instant
from smilefit.calibration.result import Fit
from smilefit.market import Market
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import NotFound, WrongState
from smilefit_worker.store.jobs import find_job
from smilefit_worker.store.tables import fits, jobs

# A place in the history: the valuation time and the order of submission.
Position = tuple[datetime, int]

_NEWEST_FIRST = (fits.c.valued_at.desc(), fits.c.job_number.desc())
_SUBMITTED_AT = select(jobs.c.created_at).where(jobs.c.id == fits.c.job_id).scalar_subquery()
_WHOLE = select(fits, _SUBMITTED_AT.label("submitted_at"))


@dataclass(frozen=True)
class NewFit:
    """An estimate has only a model and parameters."""

    model: str
    params: dict[str, float]
    market: Market | None = None
    fit: Fit | None = None
    published: bool = False


@dataclass(frozen=True)
class StoredFit:
    job_id: str
    model: str
    params: dict[str, float]
    market: Market | None
    submitted_at: datetime
    withdrawn_at: datetime | None


class HistoryEntry(Result):
    calibration: str = Field(description="The id of the job that made it")
    underlying: str
    model: str
    params: dict[str, float]
    fit: Fit
    valuation_date: Moment = Field(description="The market's, or else the time of submission")
    created_at: datetime = Field(description="When the fit was stored")
    published: bool = Field(description="False if it failed its publish_if, or was withdrawn")
    withdrawn_at: datetime | None = None
    withdrawn_by: str | None = Field(None, description="The name of the API key")


@dataclass(frozen=True)
class HistoryFilter:
    underlying: str | None = None
    model: str | None = None
    start: date | None = None
    end: date | None = None


def record_fit(connection: Connection, job: Row[Any], new: NewFit) -> None:
    valuation_date = (new.market and new.market.valuation_date) or job.created_at
    market = new.market and new.market.model_copy(update={"valuation_date": valuation_date})
    connection.execute(
        insert(fits),
        {
            "job_id": job.id,
            "job_number": job.number,
            "underlying": job.underlying if new.fit else None,
            "model": new.model,
            "published": new.published,
            "valued_at": instant(valuation_date),
            "valuation_date": valuation_date.isoformat(),
            "created_at": job.finished_at,
            "params": new.params,
            "fit": new.fit and new.fit.model_dump(mode="json"),
            "market": market and market.model_dump(mode="json", exclude_none=True),
        },
    )


def fit_of_job(database: Database, job_id: str) -> StoredFit:
    with database.read() as connection:
        row = connection.execute(_WHOLE.filter_by(job_id=job_id)).first()
    if row:
        return _stored(row)
    job = find_job(database, job_id)
    if job.kind == "comparison":
        raise InputError(f"job {job_id} is a comparison: use a `calibration` from its ranking")
    raise WrongState(f"job {job_id} has status {job.status} and no fit: use one that succeeded")


def withdraw(database: Database, job_id: str, caller: str) -> HistoryEntry:
    """From now on the fit is never the latest. Withdrawing it again changes nothing."""
    in_history = (fits.c.job_id == job_id, fits.c.underlying.is_not(None))
    with database.write() as connection:
        standing = update(fits).where(*in_history).filter_by(withdrawn_at=None)
        connection.execute(standing.values(withdrawn_at=now(connection), withdrawn_by=caller))
        row = connection.execute(select(fits).where(*in_history)).first()
    if row:
        return _entry(row)
    job = find_job(database, job_id)
    if not job.has_ended:
        raise WrongState(f"job {job_id} is {job.status} and has no fit yet: cancel it instead")
    raise NotFound(f"job {job_id} has no fit in a history: GET /v1/parameters lists them")


def latest_fit(
    database: Database, underlying: str, models: Sequence[str], as_of: date | None = None
) -> StoredFit:
    return _stored(_latest(database, underlying, models, as_of))


def latest_entry(
    database: Database, underlying: str, models: Sequence[str], as_of: date | None = None
) -> HistoryEntry:
    return _entry(_latest(database, underlying, models, as_of))


def list_history(
    database: Database, only: HistoryFilter, limit: int, before: Position | None = None
) -> tuple[list[HistoryEntry], Position | None]:
    """A page, latest valuation first, and the `before` of the next one."""
    query = _matching(only).order_by(*_NEWEST_FIRST).limit(limit + 1)
    if before:
        query = query.where(tuple_(fits.c.valued_at, fits.c.job_number) < before)
    with database.read() as connection:
        rows = connection.execute(query).all()
    following = _position(rows[limit - 1]) if len(rows) > limit else None
    return [_entry(row) for row in rows[:limit]], following


def _matching(only: HistoryFilter) -> Select[Any]:
    query = select(*(column for column in fits.c if column is not fits.c.market))
    query = query.where(
        fits.c.underlying == only.underlying if only.underlying else fits.c.underlying.is_not(None)
    )
    if only.model:
        query = query.where(fits.c.model == only.model)
    if only.start:
        query = query.where(fits.c.valued_at >= instant(only.start))
    if only.end:
        whole_day = not isinstance(only.end, datetime)
        end = datetime.combine(only.end, time.max) if whole_day else only.end
        query = query.where(fits.c.valued_at <= instant(end))
    return query


def _latest(
    database: Database, underlying: str, models: Sequence[str], as_of: date | None
) -> Row[Any]:
    """The published fit with the latest valuation date, of those that stood at `as_of`."""
    query = _WHOLE.filter_by(underlying=underlying, published=True)
    stands = fits.c.withdrawn_at.is_(None)
    if as_of:
        then = instant(as_of)
        query = query.where(fits.c.created_at <= then, or_(stands, fits.c.withdrawn_at > then))
    else:
        query = query.where(stands)
    query = query.order_by(*_NEWEST_FIRST).limit(1)
    with database.read() as connection:
        found = [
            row for model in models for row in connection.execute(query.filter_by(model=model))
        ]
    if not found:
        which = f"{models[0]} fit" if len(models) == 1 else "fit"
        when = f" as of {instant(as_of).isoformat()}" if as_of else ""
        raise NotFound(
            f"underlying {underlying!r} has no published {which}{when}: "
            "calibrate it first, or see GET /v1/parameters for what is stored"
        )
    return max(found, key=_position)


def _position(row: Row[Any]) -> Position:
    return row.valued_at, row.job_number


def _stored(row: Row[Any]) -> StoredFit:
    market = Market.model_validate(row.market) if row.market else None
    return StoredFit(row.job_id, row.model, row.params, market, row.submitted_at, row.withdrawn_at)


def _entry(row: Row[Any]) -> HistoryEntry:
    published = row.published and row.withdrawn_at is None
    return HistoryEntry.model_validate(
        row._asdict() | {"calibration": row.job_id, "published": published}
    )
