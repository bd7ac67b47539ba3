"""Stored fits: what pricing needs of them, and each underlying's history."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import Any, get_args

from pydantic import Field
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, Row, Select, bindparam, func, insert, or_, select, tuple_, update

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice
from smilefit.base.schema import Moment, Result, instant
from smilefit.calibration.result import CalibrationResult, Fit, FittedPaces
from smilefit.market import Market
from smilefit.marks.record import MarkFigures, Marks
from smilefit.models import MODELS, find_model
from smilefit.pricing.basis import Fitted
from smilefit.pricing.paces import FittedPace, TermStructure
from smilefit.pricing.request import Exercise
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import NotFound, WrongState
from smilefit_worker.store.history_clock import stamp
from smilefit_worker.store.jobs import between, find_job
from smilefit_worker.store.tables import fits, jobs

# A place in the history: the valuation time and the order of submission.
Position = tuple[datetime, int]

_NEWEST_FIRST = (fits.c.valued_at.desc(), fits.c.job_number.desc())
_SUBMITTED_AT = select(jobs.c.created_at).where(jobs.c.id == fits.c.job_id).scalar_subquery()
_WHOLE = select(fits, _SUBMITTED_AT.label("submitted_at"))
# What picks a fit, and the one thing about it that can change.
_HEAD = select(*fits.c["job_id", "job_number", "term_structure", "valued_at", "withdrawn_at"])
# Each takes up to a third of a megabyte.
_KEPT_READY = 512
_MAKE_NO_FIT = {
    "comparison": "is a comparison: use a `calibration` from its ranking",
    "batch": "is a batch: use a `calibration` from its items",
    "exotics": "prices exotics and makes no fit: use a calibration's id",
}


@dataclass(frozen=True)
class NewFit:
    """An estimate has only a model and parameters."""

    model: str
    params: dict[str, float]
    market: Market | None = None
    fit: Fit | None = None
    published: bool = False
    term_structure: TermStructure = "none"
    paces: list[FittedPace] | None = None
    exercise: Exercise = "european"
    marks: Marks | None = None

    @classmethod
    def of(cls, result: CalibrationResult) -> "NewFit":
        return cls(**{name: getattr(result, name) for name in cls.__dataclass_fields__})


class HistoryEntry(Result):
    calibration: str = Field(description="The id of the job that made it")
    underlying: str
    model: str
    params: dict[str, float]
    term_structure: TermStructure = "none"
    paces: FittedPaces = None
    fit: Fit
    marks: Marks | MarkFigures | None = Field(None, union_mode="left_to_right")
    valuation_date: Moment = Field(description="The market's, or else the time of submission")
    created_at: datetime = Field(description="When the fit was stored")
    published: bool = Field(description="False if it failed its publish_if, or was withdrawn")
    withdrawn_at: datetime | None = None
    withdrawn_by: str | None = Field(None, description="The name of the API key")
    withdrawal_reason: str | None = None
    notices: list[Notice] = Field(
        [], exclude_if=operator.not_, description="Only in the answer to an `as_of` in the future"
    )


class Underlying(Result):
    underlying: str
    latest: list[HistoryEntry] = Field(
        description="The latest published fit of each model and term structure"
    )


@dataclass(frozen=True)
class Series:
    """The histories that a latest fit is sought in: one for each of the models.

    With no term structure, those of `none` if they have a fit, and otherwise the rest.
    """

    underlying: str
    models: Sequence[str]
    term_structure: TermStructure | None
    # The last valuation date to take. A day is that of each fit's own zone.
    until: date | None = None

    @classmethod
    def of(
        cls,
        underlying: str,
        model: str | None,
        structure: TermStructure | None,
        until: date | None = None,
    ) -> "Series":
        """Of one model, or else of any."""
        models = [find_model(model)] if model else MODELS
        return cls(underlying, [each.name for each in models], structure, until)


@dataclass(frozen=True)
class HistoryFilter:
    underlying: str | None = None
    model: str | None = None
    start: date | None = None
    end: date | None = None
    term_structure: TermStructure = "none"


def record_fit(connection: Connection, job: Row[Any], new: NewFit) -> None:
    """As the last step of the transaction that ends the job."""
    valuation_date = (new.market and new.market.valuation_date) or job.created_at
    market = new.market and new.market.model_copy(update={"valuation_date": valuation_date})
    connection.execute(
        insert(fits),
        {
            "job_id": job.id,
            "job_number": job.number,
            "underlying": job.underlying if new.fit else None,
            "model": new.model,
            "term_structure": new.term_structure,
            "exercise": new.exercise,
            "published": new.published,
            "valued_at": instant(valuation_date),
            "valuation_date": valuation_date.isoformat(),
            "created_at": job.finished_at,
            "params": new.params,
            "paces": to_jsonable_python(new.paces),
            "marks": to_jsonable_python(new.marks),
            "fit": new.fit and new.fit.model_dump(mode="json"),
            "packed_market": market and market.model_dump(mode="json", exclude_none=True),
        },
    )
    if new.published:
        moment = stamp(connection)
        connection.execute(update(fits).filter_by(job_id=job.id).values(created_at=moment))
        # So that the end of the job, or of its batch, is an `as_of` that finds the fit.
        ended = jobs.c.id.in_([job.id, job.parent or job.id]), jobs.c.finished_at.is_not(None)
        connection.execute(update(jobs).where(*ended).values(finished_at=moment))


def fit_of_job(database: Database, job_id: str) -> Fitted:
    with database.read() as connection:
        row = connection.execute(_HEAD.filter_by(job_id=job_id)).first()
    if row:
        return _ready(database, row.job_id, row.withdrawn_at)
    job = find_job(database, job_id)
    if remedy := _MAKE_NO_FIT.get(job.kind):
        raise InputError(f"job {job_id} {remedy}", code="wrong_job_kind")
    raise WrongState(f"job {job_id} has status {job.status} and no fit: use one that succeeded")


def previous_params(database: Database, job_id: str) -> dict[str, float] | None:
    """Of the last fit before this item in its batch's series, of those that may be served."""
    own = jobs.alias()
    before = (
        select(fits.c.params)
        .join_from(own, jobs, jobs.c.parent == own.c.parent)
        .join(fits, fits.c.job_id == jobs.c.id)
        .where(own.c.id == job_id, jobs.c.series == own.c.series, jobs.c.number < own.c.number)
        .where(or_(fits.c.published, fits.c.underlying.is_(None)), fits.c.withdrawn_at.is_(None))
    )
    with database.read() as connection:
        return connection.execute(before.order_by(jobs.c.number.desc()).limit(1)).scalar()


