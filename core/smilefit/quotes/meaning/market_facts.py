"""What the file itself says of the market: spot, forwards, discount factors and rates."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.rates import read_rates
from smilefit.quotes.messages import AuditTrail


def file_spot(draft: Draft) -> float | None:
    """The spot as the file states it. One that varies by expiry is read at the nearest."""
    for role in ("spot", "underlying_price", "spot_bid"):
        spots = draft.values(role)
        if role == "underlying_price" and draft.venue == "crypto" and _futures(draft).any():
            continue
        if role == "spot_bid":
            spots = (spots + draft.values("spot_ask")) / 2
        # A spot that is stated only once may stand on a row that was dropped.
        known = (spots > 0) & (draft.live | (np.unique(spots[spots > 0]).size == 1))
        if known.any():
            nearest = known & (draft.maturity == np.fmin.reduce(draft.maturity[known]))
            spot = float(f"{np.median(spots[nearest if nearest.sum() > 2 else known]):.14g}")
            also = " and the ask beside it" if role == "spot_bid" else ""
            draft.trail.assume(
                f"The spot, {spot:.10g}, is from {draft.columns.by_role[role]}{also}"
            )
            return spot
    return None


def read_carry(draft: Draft) -> None:
    """Fill in the columns from which forwards and discount factors may come."""
    if draft.request.rate is None:
        draft.discount = draft.values("discount")
    draft.forward, draft.future = draft.values("forward"), _futures(draft)
    spots = draft.values("spot")
    if draft.request.spot and draft.strikes_follow_spot and (spots > 0).any():
        draft.scaled_from = float(np.median(spots[spots > 0]))
    try:
        draft.rate_reading = AuditTrail()
        draft.rate, draft.dividend_yield = read_rates(draft, draft.rate_reading)
    except InputError as refusal:
        draft.rate_reading = refusal


def _futures(draft: Draft) -> Floats:
    """An "underlying price" that varies may be each expiry's future. Zeros if it does not vary."""
    prices: Floats = np.nan_to_num(draft.values("underlying_price"))
    return prices if np.unique(prices[prices > 0]).size > 1 else np.zeros(prices.size)
