"""The end of the reader, and the only place where columns become one object for each quote."""

from typing import Any

from smilefit.base.arrays import nullable
from smilefit.quotes.chain.cleaned import CleanChain, Subset
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.results import QuoteSet

_TYPES: dict[float, str] = {CALL: "call", PUT: "put"}


def quote_set(chain: CleanChain, underlying: str | None, trail: AuditTrail) -> QuoteSet:
    kept, dropped = chain.kept, chain.dropped
    return QuoteSet.model_validate(
        {
            "underlying": underlying,
            "market": chain.market,
            "read": kept.index.size + dropped.index.size,
            "kept": kept.index.size,
            "excluded": chain.excluded,
            "assumptions": trail.assumptions,
            "warnings": trail.warnings,
            "quotes": _records(kept, **kept.values),
            "dropped": _records(dropped, row=dropped.row, reason=dropped.reason),
        }
    )


def _records(options: Subset, **more: Any) -> list[dict[str, Any]]:
    columns = {
        "type": [_TYPES.get(sign) for sign in options.sign.tolist()],
        "strike": nullable(options.strike),
        "expiry": options.expiry.tolist(),
        "maturity": nullable(options.maturity),
    } | {name: column.tolist() for name, column in more.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
