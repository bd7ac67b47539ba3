"""The valuation date, and each option's expiry and years to it."""

from datetime import date, datetime, time, timedelta

import numpy as np

from smilefit.base.arrays import Mask
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_CURVE_POINTS, MAX_MATURITY
from smilefit.base.schema import instant
from smilefit.market import day_of, year_fraction
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.files.sheet import too_large
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.timing import date_checks, spans
from smilefit.quotes.meaning.timing.clocks import is_bare, set_clock
from smilefit.quotes.meaning.timing.quote_time import (
    Timestamps,
    doubt_date,
    quote_stamps,
    quote_time,
)
from smilefit.quotes.messages import AuditTrail, MissingFieldError, listed
from smilefit.quotes.profiles import US
from smilefit.quotes.profiles.venues import NOWHERE, SATURDAY, Venue
from smilefit.quotes.profiles.words import LISTS

_LAST_YEAR = 2400


def settle_dates(draft: Draft) -> date | None:
    """Fill in `draft.expiry` and `draft.maturity`, and return the valuation date."""
    stamps = stamps_of(draft)
    valuation = quote_time(stamps) if stamps else draft.request.valuation_date
    counted = spans.counted_if_clear(draft) if valuation else None
    if valuation and draft.request.valuation_date:
        date_checks.check_day(draft, day_of(valuation), counted)
    elif valuation:
        valuation = date_checks.checked_stamp(draft, valuation, counted)
    _apply_expiry(draft, draft.request.expiry)
    if draft.has_months:
        message = "Expiries are only months, and were taken as third Fridays: check expiry_rule"
        draft.trail.notice("expiry_day_assumed", message, field="expiry_rule")
    if not valuation and any(draft.expiry) and (counted := spans.counted_back(draft, draft.trail)):
        valuation = date_checks.checked_count(draft, counted)
    if any(draft.expiry) and valuation:
        valuation = _count_from(draft, valuation)
    elif draft.has("maturity"):
        draft.maturity = spans.merged(spans.stated_years(draft, draft.trail))
        draft.expiry[:] = None
    elif any(draft.expiry):
        trades = date_checks.last_trades(draft)
        hint = f" (its last trade is on {max(trades)})" if trades else ""
        message = f"the file has no date to count the expiries from{hint}: give valuation_date"
        raise MissingFieldError(message, field="valuation_date")
    else:
        raise MissingFieldError(
            "the file has no readable expiry or maturity: give expiry if all its options share "
            "one, or else give columns, to name the one that has them",
            field="expiry",
        )
    draft.drop(~(draft.maturity <= MAX_MATURITY / 2), "unreadable")
    draft.drop(draft.maturity < 1e-9, "expired")
    maturities = np.unique(draft.maturity[draft.live]).tolist()
    if len(maturities) > MAX_CURVE_POINTS:
        raise too_large(f"{len(maturities):,} expiries, and the limit is {MAX_CURVE_POINTS:,}")
    if valuation and not any(draft.expiry):
        dates = {years: valuation + timedelta(days=round(365 * years)) for years in maturities}
        dates = {years: day for years, day in dates.items() if day.year <= _LAST_YEAR}
        draft.expiry[:] = [dates.get(years) for years in draft.maturity.tolist()]
    return valuation


def stamps_of(draft: Draft) -> Timestamps | None:
    """The times of the quotes, if the file has them. Expiries, too, get the market's zone."""
    _settle_venue(draft)
    set_clock(draft)
    if draft.venue.has_session:
        draft.expiry = distinct(draft.expiry).map(lambda expiry: _at_venue(expiry, draft.venue))
    return quote_stamps(draft, spans.counted_if_clear(draft))


def _at_venue(expiry: date | None, venue: Venue) -> date | None:
    if not isinstance(expiry, datetime) or expiry.tzinfo is None:
        return expiry
    # Midnight in UTC is how a program writes a date.
    moment = instant(expiry)
    return moment.date() if moment.time() == time() else moment.astimezone(venue.zone)


def _settle_venue(draft: Draft) -> None:
    """Roots and morning settlements tell where the options trade, unless a profile does."""
    roots, is_open = set(draft.root), draft.profile.venue == NOWHERE
    if is_open and (any(map(US.index_of, roots)) or _settles_in_morning(draft).any()):
        draft.venue = US
    # An index's name tells the calendar and the exercise, but not the hour of each expiry.
    home = US if draft.venue == NOWHERE and US.index_of(draft.underlying or "") else draft.venue
    draft.calendar = home.calendar
    if any(map(home.index_of, {*draft.root[draft.live], draft.underlying or ""})):
        draft.listed_as = "european"


def _settles_in_morning(draft: Draft) -> Mask:
    if draft.has("settlement"):
        return np.isin(draft.texts("settlement"), LISTS["morning_flags"])

    def is_monthly(expiry: date | None) -> bool:
        # A day early before a holiday, and a day late when expiries were dated Saturday.
        usual = expiry and NOWHERE.expiry_in(expiry.year, expiry.month, draft.request.expiry_rule)
        return bool(expiry and usual and abs(expiry.day - usual.day) <= 1)

    are_monthly: Mask = distinct(draft.expiry).map(is_monthly, bool)
    return are_monthly & np.isin(draft.root, draft.venue.morning_roots)


