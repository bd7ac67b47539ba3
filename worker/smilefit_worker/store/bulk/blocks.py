"""Blocks of columns, each stored once under its digest, however many rows refer to it."""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeVar

from sqlalchemy import Connection, exc, select

from smilefit_worker.store.bulk.columns import Columns, encode
from smilefit_worker.store.database import Database, upsert
from smilefit_worker.store.errors import Pruned
from smilefit_worker.store.tables import blocks

T = TypeVar("T")

_A_STATEMENT = 200


@dataclass(frozen=True)
class Block:
    """Without `data`, it names one that is stored."""

    digest: str
    data: bytes | None = None

    @classmethod
    def of(cls, columns: Columns) -> "Block":
        data = encode(columns)
        return cls(hashlib.sha256(data).hexdigest(), data)


def compress(form: Literal["columns", "json"], data: bytes) -> bytes:
    """A first line names the format, so that a later release can add another."""
    # Higher levels gain little on the digits of floats, and the caller is waiting.
    return f"{form}+zlib\n".encode() + zlib.compress(data, 1 if form == "columns" else 6)


def expand(stored: bytes) -> bytes:
    return zlib.decompress(stored.partition(b"\n")[2])


def read_block(database: Database, block: Block) -> bytes:
    if block.data is not None:
        return block.data
    with database.read() as connection:
        stored = connection.execute(select(blocks.c.data).filter_by(digest=block.digest)).scalar()
    if stored is None:
        raise _pruned()
    return expand(stored)


def store_blocks(database: Database, wanted: Iterable[Block | None]) -> None:
    """Each transaction is one statement, so no row is locked while the next is on its way."""
    for rows in _missing(database, wanted):
        with database.write() as connection:
            _insert(connection, rows)


def with_blocks(
    database: Database, wanted: list[Block | None], write: Callable[[Connection], T]
) -> T:
    """Store the blocks, and `write` the rows that refer to them in a transaction."""

    def attempt() -> T:
        # SQLite has no link that could stall, so it is spared a commit.
        together = list(_missing(database, wanted)) if database.is_sqlite else []
        if not database.is_sqlite:
            store_blocks(database, wanted)
        with database.write() as connection:
            for rows in together:
                _insert(connection, rows)
            return write(connection)

    try:
        return attempt()
    except exc.IntegrityError:
        # Until a row refers to it, a block can be pruned.
        return attempt()


def _missing(
    database: Database, wanted: Iterable[Block | None]
) -> Iterator[list[tuple[str, bytes]]]:
    """The rows that are not stored yet, a statement's worth at a time."""
    # In one order for all writers, who therefore cannot deadlock.
    ordered = sorted(filter(None, wanted), key=lambda block: block.digest)
    for start in range(0, len(ordered), _A_STATEMENT):
        missing = {block.digest: block for block in ordered[start : start + _A_STATEMENT]}
        with database.read() as connection:
            present = select(blocks.c.digest).where(blocks.c.digest.in_(missing))
            for digest in connection.execute(present).scalars():
                del missing[digest]
        if missing:
            yield [(digest, _compressed(block)) for digest, block in missing.items()]


def _insert(connection: Connection, rows: list[tuple[str, bytes]]) -> None:
    connection.execute(upsert(connection, blocks).values(rows).on_conflict_do_nothing())


def _compressed(block: Block) -> bytes:
    if block.data is None:
        raise _pruned()
    return compress("columns", block.data)


def _pruned() -> Pruned:
    return Pruned("the quotes have just been pruned: upload them again")
