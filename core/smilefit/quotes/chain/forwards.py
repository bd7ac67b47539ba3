"""The spot, and the forward and discount factor of each expiry.

Each comes from the first source that has it: the caller, the stated forwards and discount
factors, put-call parity, the stated rates, the neighbouring expiries. Only the caller's holds
against quotes that clearly contradict it.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.market import Dividend, ForwardCurve, Market, Yield
from smilefit.market.dividends import schedule
from smilefit.market.forward_curve import SAME_TIME
from smilefit.quotes.chain.parity import Pairs, implied_rates, refutes, tolerance, two_strike_rate
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.chain.smile_join import joining_forward
from smilefit.quotes.messages import AuditTrail, MissingFieldError

_SUSPECT_SPOT_GAP = 0.03
_SUSPECT_RATE, _SUSPECT_RATE_GAP = 0.5, 0.08
# How far a spot may lie from the one that the forwards imply: at once, and by the year. Above
# them it may lie further, since a dividend can fall before the first expiry.
_STRAY_AT_ONCE, _STRAY_A_YEAR, _DIVIDENDS_A_YEAR = 0.005, 0.02, 0.03
_ROUGH_FORWARD, _CLEAR_LEAD = 0.005, 3.0
_VAGUE_RATE = 0.015
_FEWEST_PAIRS, _UNSOUND_SHARE = 3, 0.25


@dataclass(frozen=True)
class GivenCarry:
    """What the caller says."""

    rate: Yield | None = None
    dividend_yield: Yield | None = None
    dividends: list[Dividend] | None = None

    @property
    def has_dates(self) -> bool:
        curves = [curve for curve in (self.rate, self.dividend_yield) if isinstance(curve, list)]
        expiries = [point.expiry for curve in curves for point in curve]
        return any([*expiries, *(each.ex_date for each in self.dividends or ())])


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
    dividends: tuple[Floats, Floats]  # Their times and amounts.
    # For each expiry, NaN where there is none: the forward of the source or its quotes, whatever
    # the caller's curves; that of the pairs; and the error of the first, as a share of it.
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

    def implied_spot(self) -> float:
        """The spot that goes with the forwards, whatever the stated one."""
        t, growth = self.maturity, -np.log(self.discount)
        return _carried_back(t, self.forward + _paid(self.dividends, t, growth), growth, False)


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
    rate = american.rate if american else _rates(raw, t, None if in_coin else pairs, given, trail)
    discount = np.exp(-np.nan_to_num(rate) * t)

    stated = _each(_positive(raw.forward), expiries)
    if spot and raw.scaled_from:
        # Strikes by moneyness have moved with the caller's spot, so their forwards must too.
        stated *= spot / raw.scaled_from
        trail.assume(f"The {source}'s strikes and any forwards were scaled to the given spot")
    futures = _each(_positive(raw.future), expiries)
    if american is not None:
        implied = american.forward
    elif in_coin:
        implied = np.array([expiry.coin_forward() for expiry in pairs])
    else:
        implied = np.array([p.forward(d) for p, d in zip(pairs, discount, strict=True)])
    is_the_only_hint = np.isnan(implied).all() and np.unique(futures).size == t.size > 1
    if in_coin or raw.venue == "crypto" or is_the_only_hint:
        stated = _first(stated, futures)
    errors = np.array([p.forward_error(d, in_coin) for p, d in zip(pairs, discount, strict=True)])
    # Volatilities give their prices back only at the forwards from which they were found.
    quoted, doubt = np.full((2, t.size), np.nan)
    if not raw.quotes_vols:
        is_enough = [expiry.strike.size >= _FEWEST_PAIRS for expiry in pairs]
        quoted, doubt = np.where(is_enough, implied, np.nan), errors.copy()
        for at in np.flatnonzero(np.isnan(implied) & (not in_coin)):
            quoted[at], doubt[at] = joining_forward(raw, raw.sound(expiries[at]), discount[at])
    slack = doubt + tolerance(t, american is not None)
    is_stated = np.isfinite(stated)
    stated = _corrected(raw, stated, quoted, slack, trail)
    is_stated &= stated != quoted
    observed = _first(stated, implied)
    dividend = _given_curve(given_yield, "dividend_yield", t, raw.valuation_date, trail)
    if np.isnan(observed).all() and given_yield is None:
        dividend = _filled(t, _each(raw.stated_rates(trail)[1], expiries))
    times, amounts = schedule(given.dividends or (), raw.valuation_date)
    dividends = times[times < t[-1] + SAME_TIME], amounts[times < t[-1] + SAME_TIME]
    if spot and np.isnan(rate).all() and np.isfinite(stated + dividend).any():
        trail.assume("Discount factors follow from the spot, the forwards and dividend_yield")
        gross = stated + _paid(dividends, t, np.zeros(t.size))
        rate = _filled(t, np.log(gross / spot) / t + dividend)
        discount = np.exp(-rate * t)
    growth = (np.nan_to_num(rate) - np.nan_to_num(dividend)) * t
    # With the dividends put back, forwards are in proportion to the spot.
    paid = _paid(dividends, t, growth)
    gross = observed + paid
    errors = np.where(is_stated, 0.0, _first(errors, doubt))
    # Very wide markets place a forward too roughly to speak for the spot, if others do better.
    is_rough = errors > max(_ROUGH_FORWARD, _CLEAR_LEAD * np.fmin.reduce(errors))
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
        carry = _filled(t, np.log((known + paid) / spot) / t, growth / t)
        return _first(known, spot * np.exp(_first(t * carry, growth)) - paid)

    by_curves = through(np.full(t.size, np.nan))
    is_joined = np.isnan(observed) & np.isfinite(quoted)
    if given_yield is None and is_joined.any():
        # A join is rougher than a pair, so it counts only where the guess is clearly wrong.
        is_joined &= (np.abs(np.log(through(observed) / quoted)) > slack)[is_joined].any()
    observed = np.where(is_joined, quoted, observed)
    is_from_curves = given_yield is not None or np.isnan(observed).all()
    forward = by_curves if is_from_curves else through(observed)
    if not is_from_curves:
        _record_origins(is_stated, is_joined, observed, source, trail)
        # American forwards come with their own word on the spot's time.
        may_be_stale = bool(raw.spot) and american is None
        _check_spot(spot, t, sure, np.nan_to_num(errors), may_be_stale, trail)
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
        trail.assume(
            f"Nothing in the {source} gives the discount factors, so they assume a rate of 0"
        )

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


def known_rates(raw: RawOptions, t: Floats, given: GivenCarry, trail: AuditTrail) -> Floats | None:
    """The zero rates that outrank parity: the caller's, or those of stated discount factors."""
    if given.rate is not None:
        return _given_curve(given.rate, "rate", t, raw.valuation_date, trail)
    stated = -np.log(_each(_positive(raw.discount), list(raw.by_expiry()))) / t
    is_sound = np.abs(stated) < 1
    return _filled(t, np.where(is_sound, stated, np.nan)) if is_sound.any() else None


