"""Stored quote sets. They never change, so a job can be replayed from one."""

from datetime import datetime
from functools import partial
from uuid import uuid4

from sqlalchemy import Connection, insert, select

from smilefit import __version__
from smilefit.quotes import QuoteSet
from smilefit.quotes.results import Reading
from smilefit_worker.store.bulk.blocks import Block, with_blocks
from smilefit_worker.store.bulk.quote_lists import insert_lists, lists_of
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import NotFound
from smilefit_worker.store.tables import quote_sets


class QuoteSetSummary(Reading):
    """What was read from a file. `read` = `kept` + the excluded counts."""

    id: str
    filename: str
    submitted_by: str
    created_at: datetime


def store_quote_set(
    database: Database, found: QuoteSet, filename: str, submitted_by: str
) -> QuoteSetSummary:
    lists = lists_of(found)
    write = partial(_insert, found, lists, filename, submitted_by)
    return with_blocks(database, list(lists.values()), write)


def _insert(
    found: QuoteSet,
    lists: dict[str, Block],
    filename: str,
    submitted_by: str,
    connection: Connection,
) -> QuoteSetSummary:
    origin = {"id": str(uuid4()), "submitted_by": submitted_by, "created_at": now(connection)}
    summary = QuoteSetSummary.model_validate(dict(found) | origin | {"filename": filename})
    connection.execute(
        insert(quote_sets),
        origin | {"version": __version__, "summary": summary.model_dump_json()},
    )
    insert_lists(connection, summary.id, lists)
    return summary


def find_quote_set(database: Database, quote_set: str) -> QuoteSetSummary:
    with database.read() as connection:
        summary = connection.execute(select(quote_sets.c.summary).filter_by(id=quote_set)).scalar()
    if summary is None:
        raise NotFound(f"there is no quote set {quote_set!r}: POST /v1/quote-sets makes one")
    return QuoteSetSummary.model_validate_json(summary)
