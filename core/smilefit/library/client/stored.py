"""Between the library's objects and the API's JSON."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any, Self

from pydantic_core import to_json

from smilefit.arguments import MarketLike
from smilefit.base.table import Table
from smilefit.library.inputs.surfaces import Quotes, fit_fields, surface_fields
from smilefit.pricing.options import Options
from smilefit.quotes import QuoteSet
from smilefit.quotes.files import frames


class StoredQuoteSet(QuoteSet):
    """A quote set that a service holds too."""

    _as_stored: tuple[str, str, str] | None = None

    def _stored_as(self, url: str, quote_set: str) -> Self:
        self._as_stored = url, quote_set, self._content()
        return self

    def _id_at(self, url: str) -> str | None:
        """None once the caller has changed it."""
        stored = self._as_stored
        return stored[1] if stored and (stored[0], stored[2]) == (url, self._content()) else None

    def _content(self) -> str:
        return sha256(self.model_dump_json(include={"market", "quotes"}).encode()).hexdigest()


def fit_body(
    url: str, quotes: Quotes | None, market: MarketLike | None, fields: Mapping[str, Any]
) -> dict[str, Any]:
    body = fit_fields(fields)
    if quotes is None:
        return body
    if isinstance(quotes, StoredQuoteSet) and market is None and (known := quotes._id_at(url)):
        return body | {"quote_set": known}
    body |= surface_fields(quotes, market)
    if isinstance(body["quotes"], Table):
        body["quotes"] = body["quotes"].json_records(no_nulls=True, no_defaults=True)
    return body


def table_as_file(table: Any) -> bytes:
    """A data frame, records or columns, as JSON records."""
    found = frames.read_table(table)
    if isinstance(found, bytes):
        return found
    header, *rows = found.rows or [[]]
    return to_json([dict(zip(map(str, header), row, strict=True)) for row in rows])


def option_records(options: Options) -> list[dict[str, Any]]:
    cells = {name: column.tolist() for name, column in options.flat_columns().items()}
    if not options.has_exercise:  # The service warns of the default, and not of a choice.
        del cells["exercise"]
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
