"""The end of the reader: the cleaned columns, under the names that quotes have in requests."""

from typing import Any

import numpy as np

from smilefit.base.table import Table
from smilefit.calibration.request import Quote
from smilefit.quotes.chain.cleaned import CleanChain, Subset
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.results import ColumnReading, DroppedQuote, QuoteSet


def quote_set(
    chain: CleanChain, underlying: str | None, trail: AuditTrail, columns: list[ColumnReading]
) -> QuoteSet:
    kept, dropped = chain.kept, chain.dropped
    return QuoteSet.model_validate(
        {
            "underlying": underlying,
            "market": chain.market,
            "exercise": chain.exercise,
            "read": kept.index.size + dropped.index.size,
            "kept": kept.index.size,
            "excluded": chain.excluded,
            "assumptions": trail.assumptions,
            "warnings": trail.warnings,
            "columns": columns,
            "quotes": Table(Quote, _contracts(kept) | kept.values),
            "dropped": Table(
                DroppedQuote, _contracts(dropped) | {"row": dropped.row, "reason": dropped.reason}
            ),
        }
    )


def _contracts(options: Subset) -> dict[str, Any]:
    kind = np.full(options.sign.size, None)
    kind[options.sign == CALL], kind[options.sign == PUT] = "call", "put"
    return {
        "type": kind,
        "strike": options.strike,
        "expiry": options.expiry,
        "maturity": options.maturity,
    }
