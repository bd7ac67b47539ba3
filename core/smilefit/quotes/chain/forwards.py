"""The spot, and the forward and discount factor of each expiry.

Each comes from the first source that has it: the caller, the stated forwards and discount
factors, put-call parity, the stated rates, the neighbouring expiries. Only the caller's holds
against quotes that clearly contradict it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.market import ForwardCurve
from smilefit.market.dates import timed
from smilefit.market.dividends import schedule
from smilefit.market.forward_curve import Drops
from smilefit.quotes.chain.parity import Pairs
from smilefit.quotes.chain.quoted import Quoted
from smilefit.quotes.chain.rates import (
    GivenCarry,
    each_expiry,
    filled,
    find_rates,
    given_curve,
    positive,
)
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail, MissingFieldError

_SUSPECT_SPOT_GAP = 0.03
# How far a spot may lie from the one that the forwards imply: at once, and by the year. Above
# them it may lie further, since a dividend can fall before the first expiry.
_STRAY_AT_ONCE, _STRAY_A_YEAR, _DIVIDENDS_A_YEAR = 0.005, 0.02, 0.03
_ROUGH_FORWARD, _CLEAR_LEAD = 0.005, 3.0


class Implied(NamedTuple):
    """For each expiry, what stands in for European put-call parity."""

    rate: Floats
    forward: Floats


@dataclass(frozen=True)
class Forwards:
    spot: float
    maturity: Floats
    forward: Floats
    discount: Floats
    dividends: Drops
    # For each expiry, NaN where there is none: the forward of the source or its quotes, whatever
    # the caller's curves; that of the pairs; and the quotes' error, as a share of the forward.
    observed: Floats
    by_parity: Floats
    error: Floats

    def at(self, maturity: Floats) -> tuple[Floats, Floats]:
        index = np.minimum(self.maturity.searchsorted(maturity), self.maturity.size - 1)
        return self.forward[index], self.discount[index]

    def take(self, which: Mask) -> Self:
        names = ("maturity", "forward", "discount", "observed", "by_parity", "error")
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    def curve(self) -> ForwardCurve:
        return ForwardCurve.through(
            self.spot, self.maturity, self.forward, self.discount, self.dividends
        )

    def income(self) -> Floats:
        """The share of the forward lost in each period, other than by the given dividends."""
        return np.diff(self.curve().income.at(self.maturity)[0], prepend=0.0)

    def paid(self) -> Floats:
        return _paid(self.dividends, self.maturity, -np.log(self.discount))

    def implied_spot(self) -> float:
        """The spot that goes with the forwards, whatever the stated one."""
        growth = -np.log(self.discount)
        return _carried_back(self.maturity, self.forward + self.paid(), growth, False)


def find_forwards(
    raw: RawOptions, given: GivenCarry, trail: AuditTrail, american: Implied | None = None
) -> Forwards:
    """Prices in coin are also converted here, since that takes the forwards."""
    spot, in_coin, source = raw.spot, raw.in_coin, raw.source.name
    given_yield = given.dividend_yield
    if given.has_dates and raw.valuation_date is None:
        message = "a curve or a dividend has a date, and the quotes have none: give valuation_date"
        raise MissingFieldError(message, field="valuation_date")
    expiries = list(raw.by_expiry())
    t = np.array([raw.maturity[rows[0]] for rows in expiries])
    tick = raw.price_tick()
    pairs = [Pairs.of(raw, rows, tick) for rows in expiries]
    rate = (
        american.rate if american else find_rates(raw, t, None if in_coin else pairs, given, trail)
    )
    discount = np.exp(-np.nan_to_num(rate) * t)

    stated = each_expiry(positive(raw.forward), expiries)
    if spot and raw.scaled_from:
        # Strikes by moneyness have moved with the caller's spot, so their forwards must too.
        stated *= spot / raw.scaled_from
        trail.assume(f"The {source}'s strikes and any forwards were scaled to the given spot")
    futures = each_expiry(positive(raw.future), expiries)
    if american is not None:
        implied = american.forward
    elif in_coin:
        implied = np.array([expiry.coin_forward() for expiry in pairs])
    else:
        implied = np.array([p.forward(d) for p, d in zip(pairs, discount, strict=True)])
    is_the_only_hint = np.isnan(implied).all() and np.unique(futures).size == t.size > 1
    if in_coin or is_the_only_hint:
        stated = _first(stated, futures)
    errors = np.array([p.forward_error(d, in_coin) for p, d in zip(pairs, discount, strict=True)])
    quoted = Quoted.of(raw, pairs, implied, errors, discount, american is not None)
    own, stated = stated, quoted.corrected(raw, stated, discount, trail)
    is_stated = own == stated
    observed = _first(stated, implied)
    dividend = given_curve(given_yield, "dividend_yield", t, raw.valuation_date, trail)
    if np.isnan(observed).all() and given_yield is None:
        dividend = filled(t, each_expiry(raw.stated_rates(trail)[1], expiries))
    hours = timed(raw.expiry[rows[0]] for rows in expiries)
    dividends = schedule(given.dividends or (), raw.valuation_date, hours).until(t[-1])
    if spot and np.isnan(rate).all() and np.isfinite(stated + dividend).any():
        trail.assume("Discount factors follow from the spot, the forwards and dividend_yield")
        gross = stated + _paid(dividends, t, np.zeros(t.size))
        rate = filled(t, np.log(gross / spot) / t + dividend)
        discount = np.exp(-rate * t)
    growth = (np.nan_to_num(rate) - np.nan_to_num(dividend)) * t
    # With the dividends put back, forwards are in proportion to the spot.
    paid = _paid(dividends, t, growth)
    gross = observed + paid
    doubts = np.where(is_stated, 0.0, errors)
    # Very wide markets place a forward too roughly to speak for the spot, if others do better.
    is_rough = doubts > max(_ROUGH_FORWARD, _CLEAR_LEAD * np.fmin.reduce(doubts))
    sure = np.where(is_rough, np.nan, gross)
    spot = spot or _infer_spot(t, sure, growth, given_yield is not None, source, trail)
    if paid[-1] >= spot * np.exp(growth[-1]):
        raise InputError(
            f"the dividends up to the last expiry come to {paid[-1]:.6g}, and the spot is only "
            f"{spot:g}: give each amount for one share, in the units of the spot",
            field="dividends",
        )

    def through(known: Floats) -> Floats:
        """Forwards for the expiries that have none, from the others or else from the carry."""
        carry = filled(t, np.log((known + paid) / spot) / t, growth / t)
        return _first(known, spot * np.exp(_first(t * carry, growth)) - paid)

    by_curves = through(np.full(t.size, np.nan))
    is_open = np.isnan(observed)
    # A join is rougher than a pair, so it counts only if the guess is clearly wrong somewhere.
    if given_yield is not None or quoted.refutes(through(observed))[is_open].any():
        observed = _first(observed, quoted.forward)
    is_joined = np.isnan(implied) & (observed == quoted.forward)
    errors = np.where(is_joined, quoted.slack, errors)
    is_from_curves = given_yield is not None or np.isnan(observed).all()
    forward = by_curves if is_from_curves else through(observed)
    if not is_from_curves:
        _record_origins(is_stated, is_joined, observed, source, trail)
        # American forwards come with their own word on the spot's time.
        may_be_stale = bool(raw.spot) and american is None and not raw.on_futures
        _check_spot(spot, t, sure, np.nan_to_num(doubts), may_be_stale, trail)
    lacking = [name for name, v in (("rate", rate), ("dividend_yield", dividend)) if np.isnan(v[0])]
    if is_from_curves and lacking:
        message = (
            f"Nothing in the {source} gives the forwards, so they assume a "
            f"{' and a '.join(lacking)} of 0: give {' and '.join(lacking)}"
        )
        # Without dividends is the usual meaning of a rate alone; without either is a guess.
        if "rate" in lacking:
            trail.notice("rate_assumed", message, field="rate", rate=0.0)
        else:
            trail.assume(message)
    if "rate" in lacking:
        message = f"Nothing in the {source} gives the discount factors, so they assume a rate of 0"
        trail.assume(message)
        if is_joined.any() and not is_from_curves:
            trail.notice("rate_assumed", f"{message}: give rate", field="rate", rate=0.0)

    found = Forwards(spot, t, forward, discount, dividends, observed, implied, errors)
    if not (np.abs(np.log([forward, forward / spot, discount])) < 50).all():
        raise InputError(
            f"a spot of {spot:g} does not fit forwards from {forward.min():g} to "
            f"{forward.max():g}: check spot, and give rate and dividend_yield as decimals",
            field="spot" if given.rate is None else "rate",
        )
    if in_coin:
        trail.assume("Prices are in units of the underlying, and were converted at each forward")
        for prices in (raw.bid, raw.ask, raw.price):
            prices *= np.multiply(*found.at(raw.maturity))
    return found


def _paid(dividends: Drops, t: Floats, growth: Floats) -> Floats:
    """What the dividends up to each maturity would have grown to by then."""
    times, amounts, _ = dividends
    worth = amounts * np.exp(-np.interp(times, np.append(0, t), np.append(0, growth)))
    paid = dividends._replace(amounts=worth).paid_by(t)
    return paid * np.exp(growth)


def _first(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(preferred), other, preferred)


def _infer_spot(
    t: Floats, forwards: Floats, growth: Floats, is_given: bool, source: str, trail: AuditTrail
) -> float:
    known = np.isfinite(forwards)
    if not known.any():
        raise MissingFieldError(
            f"the {source} has no spot, and no forwards or call and put at one strike to infer it "
            "from: give spot",
            field="spot",
        )
    spot = _carried_back(t[known], forwards[known], growth[known], is_given)
    trail.assume(
        f"The {source} has no spot, so it was inferred from the nearest forwards: {spot:.6g}"
    )
    return spot


def _carried_back(t: Floats, forwards: Floats, growth: Floats, is_given: bool) -> float:
    """The nearest forward, carried back to today at the growth that the next few months show."""
    logs, carried = np.log(forwards), growth[0]
    later = min(int(t.searchsorted(t[0] + 0.2)), t.size - 1)
    if not is_given and t[later] - t[0] > t[0] / 4:
        carried = t[0] * (logs[later] - logs[0]) / (t[later] - t[0])
    return float(np.exp(logs[0] - carried))


def _record_origins(
    is_stated: Mask, is_joined: Mask, observed: Floats, source: str, trail: AuditTrail
) -> None:
    if is_stated.any():
        trail.assume(f"Forwards are the {source}'s own")
    if (~is_stated & ~is_joined & np.isfinite(observed)).any():
        trail.assume("Forwards are from put-call parity")
    if count := np.count_nonzero(is_joined):
        trail.assume(
            f"The forwards of {count} expiries are those that join calls and puts in a smile"
        )
    if missing := np.count_nonzero(np.isnan(observed)):
        trail.assume(f"The forwards of {missing} expiries follow from those of their neighbours")


def _check_spot(
    spot: float, t: Floats, forwards: Floats, errors: Floats, may_be_stale: bool, trail: AuditTrail
) -> None:
    t, errors, forwards = (values[np.isfinite(forwards)] for values in (t, errors, forwards))
    if t.size and abs(np.log(forwards[0] / spot)) > _SUSPECT_SPOT_GAP + 0.15 * t[0]:
        doubt_spot(spot, "is far from the nearest forward, which is", forwards[0], trail)
    # A title often has the price after hours. It takes two forwards to tell that from carry.
    elif may_be_stale and t.size > 1 and t[-1] - t[0] > t[0] / 4:
        implied = _carried_back(t, forwards, np.zeros(1), False)
        leeway = _STRAY_AT_ONCE + _STRAY_A_YEAR * t[0] + errors[0]
        if not -leeway < np.log(spot / implied) < leeway + _DIVIDENDS_A_YEAR * t[0]:
            other = ", or before a dividend" if spot > implied else ""
            doubt_spot(spot, f"may be from another time{other}: the forwards imply", implied, trail)


def doubt_spot(spot: float, cause: str, implied: float, trail: AuditTrail) -> None:
    message = f"The spot of {spot:g} {cause} {implied:.6g}. Check spot, since deltas depend on it"
    trail.notice("spot_contradicted", message, field="spot", spot=spot, implied=implied)