def stated_rates(raw: RawOptions, t: Floats, trail: AuditTrail) -> Floats:
    return _filled(t, _each(raw.stated_rates(trail)[0], list(raw.by_expiry())))


def overrules(
    raw: RawOptions, given: GivenCarry, rate: float, implied: float, trail: AuditTrail
) -> bool:
    """Whether the prices' own rate replaces one that they refute. The caller's stays."""
    cause = f"{rate:.2%}, and put-call parity implies {implied:.2%}"
    if given.rate is None:
        message = f"The {raw.source.name}'s discount factors were left out: their rate is {cause}"
        trail.notice("discounts_replaced", message, field="rate", rate=rate, implied=implied)
    elif max(implied, 0) + _SUSPECT_RATE_GAP < rate <= _SUSPECT_RATE:
        _doubt_unit("rate", rate, f", where put-call parity implies {implied:.2%}", trail)
    elif rate <= _SUSPECT_RATE:  # A higher one has had its warning.
        message = f"The given rate is {cause}: check rate, or leave it out"
        trail.notice("rate_contradicted", message, field="rate", rate=rate, implied=implied)
    return given.rate is None


def _rates(
    raw: RawOptions, t: Floats, pairs: list[Pairs] | None, given: GivenCarry, trail: AuditTrail
) -> Floats:
    implied, errors = implied_rates(pairs, t) if pairs else np.full((2, t.size), np.nan)
    if (known := known_rates(raw, t, given, trail)) is not None:
        # Volatilities go with the source's own discount factors, as with its forwards.
        is_refuted = refutes(implied, errors, known, t) & (not raw.quotes_vols or bool(given.rate))
        is_refuted[-1] |= (
            given.rate is not None and known[-1] > max(implied[-1], 0) + _SUSPECT_RATE_GAP
        )
        at = np.flatnonzero(is_refuted)[-1:]
        if not (at.size and overrules(raw, given, known[at[0]], implied[at[0]], trail)):
            return known
    if pairs and np.isfinite(implied).all():
        if (error := np.nansum(errors**-2.0) ** -0.5) > _VAGUE_RATE:
            growth = _growth(pairs, t, implied)
            if abs(growth - implied[-1]) < 3 * error:
                trail.assume(
                    f"Put-call parity tells the rate only to ± {error:.1%}, so it is taken to be "
                    f"{growth:.2%}, from the growth of the forwards"
                )
                return np.full(t.size, growth)
        trail.assume("Discount factors are from put-call parity")
        return implied
    rates = stated_rates(raw, t, trail)
    if pairs and np.isnan(rates).all() and np.isfinite(rough := two_strike_rate(pairs, t)):
        trail.assume(f"The rate, {rough:.2%}, is from put-call parity at only two strikes")
        return np.full(t.size, rough)
    return rates


