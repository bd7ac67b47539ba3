"""The last stage, which is finance alone: forwards, exercise and cleaning.

In: `RawOptions`, plain numpy columns from any source, and the caller's curves and filters.
Out: a `CleanChain`, which is a market, and the kept and the dropped quotes as columns.

It imports none of the stages before it.
"""

import numpy as np

from smilefit.market import Yield
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.chain.cleaning import drop_unsound, drop_unusable
from smilefit.quotes.chain.exercise import warn_if_american
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.chain.forwards import find_forwards
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail


def clean_chain(
    raw: RawOptions,
    trail: AuditTrail,
    *,
    rate: Yield | None = None,
    dividend_yield: Yield | None = None,
    only_sign: int | None = None,
    filters: QuoteFilters | None = None,
) -> CleanChain:
    """Raises InputError if nothing is usable. `raw` is not changed, so it can be tried again."""
    # Missing values are NaN throughout, and fail every comparison that would keep an option.
    with np.errstate(all="ignore"):
        raw = raw.copy()
        drop_unusable(raw, trail)
        forwards = find_forwards(raw, rate, dividend_yield, trail)
        warn_if_american(raw, forwards, trail)
        if only_sign:  # After the forwards, since put-call parity needs both types.
            raw.drop(raw.sign == -only_sign, "other_type")
        drop_unsound(raw, forwards, filters or QuoteFilters(), trail)
        return CleanChain.of(raw, forwards)
