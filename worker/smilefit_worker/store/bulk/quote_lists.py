"""A quote set's quotes: a block of those kept, and one for each reason to drop some.

Release 0.1.0 stored them as lines of JSON.
"""

from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, Row, insert, select

from smilefit.base.table import Table, table_of
from smilefit.base.table_field import held_table
from smilefit.calibration.request import Quote, Quotes
from smilefit.quotes import DroppedQuote, QuoteSet
from smilefit_worker.store.bulk.blocks import Block, read_block, store_blocks
from smilefit_worker.store.bulk.columns import decode
from smilefit_worker.store.bulk.documents import quotes_block
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import Pruned
from smilefit_worker.store.tables import quote_lists

KEPT = ""

_QUOTES = TypeAdapter(Quotes)


def lists_of(found: QuoteSet) -> dict[str, Block]:
    lists = {KEPT: quotes_block(held_table(found, "quotes", Quote))}
    dropped = held_table(found, "dropped", DroppedQuote)
    for reason in found.excluded:
        rows = dropped.is_equal("reason", reason)
        lists[reason] = Block.of({name: column[rows] for name, column in dropped.columns.items()})
    return lists


def insert_lists(connection: Connection, quote_set: str, lists: dict[str, Block]) -> None:
    rows = [{"reason": reason, "quotes": block.digest} for reason, block in lists.items()]
    connection.execute(insert(quote_lists).values(quote_set=quote_set, lines=""), rows)


def kept_block(database: Database, quote_set: str) -> Block:
    """The kept quotes, as a stored block. A set that has lines gets one here."""
    for row in _lists(database, quote_set, [KEPT]):
        if row.quotes:
            return Block(row.quotes)
        quotes = _QUOTES.validate_python(list(map(from_json, row.lines.split("\n"))))
        block = quotes_block(quotes if isinstance(quotes, Table) else table_of(Quote, quotes))
        store_blocks(database, [block])
        return Block(block.digest)
    raise Pruned(f"quote set {quote_set} has just been pruned: upload its file again")


def quote_page(
    database: Database, quote_set: str, reasons: list[str], start: int, end: int
) -> tuple[list[str], int]:
    """Some of the quotes dropped for these reasons, or KEPT, as JSON; and the number of all."""
    page: list[str] = []
    total = 0
    for row in _lists(database, quote_set, reasons):
        wanted, is_kept = slice(max(start - total, 0), max(end - total, 0)), row.reason == KEPT
        if row.quotes is None:
            lines = row.lines.split("\n") if row.lines else []
            page += lines[wanted]
            total += len(lines)
        else:
            columns = decode(read_block(database, Block(row.quotes)))
            some = {name: column[wanted] for name, column in columns.items()}
            table: Table[Any] = Table(Quote if is_kept else DroppedQuote, some)
            page += [to_json(record).decode() for record in table.json_records(no_nulls=is_kept)]
            total += len(columns["strike"])
    return page, total


def _lists(database: Database, quote_set: str, reasons: list[str]) -> Sequence[Row[Any]]:
    query = select(quote_lists).filter_by(quote_set=quote_set).order_by(quote_lists.c.reason)
    with database.read() as connection:
        return connection.execute(query.where(quote_lists.c.reason.in_(reasons))).all()
