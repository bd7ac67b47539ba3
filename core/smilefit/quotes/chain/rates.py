"""The zero rate of each expiry: the caller's, the source's, or that of put-call parity."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.market import Dividend, ForwardCurve, Market, Yield
from smilefit.quotes.chain.parity import Pairs, implied_rates, refutes, two_strike_rate
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail

_SUSPECT_RATE, _SUSPECT_RATE_GAP = 0.5, 0.08
_VAGUE_RATE = 0.015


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


def known_rates(raw: RawOptions, t: Floats, given: GivenCarry, trail: AuditTrail) -> Floats | None:
    """The zero rates that outrank parity: the caller's, or those of stated discount factors."""
    if given.rate is not None:
        return given_curve(given.rate, "rate", t, raw.valuation_date, trail)
    stated = -np.log(each_expiry(positive(raw.discount), list(raw.by_expiry()))) / t
    is_sound = np.abs(stated) < 1
    return filled(t, np.where(is_sound, stated, np.nan)) if is_sound.any() else None


def stated_rates(raw: RawOptions, t: Floats, trail: AuditTrail) -> Floats:
    return filled(t, each_expiry(raw.stated_rates(trail)[0], list(raw.by_expiry())))


def overrules(
    raw: RawOptions, given: GivenCarry, rate: float, implied: float, trail: AuditTrail
) -> bool:
    """Whether the prices' own rate replaces one that they refute. The caller's stays."""
    # Volatilities give their prices back only at the source's own discount factors.
    if given.rate is None and raw.quotes_vols:
        return False
    cause = f"{rate:z.2%}, and put-call parity implies {implied:.2%}"
    if given.rate is None:
        message = f"The {raw.source.name}'s discount factors were left out: their rate is {cause}"
        trail.notice("discounts_replaced", message, field="rate", rate=rate, implied=implied)
    elif _is_in_percent(rate, implied):
        _doubt_unit("rate", rate, f", where put-call parity implies {implied:.2%}", trail)
    elif abs(rate) <= _SUSPECT_RATE:  # A higher one has had its warning.
        message = f"The given rate is {cause}: check rate, or leave it out"
        trail.notice("rate_contradicted", message, field="rate", rate=rate, implied=implied)
    return given.rate is None


def find_rates(
    raw: RawOptions, t: Floats, pairs: list[Pairs] | None, given: GivenCarry, trail: AuditTrail
) -> Floats:
    """The known rates, or else parity's, the stated ones, or that of two strikes; NaN if none.

    Where parity's are vague and allow it, the growth of the forwards stands in for them.
    """
    implied, errors = implied_rates(pairs, t) if pairs else np.full((2, t.size), np.nan)
    if (known := known_rates(raw, t, given, trail)) is not None:
        # A few pairs can agree by chance.
        spare = np.array([max(expiry.strike.size - 2, 1) for expiry in pairs or ()] or 1)
        is_refuted = refutes(implied, errors * (1 + (5 / spare) ** 2), known, t)
        is_refuted[-1] |= given.rate is not None and _is_in_percent(known[-1], implied[-1])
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


def _is_in_percent(rate: float, implied: float) -> bool:
    return bool(np.maximum(implied, 0) + _SUSPECT_RATE_GAP < rate <= _SUSPECT_RATE)


def _growth(pairs: list[Pairs], t: Floats, rates: Floats) -> float:
    """The rate of the forwards if there is no yield; NaN if they lie too close to tell."""
    first, last = (pairs[at].forward(np.exp(-rates[at] * t[at])) for at in (0, -1))
    growth = np.maximum(np.log(last / first) / (t[-1] - t[0]), 0.0)
    return float(growth) if t[-1] > 2 * t[0] else np.nan


def given_curve(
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


def positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def each_expiry(values: Floats, expiries: list[Indices]) -> Floats:
    """The median of the known values in each expiry."""
    known = [values[rows][np.isfinite(values[rows])] for rows in expiries]
    return np.array([np.median(found) if found.size else np.nan for found in known])


def filled(t: Floats, rates: Floats, beyond: Floats | None = None) -> Floats:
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
