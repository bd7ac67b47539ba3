"""The last stage, which is finance alone: forwards, exercise and cleaning.

In: `RawOptions`, plain numpy columns from any source, and the caller's curves and filters.
Out: a `CleanChain`, which is a market, and the options with those that are kept.

It imports none of the stages before it.
"""

from dataclasses import replace

import numpy as np

from smilefit.quotes.chain.american.conversion import convert
from smilefit.quotes.chain.american.forwards import american_forwards
from smilefit.quotes.chain.american.recognition import AskedExercise, is_american
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.chain.cleaning import drop_unsound, drop_unusable, drop_unwanted
from smilefit.quotes.chain.contradictions import check_carry
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.chain.forwards import find_forwards
from smilefit.quotes.chain.rates import GivenCarry
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.chain.stale_pairs import mark_stale_pairs, settle_stale_pairs
from smilefit.quotes.messages import AuditTrail


def clean_chain(
    raw: RawOptions,
    trail: AuditTrail,
    given: GivenCarry,
    *,
    exercise: AskedExercise = "auto",
    only_sign: int | None = None,
    filters: QuoteFilters | None = None,
) -> CleanChain:
    """Raises InputError if nothing is usable. `raw` is not changed, so it can be tried again."""
    filters = filters or QuoteFilters()
    # Missing values are NaN throughout, and fail every comparison that would keep an option.
    with np.errstate(all="ignore"):
        raw, as_european = raw.copy(), AuditTrail()
        drop_unusable(raw, trail)
        forwards = find_forwards(raw, given, as_european)
        expiries = np.array([rows[0] for rows in raw.by_expiry()])
        is_pinned = np.zeros(expiries.size, bool)
        american = is_american(raw, forwards, exercise, of_exercise := AuditTrail())
        has_rate = given.rate is not None
        if not raw.in_coin and mark_stale_pairs(raw, forwards, has_rate, american):
            forwards = find_forwards(raw, given, as_european := AuditTrail())
            american = is_american(raw, forwards, exercise, of_exercise := AuditTrail())
        trail.extend(of_exercise)
        if american:
            forwards, quoted_at, is_pinned = american_forwards(raw, forwards, given, trail)
        else:
            trail.extend(as_european)
        if only_sign:  # After the forwards, since put-call parity needs both types.
            raw.drop(raw.sign == -only_sign, "other_type")
        drop_unwanted(raw, forwards, filters, trail)
        is_wanted = np.isin(forwards.maturity, raw.maturity[raw.live])
        check_carry(raw, forwards.take(is_wanted), given, american, trail)
        settle_stale_pairs(raw, filters.drop_stale, trail)
        if american and not raw.quotes_vols:
            curve = replace(forwards.take(is_pinned | is_wanted), spot=quoted_at).curve()
            convert(raw, curve, filters.max_relative_spread)
        drop_unsound(raw, forwards, filters, trail)
        return CleanChain.of(raw, forwards, expiries[is_pinned], given.dividends)
