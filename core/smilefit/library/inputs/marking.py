"""What `mark` is given, as the arguments of `calibrate`."""

from collections.abc import Callable, Mapping
from typing import Any

from smilefit.arguments import MarketLike, plain
from smilefit.base.errors import InputError
from smilefit.market.clock import ClockFields
from smilefit.quotes import QuoteFileOptions, QuoteSet


def to_mark(
    read: Callable[..., QuoteSet], quotes: Any, market: MarketLike | None, fields: Mapping[str, Any]
) -> tuple[Any, MarketLike | None, dict[str, Any]]:
    """The quotes, their market and the controls."""
    reading = {name: fields[name] for name in QuoteFileOptions.model_fields if name in fields}
    controls = {
        name: fields[name] for name in fields if name not in reading.keys() - {"underlying"}
    }
    controls["marks"] = True
    if market is None and not isinstance(quotes, QuoteSet):
        return read(quotes, **with_every_expiry(plain(reading))), None, controls
    if unused := sorted(reading.keys() - {"underlying", *ClockFields.model_fields}):
        message = f"{unused[0]} says how to read raw quotes, and these have a market: leave it out"
        raise InputError(message, field=unused[0], code="conflicting_fields")
    clock = {name: reading[name] for name in reading.keys() - {"underlying"}}
    return quotes, plain(market or quotes.market) | clock if clock else market, controls


def with_every_expiry(reading: dict[str, Any]) -> dict[str, Any]:
    """Options for reading quotes that are to be marked."""
    filters = reading.get("filters") or {}
    return (
        reading | {"filters": {"min_days": 0} | filters} if isinstance(filters, dict) else reading
    )
