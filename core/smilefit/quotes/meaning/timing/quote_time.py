"""When the quotes were taken. Of a file's dates, a name proposes one and the contents decide."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.schema import instant
from smilefit.market import day_of
from smilefit.quotes.cells.dates import is_date, is_whole_day
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.chain.raw_options import Objects
from smilefit.quotes.files.sheet import Cell, mostly
from smilefit.quotes.layouts.columns import Column
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.messages import AuditTrail, MissingFieldError, listed
from smilefit.quotes.profiles.venues import FRIDAY
from smilefit.quotes.profiles.words import PATTERNS

ROLE = "valuation_date"
USUAL_SHARE = 0.9
_LONG_WEEKEND = timedelta(days=4)
_LONGEST_WAIT = timedelta(days=3 * 365)  # For the first expiry.
_SNAPSHOT = timedelta(hours=1)


@dataclass(frozen=True)
class Timestamps:
    """A column of dates or times, in the zone of the market where that is known."""

    draft: Draft
    column: Column

    @cached_property
    def moments(self) -> Objects:
        cells = distinct(filled_down(self.column.cells))
        exact = {cell: self.draft.dates.exact(cell) for cell in cells.values}
        # Among other times, midnight is one of them.
        is_timed = any(moment and moment.time() != time() for moment in exact.values())
        local = {
            cell: moment and self._local(moment, is_timed and ":" in str(cell))
            for cell, moment in exact.items()
        }
        return cells.map(local.__getitem__)

    @cached_property
    def days(self) -> Objects:
        return distinct(self.moments).map(lambda moment: moment and day_of(moment))

    @cached_property
    def counts(self) -> Counter[date]:
        """How many of the live options each day has."""
        return Counter(filter(None, self.days[self.draft.live]))

    @property
    def only_day(self) -> date | None:
        return next(iter(self.counts)) if len(self.counts) == 1 else None

    @property
    def has_times(self) -> bool:
        return any(isinstance(moment, datetime) for moment in set(self.moments))

    @property
    def is_history(self) -> bool:
        """Whether the same contracts come again on other days."""
        if len(self.counts) < 2:
            return False
        contracts = self.draft.contracts()
        return len(set(zip(contracts, self.days, strict=True))) > 1.1 * len(set(contracts))

    def _local(self, moment: datetime, is_timed: bool) -> date:
        if is_whole_day(moment) and not is_timed:
            return moment.date()
        venue, lead = self.draft.venue, self.draft.clock_lead
        if moment.tzinfo is None and lead is not None:
            return (moment - lead).replace(tzinfo=UTC if venue.never_closes else None)
        moment = moment.replace(tzinfo=moment.tzinfo or self.draft.profile.time_zone)
        return moment.astimezone(venue.zone) if moment.tzinfo and venue.has_session else moment


def doubt_date(cause: str, taken: date, other: date, trail: AuditTrail) -> None:
    remedy = f"if they are of {other}, give valuation_date"
    message = f"{cause}. The quotes are taken to be of {taken}: {remedy}"
    trail.notice("date_in_doubt", message, field=ROLE, taken=taken, other=other)


def looks_dated(column: Column) -> bool:
    """Any price of five digits is a date to a spreadsheet, so there the name has to agree."""
    is_named = re.search("dat[aeu]|day|time|fecha|日", column.header, re.IGNORECASE)

    def is_clearly_a_date(cell: Cell) -> bool:
        is_short = is_number(cell) and len(str(cell).partition(".")[0]) < 8
        return is_date(cell) and bool(is_named or not is_short)

    return mostly(column.cells, is_clearly_a_date)


def quote_stamps(draft: Draft, counted: date | None) -> Timestamps | None:
    """The times of the quotes. `counted` is the day from which the file counts to its expiries."""
    column = draft.columns.by_role.get(ROLE)
    named = Timestamps(draft, column) if column else None
    if ROLE in draft.request.columns:
        return named if draft.request.columns[ROLE] else None
    is_given = draft.request.valuation_date is not None
    if is_given and column and len(set(column.cells) - {""}) < 2:
        return None
    others = _others(draft)
    if named and _belongs_to_contracts(named):
        draft.trail.assume(
            f"The dates in {named.column} are each contract's own, not that of the quotes"
        )
        named = None
    # Beside the caller's date, the file's only picks among its days.
    told = AuditTrail() if is_given else draft.trail
    chosen = _checked(named, others, counted, told) if named else None
    chosen = chosen or _by_contents(draft, others, counted, is_given)
    draft.columns.assign(ROLE, chosen.column if chosen else None)
    return chosen


def _others(draft: Draft) -> list[Timestamps]:
    # The date of an export, a dividend, a listing or a last trade is never that of the quotes.
    columns = [c for c in draft.columns.spare if not PATTERNS["not_of_quotes"].search(c.header)]
    # A bare "Time" is that of the last trade on some screens, and that of the quotes on others.
    trades = draft.columns.by_role.get("last_trade")
    columns += [trades] if trades and squashed(trades.header) == "time" else []
    found = []
    for stamps in (Timestamps(draft, column) for column in columns if looks_dated(column)):
        try:
            found += [stamps] if stamps.counts else []
        except InputError:
            if not draft.has(ROLE) and not draft.has("maturity"):
                raise
    return found


def _belongs_to_contracts(stamps: Timestamps) -> bool:
    """Whether several days are those of listings or last trades, in what is one day's chain."""
    name, counts = squashed(stamps.column.header), stamps.counts
    if len(counts) < 2 or (max(counts) - min(counts)).days < 2:
        return False
    has_strays = max(counts.values()) >= USUAL_SHARE * counts.total()
    if (has_strays and "creat" not in name) or stamps.is_history:
        return False
    spots = stamps.draft.columns.cells("spot" if stamps.draft.has("spot") else "underlying_price")
    return bool(PATTERNS["contracts_own_date"].search(name)) or (
        len(set(spots)) == 1 and spots[0] != ""
    )


