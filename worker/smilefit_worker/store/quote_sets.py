"""Stored quote sets. They never change, so a job can be replayed from one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self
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


@dataclass(frozen=True)
class NewQuoteSet:
    """One that has its id, and is not stored yet."""

    id: str
    reading: Reading
    lists: dict[str, Block]
    filename: str
    submitted_by: str

    @classmethod
    def of(cls, found: QuoteSet, filename: str, submitted_by: str) -> Self:
        fields = {name: getattr(found, name) for name in Reading.model_fields}
        return cls(str(uuid4()), Reading(**fields), lists_of(found), filename, submitted_by)

    def insert(self, connection: Connection) -> QuoteSetSummary:
        origin = {"id": self.id, "submitted_by": self.submitted_by, "created_at": now(connection)}
        fields = dict(self.reading) | origin | {"filename": self.filename}
        summary = QuoteSetSummary.model_validate(fields)
        connection.execute(
            insert(quote_sets),
            origin | {"version": __version__, "summary": summary.model_dump_json()},
        )
        insert_lists(connection, self.id, self.lists)
        return summary


def store_quote_set(database: Database, new: NewQuoteSet) -> QuoteSetSummary:
    return with_blocks(database, list(new.lists.values()), new.insert)


def find_quote_set(database: Database, quote_set: str) -> QuoteSetSummary:
    with database.read() as connection:
        summary = connection.execute(select(quote_sets.c.summary).filter_by(id=quote_set)).scalar()
    if summary is None:
        raise NotFound(f"there is no quote set {quote_set!r}: POST /v1/quote-sets makes one")
    return QuoteSetSummary.model_validate_json(summary)
