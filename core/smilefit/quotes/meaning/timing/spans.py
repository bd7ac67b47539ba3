"""Maturities that the file states as days, years or tenors, and the date that they count from."""

from collections import Counter
from datetime import date, timedelta

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.market import day_of
from smilefit.market.dates import tenor_years
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.messages import AuditTrail, MissingFieldError, listed
from smilefit.quotes.profiles.words import MEANINGS

PER_YEAR = {"days": 365.0, "weeks": 365 / 7, "months": 12.0, "years": 1.0}
_SAME_MATURITY = 1e-4


def stated_years(draft: Draft, trail: AuditTrail) -> Floats:
    column = draft.columns.by_role["maturity"]
    cells = filled_down(column.cells)
    tenors = {cell: tenor_years(cell) for cell in set(cells)}
    counts = draft.numbers.column(cells)
    stated = np.unique(counts[counts > 0])
    if stated.size:
        named = MEANINGS["time_units"](column.header)
        unit = draft.request.maturity_unit or named or _evident_unit(stated)
        if not draft.request.maturity_unit and not named:
            trail.assume(f"Maturities are in {unit}")
            trail.settled["maturity_unit"] = unit
        counts /= PER_YEAR[unit]
    if not any(tenors.values()):
        return counts
    return np.array([tenors[cell] or count for cell, count in zip(cells, counts, strict=True)])


def _evident_unit(values: Floats) -> str:
    is_whole = values % 1 == 0
    if values[0] < 2 and not is_whole.all() and np.median(values) <= 10:
        return "years"
    could_be_months = is_whole.all() and values[0] <= 6 and (values[values > 12] % 6 == 0).all()
    if values[-1] > 50 and not (could_be_months and values[-1] <= 120):
        return "days"
    raise MissingFieldError(
        f"the maturities {listed(values.tolist())} could be days, months or years: give "
        "maturity_unit",
        field="maturity_unit",
    )


def merged(years: Floats) -> Floats:
    """Maturities that differ by minutes, as when each row is timed apart, are one expiry."""
    distinct = np.unique(years[years > 0])
    firsts = distinct[np.diff(distinct, prepend=-1.0) > _SAME_MATURITY]
    if not firsts.size:
        return years
    nearest = firsts[np.searchsorted(firsts, years, side="right") - 1]
    return np.where(years - nearest < 5 * _SAME_MATURITY, np.minimum(nearest, years), years)


def counted_back(draft: Draft, trail: AuditTrail) -> date | None:
    """The date from which the file counts its days to expiry, if all rows agree on one."""
    if not draft.has("maturity"):
        return None
    days = 365 * stated_years(draft, trail)
    pairs = zip(draft.expiry[draft.live], np.round(days[draft.live]).tolist(), strict=True)
    starts: Counter[date] = Counter()
    for (expiry, count), options in Counter(pairs).items():
        if expiry and 0 <= count < 365 * MAX_MATURITY / 2:
            starts[day_of(expiry) - timedelta(days=count)] += options
    if not starts:
        return None
    source = draft.columns.by_role["maturity"]
    if max(starts.values()) < 0.9 * starts.total():
        # Tenors and rounded years are off by days. Trading days are off by a third.
        slack = 7 + 0.05 * np.nanmax(days[draft.live])
        if (max(starts) - min(starts)).days > slack:
            raise MissingFieldError(
                f"the maturities in {source} do not count calendar time from one date to the "
                "expiries, and may be trading days: give valuation_date",
                field="valuation_date",
            )
        trail.assume(f"The file has no date for its quotes, so the maturities are from {source}")
        return None
    start = starts.most_common(1)[0][0]
    return start if start.year > 1800 else None


def counted_if_clear(draft: Draft) -> date | None:
    """For a check, which must not have the file refused."""
    try:
        return counted_back(draft, AuditTrail())
    except InputError:
        return None
