"""Stored quote sets. They never change, so a job can be replayed from one."""

from collections import defaultdict
from datetime import datetime
from uuid import uuid4

from pydantic_core import to_json
from sqlalchemy import insert, select

from smilefit import __version__
from smilefit.base.table_field import held_table
from smilefit.calibration.request import Quote
from smilefit.quotes import DroppedQuote, QuoteSet
from smilefit.quotes.results import Reading
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import NotFound
from smilefit_worker.store.tables import quote_lists, quote_sets

KEPT = ""


class QuoteSetSummary(Reading):
    """What was read from a file. `read` = `kept` + the excluded counts."""

    id: str
    filename: str
    submitted_by: str
    created_at: datetime


def store_quote_set(
    database: Database, found: QuoteSet, filename: str, submitted_by: str
) -> QuoteSetSummary:
    lists = defaultdict(list)
    kept = held_table(found, "quotes", Quote).json_records(no_nulls=True)
    lists[KEPT] = [to_json(record) for record in kept]
    for record in held_table(found, "dropped", DroppedQuote).json_records():
        lists[record["reason"]].append(to_json(record))
    with database.write() as connection:
        origin = {"id": str(uuid4()), "submitted_by": submitted_by, "created_at": now(connection)}
        summary = QuoteSetSummary.model_validate(dict(found) | origin | {"filename": filename})
        connection.execute(
            insert(quote_sets),
            origin | {"version": __version__, "summary": summary.model_dump_json()},
        )
        connection.execute(
            insert(quote_lists),
            [
                {"quote_set": summary.id, "reason": reason, "lines": b"\n".join(lines).decode()}
                for reason, lines in lists.items()
            ],
        )
    return summary


def find_quote_set(database: Database, quote_set: str) -> QuoteSetSummary:
    with database.read() as connection:
        summary = connection.execute(select(quote_sets.c.summary).filter_by(id=quote_set)).scalar()
    if summary is None:
        raise NotFound(f"there is no quote set {quote_set!r}: POST /v1/quote-sets makes one")
    return QuoteSetSummary.model_validate_json(summary)


def quote_lines(database: Database, quote_set: str, reasons: list[str]) -> list[str]:
    """Each quote that was dropped for one of these reasons, or KEPT, as JSON."""
    query = select(quote_lists.c.lines).where(
        quote_lists.c.quote_set == quote_set, quote_lists.c.reason.in_(reasons)
    )
    with database.read() as connection:
        lists = connection.execute(query.order_by(quote_lists.c.reason)).scalars().all()
    return [line for lines in lists if lines for line in lines.split("\n")]