def _is_named(stamps: Timestamps) -> bool:
    meaning = meaning_of(stamps.column.header)
    return bool(meaning and meaning.role == ROLE and "creat" not in stamps.column.header.lower())


def _checked(
    named: Timestamps, others: list[Timestamps], counted: date | None, trail: AuditTrail
) -> Timestamps:
    """The column that the name proposes, unless a second one and the rest of the file disagree."""
    for other in others:
        is_trade_date = (_is_named(other) or other.column.origin) and not other.has_times
        if is_trade_date and named.has_times and not named.draft.venue.never_closes:
            pairs = zip(named.days, other.days, strict=True)
            gaps = Counter(abs((one - two).days) for one, two in pairs if one and two)
            is_a_day_off = gaps[1] and gaps[0] + gaps[1] >= USUAL_SHARE * gaps.total()
            if is_a_day_off and len(other.counts) <= len(named.counts):
                trail.assume(
                    f"The times in {named.column} fall a day off the date in {other.column}, as in "
                    "another time zone, so that date counts"
                )
                return other
        day, rival = named.only_day, other.only_day
        if not (day and rival) or abs(day - rival) <= _LONG_WEEKEND or _agree(day, counted):
            continue
        is_late = day > max(named.draft.expiry_days, default=day)
        if _agree(rival, counted) or (_is_named(other) and (is_late or not _is_named(named))):
            trail.assume(f"The rest of the file contradicts the date in {named.column}, {day}")
            return other
        if _is_named(other) and not is_late:
            doubt_date(f"The dates in {named.column} and {other.column} differ", day, rival, trail)
    return named


def _agree(day: date, counted: date | None) -> bool:
    """A count of days may be rounded either way."""
    return counted is not None and abs((day - counted).days) <= 1