def withdrawn_at(database: Database, job_id: str) -> datetime | None:
    with database.read() as connection:
        return connection.execute(select(fits.c.withdrawn_at).filter_by(job_id=job_id)).scalar()


def withdraw(database: Database, job_id: str, caller: str, reason: str | None) -> HistoryEntry:
    """From now on the fit is never the latest. Withdrawing it again changes nothing."""
    in_history = (fits.c.job_id == job_id, fits.c.underlying.is_not(None))
    with database.write() as connection:
        standing = update(fits).where(*in_history).filter_by(withdrawn_at=None)
        record = {"withdrawn_by": caller, "withdrawal_reason": reason}
        connection.execute(standing.values(withdrawn_at=stamp(connection), **record))
        row = connection.execute(select(fits).where(*in_history)).first()
    if row:
        return _entry(row)
    job = find_job(database, job_id)
    if not job.has_ended:
        raise WrongState(f"job {job_id} is {job.status} and has no fit yet: cancel it instead")
    raise NotFound(f"job {job_id} has no fit in a history: GET /v1/parameters lists them")


def latest_fit(database: Database, series: Series, as_of: date | None = None) -> Fitted:
    row = _latest(database, series, as_of)
    return _ready(database, row.job_id, row.withdrawn_at)


def latest_entry(database: Database, series: Series, as_of: date | None = None) -> HistoryEntry:
    head = _latest(database, series, as_of)
    with database.read() as connection:
        return _entry(_whole(connection, head.job_id))


def list_underlyings(
    database: Database, limit: int, after: str | None = None
) -> tuple[list[Underlying], str | None]:
    """A page by name, and the `after` of the next one. It hops along an index."""
    found: list[Underlying] = []
    with database.read() as connection:

        def following(column: Any, last: str | None, **within: str) -> str | None:
            query = select(column).filter_by(**within).order_by(column).limit(1)
            rest = column.is_not(None) if last is None else column > last
            return connection.execute(query.where(rest)).scalar()

        while (name := following(fits.c.underlying, after)) and len(found) < limit:
            latest, model = [], None
            while model := following(fits.c.model, model, underlying=name):
                for structure in get_args(TermStructure):
                    latest += _standing(connection, Series(name, [model], structure), None)
            entries = [_entry(_whole(connection, head.job_id)) for head in latest]
            found.append(Underlying(underlying=name, latest=entries))
            after = name
    return found, after if name else None