def _growth(pairs: list[Pairs], t: Floats, rates: Floats) -> float:
    """The rate of the forwards if there is no yield; NaN if they lie too close to tell."""
    first, last = (pairs[at].forward(np.exp(-rates[at] * t[at])) for at in (0, -1))
    growth = np.maximum(np.log(last / first) / (t[-1] - t[0]), 0.0)
    return float(growth) if t[-1] > 2 * t[0] else np.nan


def _corrected(
    raw: RawOptions, stated: Floats, quoted: Floats, slack: Floats, trail: AuditTrail
) -> Floats:
    """The stated forwards, with the quotes' in place of those that they clearly contradict."""
    gaps = np.log(quoted / stated)
    is_checked, is_off = np.isfinite(gaps), np.abs(gaps) > slack
    if not is_off.any():
        return stated
    at, expiries = int(np.argmax(np.where(is_off, np.abs(gaps), 0.0))), list(raw.by_expiry())
    count, expiry = int(is_off.sum()), raw.when(expiries[at][0])
    # So many are no slips: all were made with a wrong carry, and mixing them would leave steps.
    is_unsound = count > max(_UNSOUND_SHARE * is_checked.sum(), is_checked.sum() > 1)
    message = (
        f"The quotes contradict {count} of the {raw.source.name}'s forwards: that of {expiry} is "
        f"{stated[at]:.6g}, and they give {quoted[at]:.6g}. The quotes' forwards were used "
        f"{'throughout' if is_unsound else 'there'}"
    )
    values = {"count": count, "expiry": expiry, "gap": abs(stated[at] / quoted[at] - 1)}
    trail.notice("forwards_replaced", message, field=raw.source.columns, **values)
    if not is_unsound:
        return np.where(is_off, quoted, stated)
    t = np.array([raw.maturity[rows[0]] for rows in expiries])
    moved = stated * np.exp(t * _filled(t, gaps / t, np.zeros(t.size)))
    return np.where(is_checked, quoted, moved)


def _given_curve(
    curve: Yield | None, field: str, t: Floats, valuation: date | None, trail: AuditTrail
) -> Floats:
    """The caller's zero rates at each maturity; NaN if none were given."""
    if curve is None:
        return np.full(t.size, np.nan)
    market = Market(spot=1.0, rate=curve, valuation_date=valuation)
    try:
        forwards = ForwardCurve(1.0, market.zero_curve(curve, field), market.zero_curve(0.0, field))
        rates: Floats = -np.log(forwards.carry(t).discount) / t
    except InputError as error:
        raise InputError(str(error), field=field, code=error.code) from None
    if abs(largest := round(max(rates, key=abs), 9)) > _SUSPECT_RATE:
        _doubt_unit(field, largest, "", trail)
    return rates


def _doubt_unit(field: str, value: float, cause: str, trail: AuditTrail) -> None:
    message = f"{field} is {value:.2%} a year{cause}, and looks like a percentage: 3% is 0.03"
    trail.notice("rate_unit_in_doubt", message, field=field, value=value)


def _paid(dividends: tuple[Floats, Floats], t: Floats, growth: Floats) -> Floats:
    """What the dividends up to each maturity would have grown to by then."""
    times, amounts = dividends
    worth = amounts * np.exp(-np.interp(times, np.append(0, t), np.append(0, growth)))
    paid: Floats = np.append(0, np.cumsum(worth))[times.searchsorted(t + SAME_TIME)]
    return paid * np.exp(growth)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _first(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(preferred), other, preferred)


def _each(values: Floats, expiries: list[Indices]) -> Floats:
    """The median of the known values in each expiry."""
    known = [values[rows][np.isfinite(values[rows])] for rows in expiries]
    return np.array([np.median(found) if found.size else np.nan for found in known])


def _filled(t: Floats, rates: Floats, beyond: Floats | None = None) -> Floats:
    """Zero rates with the gaps closed by flat forward rates.

    After the last known one they stay level, or accrue at `beyond` if the known ones are too short
    to say anything about a rate.
    """
    known = np.isfinite(rates)
    if not known.any():
        return rates
    end, last = t[known][-1], rates[known][-1]
    inside = np.interp(t, np.append(0, t[known]), np.append(0, (rates * t)[known])) / t
    onward = last if beyond is None or end > 0.25 else beyond
    filled: Floats = np.where(t > end, (last * end + onward * (t - end)) / t, inside)
    return filled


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