def _by_contents(
    draft: Draft, others: list[Timestamps], counted: date | None, is_given: bool
) -> Timestamps | None:
    """A date that is the same in every row and precedes the expiries, or that repeats the chain."""
    expiries = draft.expiry_days
    if not expiries:
        # Beside several maturities, a single day cannot be the expiry.
        has_several = len(set(draft.columns.cells("maturity"))) > 1 and not is_given
        return others[0] if has_several and len(others) == 1 and others[0].only_day else None
    first, last = min(expiries), max(expiries)
    fitting = {
        day: stamps
        for stamps in reversed(others)
        if (day := stamps.only_day) and first - _LONGEST_WAIT < day <= first and day < last
        if counted is None or _agree(day, counted)
    }
    if not fitting:
        return next((s for s in others if max(s.counts) < last and s.is_history), None)
    if is_given:
        return None
    if len(fitting) > 1:
        fitting.pop(first, None)
    latest = max(fitting)
    if len(fitting) > 1 and counted is None:
        cause = f"The file has {len(fitting)} dates that could be that of its quotes"
        doubt_date(cause, latest, sorted(fitting)[-2], draft.trail)
    column = fitting[latest].column
    # A file that counts in days needs no hours.
    days = [str(latest)] * len(column.cells)
    return Timestamps(draft, replace(column, cells=days)) if counted else fitting[latest]


def quote_time(stamps: Timestamps) -> date | None:
    """The caller's date or else the file's. Options quoted on other dates are dropped."""
    draft = stamps.draft
    venue, given, trail = draft.venue, draft.request.valuation_date, draft.trail
    known: set[date] = set(filter(None, stamps.moments[draft.live]))
    if not known:
        return given
    latest = max(known, key=instant)
    if instant(latest) - instant(min(known, key=instant)) > _SNAPSHOT:
        day = _choose_day(stamps, given)
        if set(stamps.days) - {day, None}:
            draft.drop(stamps.days != day, "other_date")
        latest = max((stamp for stamp in known if day_of(stamp) == day), key=instant)
        _drop_superseded(draft, stamps.moments)
    if given is not None:
        return given
    trail.assume(f"The date of the quotes, {day_of(latest)}, is from {stamps.column}")
    day = day_of(latest)
    close = venue.trading_day(day)
    if day != close and day.weekday() <= FRIDAY:
        # Index options trade overnight on most holidays, so such a stamp may be true.
        doubt_date(f"{day} is an exchange holiday", day, close, trail)
    if day == close or day.weekday() <= FRIDAY:
        return latest
    trail.assume(f"{day} is on a weekend, so the quotes are the close of {close:%A} {close}")
    return close


def _choose_day(stamps: Timestamps, given: date | None) -> date:
    counts = stamps.counts
    if given is not None and day_of(given) in counts:
        return day_of(given)
    usual, count = counts.most_common(1)[0]
    if len(counts) == 1:
        return usual
    # A few contracts with dates of their own are slips or old quotes, not another day's chain.
    if count >= USUAL_SHARE * counts.total():
        dated = list(zip(stamps.draft.contracts(), stamps.days, strict=True))
        main = {contract for contract, day in dated if day == usual}
        if not any(contract in main for contract, day in dated if day and day != usual):
            message = f"{counts.total() - count} quotes are not dated {usual}, and were dropped"
            stamps.draft.trail.notice("stray_rows_dropped", message, field=ROLE, kept=usual)
            return usual
    asked = f", and {day_of(given)} is none of them" if given else ""
    raise MissingFieldError(
        f"the file has several quote dates, {len(counts)} from {min(counts)} to {max(counts)} in "
        f"{stamps.column}{asked}: give valuation_date, as one of {listed(sorted(counts))}",
        field=ROLE,
        code="invalid_value" if given else None,
    )


def _drop_superseded(draft: Draft, stamps: Objects) -> None:
    """Of one day's several snapshots, keep each contract's last."""
    if len(set(stamps[draft.live])) < 2:
        return
    contracts = draft.contracts()
    times = {row: instant(s) for row in np.flatnonzero(draft.live).tolist() if (s := stamps[row])}
    last = {contracts[row]: times[row] for row in sorted(times, key=times.__getitem__)}
    earlier = [row for row in times if times[row] < last[contracts[row]]]
    if earlier:
        draft.trail.assume(
            "Where an option is quoted at several times of the day, the last one counts"
        )
        draft.drop(np.array(earlier), "duplicate")
