"""The quotes to fit: a quote set, columns or records."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import chain, repeat
from os import PathLike
from typing import Any, Protocol, TypeAlias

from smilefit.arguments import (
    MarketLike,
    broadcast,
    cells_of,
    columns_by_name,
    is_frame,
    plain,
    plain_cells,
)
from smilefit.base.errors import InputError
from smilefit.base.table import checked_columns
from smilefit.base.table_field import held_table
from smilefit.calibration.request import Quote
from smilefit.calibration.result import CalibrationResult
from smilefit.quotes import QuoteSet

_RAW = "read_quotes takes a vendor's own columns, and finds the market in them"


class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...


# A file that was read; columns by field name, as in a dict or a data frame; or a list of quotes.
Quotes: TypeAlias = QuoteSet | DataFrame | Mapping[str, Any] | Sequence[Quote | Mapping[str, Any]]


def fit_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """A request's other fields. A fit as `initial` stands for its parameters."""
    initial = given.get("initial")
    own = {"initial": initial.params} if isinstance(initial, CalibrationResult) else {}
    return dict(plain({**given, **own}))


def surface_fields(quotes: Any, market: MarketLike | None) -> dict[str, Any]:
    """A request's `quotes` and `market`."""
    if isinstance(quotes, QuoteSet):
        return {
            "quotes": held_table(quotes, "quotes", Quote),
            "market": plain(market or quotes.market),
        }
    if isinstance(quotes, str | PathLike):
        raise InputError(
            f"quotes is {str(quotes)!r:.80}: for a file, give read_quotes(path)", field="quotes"
        )
    if market is None:
        raise InputError(
            f'market is missing: give at least {{"spot": 100}}. Or else {_RAW}',
            field="market",
            code="missing_field",
        )
    if hasattr(quotes, "keys") or is_frame(quotes):
        quotes = _from_columns(columns_by_name(quotes))
    elif isinstance(quotes, list) and set(map(type, quotes)) == {dict}:
        quotes = _from_records(quotes)
    return {"quotes": quotes, "market": plain(market)}


def _from_columns(given: Mapping[Any, Any]) -> Any:
    columns = {field: given[name] for name, field in _fields(list(given)).items()}
    return _from_cells(dict(zip(columns, map(cells_of, broadcast(columns)), strict=True)))


def _from_records(records: list[dict[Any, Any]]) -> Any:
    fields = _fields(list(dict.fromkeys(chain.from_iterable(records))))
    return _from_cells(
        {
            field: plain_cells(list(map(dict.get, records, repeat(name))))
            for name, field in fields.items()
        }
    )


def _from_cells(cells: dict[str, list[Any]]) -> Any:
    return checked_columns(Quote, cells) or [
        {name: cell for name, cell in zip(cells, row, strict=True) if cell is not None}
        for row in zip(*cells.values(), strict=True)
    ]


def _fields(names: Sequence[Any]) -> dict[Any, str]:
    """The field for each column that has one. Others, such as a volume, are left alone."""
    fields = {name: name for name in names if name in Quote.model_fields}
    others = {name: str(name).strip().lower() for name in names if name not in fields}
    for name, word in others.items():
        if word in Quote.model_fields and word not in fields.values():
            fields[name] = word
    absent = [field for field in Quote.model_fields if field not in fields.values()]
    for name, word in others.items():
        # To ignore a misspelt `weights` would give another fit than the one that was meant.
        if name not in fields and (near := get_close_matches(word, absent, 1, cutoff=0.85)):
            raise InputError(
                f"quotes has '{word[:80]}': did you mean '{near[0]}'? If not, leave it out",
                field="quotes",
                code="unknown_field",
            )
    for needed in (["strike"], ["maturity", "expiry"], ["implied_vol", "price", "bid"]):
        if set(needed) <= set(absent):
            raise InputError(
                f"quotes has no {' or '.join(needed)} among {names!r:.200}: rename a column. "
                f"Or else {_RAW}",
                field="quotes",
                code="missing_field",
            )
    return fields
