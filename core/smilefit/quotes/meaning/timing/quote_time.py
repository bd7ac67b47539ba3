"""When the quotes were taken."""

from datetime import date, timedelta

import numpy as np

from smilefit.base.schema import instant
from smilefit.market import day_of
from smilefit.quotes.chain.raw_options import Objects
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.timing.date_column import ROLE, USUAL_SHARE, Timestamps, doubt_date
from smilefit.quotes.messages import MissingFieldError, listed
from smilefit.quotes.profiles.venues import FRIDAY

_SNAPSHOT = timedelta(hours=1)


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