def list_history(
    database: Database,
    only: HistoryFilter,
    limit: int,
    before: Position | None = None,
    smiles: bool = False,
) -> tuple[list[HistoryEntry], Position | None]:
    """A page, latest valuation first, and the `before` of the next one. Marks may be in brief."""
    query = _matching(only).order_by(*_NEWEST_FIRST).limit(limit + 1)
    if before:
        query = query.where(tuple_(fits.c.valued_at, fits.c.job_number) < before)
    with database.read() as connection:
        rows = connection.execute(query).all()
    following = _position(rows[limit - 1]) if len(rows) > limit else None
    return [_entry(row, smiles) for row in rows[:limit]], following


def _matching(only: HistoryFilter) -> Select[Any]:
    query = select(*(column for column in fits.c if not column.name.endswith("market")))
    query = query.where(
        fits.c.underlying == only.underlying if only.underlying else fits.c.underlying.is_not(None)
    )
    if only.model:
        query = query.where(fits.c.model == only.model)
    query = query.where(fits.c.term_structure == only.term_structure)
    return query.where(*between(fits.c.valued_at, only.start, only.end))


def _latest(database: Database, series: Series, as_of: date | None) -> Row[Any]:
    """An `as_of` must have been settled by the history's clock."""
    asked = series.term_structure or "none"
    with database.read() as connection:
        if found := _standing(connection, replace(series, term_structure=asked), as_of):
            return max(found, key=_position)
        others = [
            row
            for structure in get_args(TermStructure)
            if structure != asked
            for row in _standing(connection, replace(series, term_structure=structure), as_of)
        ]
    if others and series.term_structure is None:
        return max(others, key=_position)
    structures = dict.fromkeys(repr(row.term_structure) for row in others)
    which = f"{series.models[0]} fit" if len(series.models) == 1 else "fit"
    if others or asked != "none":
        which += f" with term_structure {asked!r}"
    when = f" as of {instant(as_of).isoformat()}" if as_of else ""
    when = f" dated {series.until} or before" if series.until else when
    remedy = (
        f"give term_structure {' or '.join(structures)}, which has one"
        if others
        else "calibrate it first, or see GET /v1/parameters for what is stored"
    )
    raise NotFound(f"underlying {series.underlying!r} has no published {which}{when}: {remedy}")


def _standing(connection: Connection, series: Series, as_of: date | None) -> list[Row[Any]]:
    """Each model's published fit with the latest valuation date, of those that stood at `as_of`."""
    query = _standing_query(is_past=as_of is not None)
    if isinstance(until := series.until, datetime):
        query = query.where(fits.c.valued_at <= instant(until))
    elif until:
        is_by_then = func.substr(fits.c.valuation_date, 1, 10) <= until.isoformat()
        query = query.where(fits.c.valued_at < instant(until) + timedelta(days=2), is_by_then)
    values = vars(series) | {"then": as_of and instant(as_of)}
    return [
        row for name in series.models for row in connection.execute(query, values | {"model": name})
    ]


@cache
def _standing_query(is_past: bool) -> Select[Any]:
    """Built once: a book asks for hundreds of fits, and building costs more than running."""
    series: dict[str, Any] = {
        name: bindparam(name) for name in ("underlying", "model", "term_structure")
    }
    query = _HEAD.filter_by(published=True, **series)
    stands = fits.c.withdrawn_at.is_(None)
    if is_past:
        then = bindparam("then", type_=fits.c.created_at.type)
        query = query.where(fits.c.created_at <= then, or_(stands, fits.c.withdrawn_at > then))
    else:
        query = query.where(stands)
    return query.order_by(*_NEWEST_FIRST).limit(1)


def _position(row: Row[Any]) -> Position:
    return row.valued_at, row.job_number


def _whole(connection: Connection, job_id: str) -> Row[Any]:
    return connection.execute(_WHOLE.filter_by(job_id=job_id)).one()


@lru_cache(maxsize=_KEPT_READY)
def _ready(database: Database, job_id: str, withdrawn_at: datetime | None) -> Fitted:
    with database.read() as connection:
        row = _whole(connection, job_id)
    fit = Fitted.of(row._asdict() | {"market": row.packed_market or row.market})
    return replace(
        fit, calibration=job_id, submitted_at=row.submitted_at, withdrawn_at=withdrawn_at
    )


def _entry(row: Row[Any], smiles: bool = True) -> HistoryEntry:
    published = row.published and row.withdrawn_at is None
    marks = row.marks and (Marks if smiles else MarkFigures).model_validate(row.marks)
    return HistoryEntry.model_validate(
        row._asdict() | {"calibration": row.job_id, "published": published, "marks": marks}
    )
