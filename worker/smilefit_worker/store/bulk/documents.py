"""A request or a result as it is stored: its JSON, and apart from that its quotes, as columns.

Fits of the same quotes share one block for those quotes, and one for the market's side of their
results. Only the model's side is a fit's own. Release 0.1.0 stored plain JSON, quotes and all.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Row

from smilefit.base.table import Table
from smilefit.base.table_field import held_table
from smilefit.calibration.request import FitRequest, Quote
from smilefit.calibration.result import CalibrationResult, QuoteFit
from smilefit.calibration.result.ranking import ComparisonResult, in_brief
from smilefit.calibration.tables import QuoteFits
from smilefit_worker.store.bulk.blocks import Block, compress, expand, read_block
from smilefit_worker.store.bulk.columns import Columns, decode, encode
from smilefit_worker.store.database import Database

M = TypeVar("M", bound=BaseModel)

# Other threads get no turn while so many rows are written.
_ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Document:
    """With `quotes`, the text has an empty list in their place."""

    text: bytes
    quotes: Block | None = None
    own_columns: bytes | None = None

    @classmethod
    def of_row(cls, row: Row[Any]) -> "Document":
        text = expand(row.packed) if row.packed else row.body.encode()
        own = getattr(row, "own_columns", None)
        return cls(text, row.quotes and Block(row.quotes), own and expand(own))

    def as_row(self) -> dict[str, Any]:
        row: dict[str, Any] = {"body": "", "packed": compress("json", self.text)}
        row["quotes"] = self.quotes.digest if self.quotes else None
        if self.own_columns:
            row["own_columns"] = compress("columns", self.own_columns)
        return row

    def fields(self) -> dict[str, Any]:
        return dict(from_json(self.text))


def with_field(fields: Mapping[str, Any], name: str, written: bytes) -> bytes:
    """The JSON of the fields and of one more, which is large and has been written already."""
    others = (to_json(key) + b":" + to_json(fields[key]) for key in fields if key != name)
    return b"{%s}" % b",".join([*others, to_json(name) + b":" + written])


def request_document(request: BaseModel, quotes: Block | None = None) -> Document:
    """With its defaults written out, so that it means the same to a release with other defaults."""
    if isinstance(request, FitRequest):
        quotes = quotes or quotes_block(held_table(request, "quotes", Quote))
        request = request.model_copy(update={"quotes": []})
    return Document(request.model_dump_json(exclude_none=True).encode(), quotes)


def result_document(result: BaseModel) -> Document:
    if isinstance(result, ComparisonResult):
        return Document(to_json(in_brief(result)))
    if not isinstance(result, CalibrationResult):
        return Document(result.model_dump_json().encode())
    columns: Columns = vars(result)["quotes"].columns
    own = {
        name: columns[name]
        for name in columns
        if name.startswith(("model_", "marked_", "held_out"))
    }
    shared = {name: columns[name] for name in columns if name not in own}
    text = result.model_copy(update={"quotes": []}).model_dump_json().encode()
    return Document(text, Block.of(shared), encode(own))


def quotes_block(quotes: Table[Quote]) -> Block:
    """The same for the same quotes, whichever of their empty or default columns they came with."""
    columns = {}
    for name, field in Quote.model_fields.items():
        column = quotes.columns.get(name)
        if column is None and field.default is not None:
            columns[name] = np.full(len(quotes), field.default)
        elif column is not None and any(cell is not None and cell == cell for cell in column):
            columns[name] = column
    return Block.of(columns)


def read_quotes(database: Database, block: Block) -> Table[Quote]:
    return Table(Quote, decode(read_block(database, block), _quote_words))


def read_request(database: Database, schema: type[M], document: Document) -> M:
    fields = document.fields()
    if document.quotes:
        fields["quotes"] = read_quotes(database, document.quotes)
    return schema.model_validate(fields)


def request_json(database: Database, document: Document) -> bytes:
    if document.quotes is None:
        return document.text
    columns = decode(read_block(database, document.quotes))
    rows = _rows(columns, lambda some: Table(Quote, some).json_records(no_nulls=True))
    return with_field(document.fields(), "quotes", rows)


def result_columns(database: Database, document: Document) -> Columns | None:
    """A fit's quotes, the market's side and the model's; None if not stored as columns."""
    if document.quotes is None or document.own_columns is None:
        return None
    return {**decode(read_block(database, document.quotes)), **decode(document.own_columns)}


def result_json(database: Database, document: Document, fields: dict[str, Any]) -> bytes:
    """These fields of the result, with its quotes if they have a place for them."""
    if "quotes" not in fields or (found := result_columns(database, document)) is None:
        return to_json(fields)
    columns = {name: found[name] for name in [*QuoteFit.__annotations__, *found] if name in found}
    rows = _rows(columns, lambda some: QuoteFits(QuoteFit, some).json_records())
    return with_field(fields, "quotes", rows)


def _rows(columns: Columns, records: Callable[[Columns], list[Any]]) -> bytes:
    written = []
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        some = {name: column[start : start + _ROWS_AT_ONCE] for name, column in columns.items()}
        written.append(to_json(records(some))[1:-1])
    return b"[%s]" % b",".join(written)


def _quote_words(name: str, words: list[Any]) -> list[Any]:
    return list(map(_adapter(name).validate_python, words))


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    annotation: Any = Quote.model_fields[name].annotation
    return TypeAdapter(annotation)
