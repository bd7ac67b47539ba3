"""The stored fits that a request asks for."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice, notice, with_notices
from smilefit.market import day_of
from smilefit.pricing.basis import Fitted
from smilefit.pricing.books.explain import Fits, explain_book, is_at_expiry
from smilefit.pricing.books.explanation import ExplainRequest, Explanation
from smilefit.pricing.books.fits import Wanted, rows_by_fit
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.pricing.books.respond import price_book
from smilefit.pricing.notices import merged
from smilefit.pricing.request import PricedFrom
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import NotFound, WrongState
from smilefit_worker.store.fits import Series, fit_of_job, latest_fit
from smilefit_worker.store.history_clock import (
    close_now,
    closed_until,
    settled,
    version,
    version_at_once,
)
from smilefit_worker.store.jobs import find_job

_MAX_CHOICES = 500


def fit_of_request(database: Database, asked: PricedFrom) -> tuple[Fitted | None, list[Notice]]:
    """None if it has its own parameters."""
    if asked.calibration:
        return fit_of_job(database, asked.calibration), []
    if not asked.underlying:
        return None, []
    as_of, notices = settled(database, asked.as_of) if asked.as_of else (None, [])
    series = Series.of(asked.underlying, asked.model, asked.term_structure)
    return latest_fit(database, series, as_of), notices


class RecentFits:
    """What requests have picked since the histories last changed, which each request checks."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._picked: tuple[object, dict[object, Fitted]] = None, {}

    def at_once(self, asked: PricedFrom) -> Fitted | None:
        """Without a wait, so that the event loop may ask."""
        known, fits = self._picked
        fit = fits.get(_choice(asked))
        return fit if fit and version_at_once(self._database) == known else None

    def find(self, asked: PricedFrom) -> tuple[Fitted | None, list[Notice]]:
        if asked.as_of:
            return fit_of_request(self._database, asked)
        # Read first, so that a change during the search shows as one.
        now, (known, fits) = version(self._database), self._picked
        if now != known or len(fits) > _MAX_CHOICES:
            self._picked = _, fits = now, {}
        fit = fits.get(_choice(asked)) or fit_of_request(self._database, asked)[0]
        if fit:
            fits[_choice(asked)] = fit
        return fit, []


def _choice(asked: PricedFrom) -> object:
    return asked.calibration, asked.underlying, asked.model, asked.term_structure, asked.as_of


@dataclass(frozen=True)
class BookFits:
    """Each fit or the reason that there is none, all as of one time."""

    found: Fits
    as_of: date
    notices: list[Notice]

    def price(self, request: BookRequest, seconds: float | None = None) -> BookResult:
        dated = request.model_copy(update={"as_of": request.as_of or self.as_of})
        result = price_book(dated, self.found, seconds).model_copy(update={"as_of": self.as_of})
        return with_notices(result, self.notices)


def fits_of_book(database: Database, request: BookRequest) -> BookFits:
    if request.as_of:
        as_of, notices = settled(database, request.as_of)
    else:
        # Ages count from the present. If none is asked for, the last change serves, with no write.
        present = closed_until if request.max_age_days is None else close_now
        as_of, notices = present(database), []
    return BookFits(_all_found(database, request, as_of), as_of, notices)


@dataclass(frozen=True)
class ExplainingFits:
    """With the request, whose settlements the history has filled in."""

    request: ExplainRequest
    before: Fits
    after: Fits

    def explain(self, seconds: float | None = None) -> Explanation:
        result = explain_book(self.request, self.before, self.after, seconds)
        days = {"from": day_of(self.request.start), "to": day_of(self.request.end)}
        stale = defaultdict(list)
        for fit in result.fits:
            if fit.valuation_date and (own := day_of(fit.valuation_date)) < days[fit.side]:
                message = f"{fit.side} is {days[fit.side]}, and the latest fit by then is of {own}"
                stale[fit.underlying].append(notice("fit_of_earlier_day", message, field=fit.side))
        return with_notices(result, merged(stale, "underlyings"))


def fits_to_explain(database: Database, request: ExplainRequest) -> ExplainingFits:
    book, as_of = request.as_book(), closed_until(database)
    before, after = (_all_found(database, book, as_of, day) for day in (request.start, request.end))
    settlements = defaultdict(dict, {name: dict(own) for name, own in request.settlements.items()})
    due = {(each.wanted(), day_of(each.expiry)) for each in request.positions if each.expiry}
    for wanted, day in due:
        if day_of(request.start) <= day <= day_of(request.end):
            with suppress(InputError, NotFound):
                market = _find(database, Wanted(*wanted), as_of, day).ready_market
                if market and is_at_expiry(market, day):
                    settlements[wanted[0]].setdefault(day, market.spot)
    return ExplainingFits(request.model_copy(update={"settlements": settlements}), before, after)


def _all_found(
    database: Database, request: BookRequest, as_of: date, until: date | None = None
) -> Fits:
    found: dict[Wanted, Fitted | SmilefitError] = {}
    for wanted in rows_by_fit(request):
        try:
            found[wanted] = _find(database, wanted, as_of, until)
        except (InputError, NotFound, WrongState) as error:
            found[wanted] = error
    return found


def _find(database: Database, wanted: Wanted, as_of: date, until: date | None) -> Fitted:
    if wanted.calibration:
        fit = fit_of_job(database, wanted.calibration)
        own = find_job(database, wanted.calibration).underlying
        if own not in (None, wanted.underlying):
            message = f"that calibration is of {own!r}, and not of {wanted.underlying!r}"
            raise InputError(message, code="conflicting_fields")
        return fit
    return latest_fit(database, Series.of(*wanted[:3], until), as_of)
