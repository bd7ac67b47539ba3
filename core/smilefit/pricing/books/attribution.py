"""Each option's profit and loss from one fit to another, by its causes.

Delta, gamma and vega are Black's Greeks on the first date, times the moves of the spot and of the
volatility at the option's strike. Theta and carry are by repricing, since days are no small step:
first the variance shrinks by the share of the clock that has gone, and then the rates, the
dividends and the time to expiry become the later fit's. Gamma of what has expired is all the rest.

Whether a call was exercised for a dividend is judged on the first fit, at that fit's spot.
"""

from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.pricing.american import Vanillas, american_prices
from smilefit.pricing.basis import Basis
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.scenarios import Course
from smilefit.pricing.early_exercise import LEAST_DEVIATION, own_curve
from smilefit.pricing.greeks import value_of
from smilefit.pricing.hedging.smile import BLACK_GREEKS, Smile
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import own_carry, source_of


class Period(NamedTuple):
    """`paid` is the cash that went ex in it. By option, `left` is the years to its expiry at the
    end, and `settlement` the spot that it expired at, or NaN."""

    after: Basis
    days: float
    paid: float
    left: Floats
    settlement: Floats


@np.errstate(all="ignore")
def attributed(held: Holding, period: Period) -> dict[str, np.ndarray]:
    """The fields of a position, for one option each. `unexplained` is left to the caller."""
    before, after, contracts = held.basis, period.after, held.contracts
    start, end, t = before.market.spot, after.market.spot, contracts.maturity
    day = Course(held).day(period.days)
    is_live = (period.left > 0) & ~day.is_share
    is_expired = ~is_live & ~day.is_share
    later = contracts._replace(maturity=np.where(is_live, period.left, 0.0))
    # An option that expired did not see the drops after it.
    drop = np.where(
        is_expired, np.minimum(before.market.drops().paid_by(t), period.paid), period.paid
    )
    spot = np.where(
        is_expired & (period.settlement > 0), period.settlement, end + period.paid - drop
    )
    cash = np.where(day.is_share, day.cash + contracts.strike, 0.0)

    def ended(at: Floats, if_live: Floats) -> Floats:
        """A call that was exercised is a share, less its strike."""
        payoff = Smile(np.log(contracts.strike / at), 0 * t, 0 * t, contracts.is_digital)
        paid_off = payoff.prices(contracts.is_call) * np.where(contracts.is_digital, 1.0, at)
        return np.where(is_live, if_live, np.where(is_expired, paid_off, at - contracts.strike))

    first = value_of(before, contracts, held.is_american, BLACK_GREEKS)
    delta, gamma, vega = (
        np.nan_to_num(first.greeks[name], posinf=0, neginf=0) for name in BLACK_GREEKS
    )
    last = ended(spot, value_of(after, later, held.is_american, ()).price)
    smile, new_smile = _smile(before, contracts), _smile(after, later)
    kept = np.sqrt(_share_left(before, period, smile.k, t, later.maturity))
    aged = smile._replace(deviation=smile.deviation * kept, skew=smile.skew * kept)
    unmoved = _prices(before, contracts, held.is_american, aged)
    carried = _prices(after.later(0, start - period.paid), later, held.is_american, aged)
    by_skew = aged._replace(skew=new_smile.skew).prices(contracts.is_call) - aged.prices(
        contracts.is_call
    )
    by_level = vega / np.sqrt(t) * (new_smile.deviation - aged.deviation)
    parts = {
        "delta": delta * (spot - start),
        "vega": np.where(is_live, by_level + first.carry.discount * by_skew, 0.0),
        "theta": unmoved - first.price,
        # The part of the spot's fall that was a dividend is no loss.
        "carry": ended(start - drop, carried) + cash - unmoved + delta * drop,
    }
    pnl = last + cash - first.price
    parts["gamma"] = np.where(
        is_live, gamma / 2 * (spot + drop - start) ** 2, pnl - sum(parts.values())
    )
    status = np.where(is_live, "held", np.where(is_expired, "expired", "exercised"))
    return {
        "status": status,
        "price_from": first.price,
        "price_to": last,
        "cash": cash,
        "pnl": pnl,
    } | parts


def _smile(basis: Basis, contracts: Contracts) -> Smile:
    t, source = contracts.maturity, source_of(basis.model, basis.params, basis.marks)
    forward = own_carry(basis.model, basis.params, basis.market, t).forward
    return source.smile(np.log(contracts.strike / forward), t, contracts.is_digital)


def _share_left(before: Basis, period: Period, k: Floats, t: Floats, left: Floats) -> Floats:
    """Of each option's variance. A model has no clock but the calendar."""
    if before.marks is None:
        return np.where(left > 0, left / t, 0.0)
    rolled = before.marks.rolled(period.after.market.valuation_date)
    share = (
        rolled.variance(k, np.maximum(t - period.days / 365, 0.0)).level
        / before.marks.variance(k, t).level
    )
    return np.where((left > 0) & (t > 0), share, 0.0)


def _prices(basis: Basis, contracts: Contracts, is_american: Mask, smile: Smile) -> Floats:
    """In this market, with each strike at the deviation and the skew that it has in `smile`."""
    strike, t, is_call, is_digital = contracts
    carry = own_carry(basis.model, basis.params, basis.market, t)
    shares = smile._replace(k=np.log(strike / carry.forward)).prices(is_call)
    prices: Floats = shares * carry.discount * np.where(is_digital, 1.0, carry.forward)
    if (rows := np.flatnonzero(is_american & (t > 0))).size:
        deviation = np.maximum(smile.deviation[rows], LEAST_DEVIATION)
        options = Vanillas(strike, t, is_call).take(rows)
        prices[rows] = american_prices(own_curve(basis, t[rows]), options, deviation).american
    return prices