def _apply_expiry(draft: Draft, given: date | None) -> None:
    if given is None:
        return
    days = draft.expiry_days
    if len(days) < 2:
        if len(set(draft.columns.cells("maturity")) - {""}) > 1 and not days:
            message = f"expiry is {given}, but the file has several maturities: leave it out"
            raise InputError(message, field="expiry")
        draft.expiry[:] = given
    elif day_of(given) in days:
        others = [not expiry or day_of(expiry) != day_of(given) for expiry in draft.expiry]
        draft.drop(np.array(others), "other_expiry")
    else:
        raise InputError(
            f"expiry is {given}, and the file's expiries are {listed(sorted(days))}: give one of "
            "them, or leave it out",
            field="expiry",
        )


def _count_from(draft: Draft, valuation: date) -> date:
    """Count whole days, unless the hours are known and matter. Then every date gets its hour."""
    venue, trail = draft.venue, draft.trail
    if venue.never_closes and isinstance(valuation, datetime):
        _settle_coin_clocks(draft, valuation)
    morning = _settles_in_morning(draft) & venue.has_session
    timed = [expiry for expiry in set(draft.expiry) if isinstance(expiry, datetime)]
    is_zoned = venue.zone is not None or any(expiry.tzinfo for expiry in timed)
    if isinstance(valuation, datetime) and draft.request.valuation_date is None:
        # A time is of no use without the time of expiry, in a zone that it can be compared with.
        is_comparable = (valuation.tzinfo is not None) == is_zoned or venue.never_closes
        if not is_comparable or not (venue.zone or timed):
            valuation = valuation.date()
        elif venue.has_session:
            valuation = _in_trading_hours(valuation, draft)
    opens, closes = (hour.replace(tzinfo=venue.zone) for hour in (venue.opens, venue.closes))
    if venue.has_session:
        close = closes if morning.any() or isinstance(valuation, datetime) else None
    elif timed:
        close = max((expiry.timetz() for expiry in timed), key=lambda at: (at.hour, at.minute))
    elif isinstance(valuation, datetime):
        close = closes if venue.zone else valuation.timetz()
    else:
        close = None
    if close and not isinstance(valuation, datetime):
        valuation = datetime.combine(valuation, close)
        trail.assume(
            f"The quotes are taken to be from {close:%H:%M}, the hour at which options expire"
        )
    if morning.any():
        hours = f"{opens:%H:%M} in {venue.zone}, and the others at {closes:%H:%M}"
        trail.assume(f"Morning-settled options expire at {hours}")

    def expiry_of(stated: date, is_morning: bool) -> date:
        day = _settlement_day(day_of(stated), trail)
        if not close:
            return day
        if isinstance(stated, datetime) and not venue.has_session:
            return _fixed(stated)
        is_morning = is_morning or (isinstance(stated, datetime) and stated.hour == opens.hour)
        return _fixed(datetime.combine(day, opens if is_morning else close))

    contracts = distinct(zip(draft.expiry, morning.tolist(), strict=True))
    expiries = {key: expiry_of(*key) for key in contracts.values if key[0]}
    years = {key: year_fraction(valuation, expiry) for key, expiry in expiries.items()}
    draft.expiry = contracts.map(expiries.get)
    draft.maturity = contracts.map(lambda key: years.get(key, np.nan), float)
    return _fixed(valuation)


def _settle_coin_clocks(draft: Draft, valuation: datetime) -> None:
    """Times without a zone. If the expiries have none either, only their difference matters."""
    bare = list(map(is_bare, draft.expiry))
    if valuation.tzinfo is None and not any(bare):
        draft.trail.assume("The time of the quotes has no zone, and was taken as UTC")
        if "utc" not in draft.columns.by_role["valuation_date"].header.lower():
            draft.date_is = "taken_as_utc"
    elif valuation.tzinfo is not None:
        for row, symbol in enumerate(draft.symbols.each()):
            if symbol and bare[row]:
                draft.expiry[row] = draft.venue.close_on(symbol.expiry)


def _fixed(moment: date) -> date:
    """The same moment with its zone as a plain offset, as it will be read back from JSON."""
    return datetime.fromisoformat(moment.isoformat()) if isinstance(moment, datetime) else moment


def _in_trading_hours(stamp: datetime, draft: Draft) -> date:
    """The stamp, or the day of the last close if the market was shut."""
    venue, trail = draft.venue, draft.trail
    local = instant(stamp).astimezone(venue.zone)
    if local.time() >= venue.opens:
        return local if local.time() < venue.closes else local.date()
    trail.assume(f"At {local:%H:%M} the market had not opened, so the quotes are of the last close")
    close, day = venue.trading_day(local.date() - timedelta(days=1)), local.date()
    if venue.index_of(draft.underlying or "") and day in draft.expiry_days:
        doubt_date("Options on this index also trade before the open", close, local, trail)
    return close


def _settlement_day(expiry: date, trail: AuditTrail) -> date:
    is_monthly = expiry.weekday() == SATURDAY and 16 <= expiry.day <= 22
    if is_monthly and expiry < US.saturday_expiries_until:
        trail.assume("Monthly options dated Saturday, as they were until 2015, settle on Friday")
        return US.trading_day(expiry)
    return expiry
