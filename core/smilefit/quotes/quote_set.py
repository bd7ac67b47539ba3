"""The end of the reader: the cleaned columns, under the names that quotes have in requests."""

from calendar import FRIDAY
from typing import Any

import numpy as np

from smilefit.base.arrays import Indices
from smilefit.base.table import Table
from smilefit.calibration.request import Quote
from smilefit.market.clock import WEEKDAYS, ClockFields
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.results import DroppedQuote, QuoteSet


def quote_set(chain: CleanChain, account: dict[str, Any], asked: ClockFields) -> QuoteSet:
    raw = chain.options
    clock = {"calendar": _calendar(chain)} | asked.clock_fields()
    kind = np.full(raw.sign.size, None)
    kind[raw.sign == CALL], kind[raw.sign == PUT] = "call", "put"
    terms = {"type": kind, "strike": raw.strike, "expiry": raw.expiry, "maturity": raw.maturity}

    def at(rows: Indices, **more: Any) -> dict[str, Any]:
        return {name: column[rows] for name, column in (terms | more).items()}

    return QuoteSet.model_validate(
        {
            "underlying": raw.underlying,
            "market": chain.market.model_copy(update=clock),
            "exercise": "american" if raw.american else "european",
            "read": raw.live.size,
            "kept": chain.kept.size,
            "expiry_count": np.unique(raw.maturity[chain.kept]).size,
            "excluded": raw.excluded(),
            **account,
            "quotes": Table(Quote, at(chain.kept) | chain.values),
            "dropped": Table(DroppedQuote, at(chain.dropped, row=raw.row, reason=raw.reason)),
        }
    )


def _calendar(chain: CleanChain) -> str | None:
    """That of the listing; or with none known, weekdays if no expiry is on a weekend."""
    if chain.market.valuation_date is None:
        return None
    days = {each.weekday() for each in set(chain.options.expiry[chain.kept]) if each}
    return chain.options.calendar or (WEEKDAYS if days and max(days) <= FRIDAY else None)
