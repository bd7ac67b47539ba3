"""From a book and its fits on two dates to the explanation of its profit and loss."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from math import fsum, nan
from typing import Any, cast

import numpy as np

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice, notice, noticed
from smilefit.base.schema import instant
from smilefit.market import YEAR, ReadyMarket, day_of, year_fraction
from smilefit.market.curve import REACHED
from smilefit.pricing.basis import Basis, Fitted, about_exercise
from smilefit.pricing.books.attribution import Period, attributed
from smilefit.pricing.books.cautions import about_errors
from smilefit.pricing.books.explanation import (
    Explained,
    ExplainedPosition,
    ExplainedTotal,
    ExplainingFit,
    Explanation,
)
from smilefit.pricing.books.fits import Wanted, basis_of, rows_by_fit, used_fit
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.outline import PARTS
from smilefit.pricing.books.scenarios import passed
from smilefit.pricing.books.work import check_work
from smilefit.pricing.notices import merged

Fits = Mapping[Wanted, Fitted | SmilefitError]

# Of a book's own work: two valuations, and two more prices.
_WORK = 2.0
# As shares of the spot: what forwards must lose beyond a yield and noise, to show a dividend.
_LEAST_DIVIDEND, _USUAL_YIELD = 0.002, 0.05
_NEAR_EXPIRY = timedelta(hours=1)


def explain_book(
    request: Explained, before: Fits, after: Fits, seconds: float | None = None
) -> Explanation:
    book, pairs = request.as_book(), []
    found = _Explaining(request)
    for wanted, rows in rows_by_fit(book).items():
        try:
            first, last = (basis_of(book, wanted, _fit(fits[wanted])) for fits in (before, after))
            _check_dates(first.market, last.market)
            held, errors = Holding.of(first, request.positions, rows)
            pairs.append((wanted.underlying, held, last))
            found.errors |= errors
        except SmilefitError as error:
            found.errors |= dict.fromkeys(rows, error)
    if seconds is not None:
        check_work(book, [held for _, held, _ in pairs], seconds / _WORK)
    for each in pairs:
        found.add(*each)
    return found.result()


def is_at_expiry(market: ReadyMarket, expiry: date) -> bool:
    """Whether its spot is as good as the settlement of the options that expire then."""
    return abs(market.years_until(expiry, "expiry")) * YEAR <= _NEAR_EXPIRY


def _fit(found: Fitted | SmilefitError) -> Fitted:
    if isinstance(found, SmilefitError):
        raise found
    return found


def _check_dates(first: ReadyMarket, last: ReadyMarket) -> None:
    if not (first.valuation_date and last.valuation_date):
        message = "a fit has no date to count from: calibrate with market.valuation_date"
        raise InputError(message, code="missing_field")
    if year_fraction(first.valuation_date, last.valuation_date) < 0:
        message = f"the first fit, of {first.valuation_date}, is after the last: swap them"
        raise InputError(message, code="conflicting_fields")


class _Explaining:
    """The answer, as it grows by one holding after another."""

    def __init__(self, request: Explained) -> None:
        self.request = request
        self.positions: list[dict[str, Any]] = [{"id": each.id} for each in request.positions]
        self.errors: dict[int, SmilefitError] = {}
        self.fits: list[ExplainingFit] = []
        self.notices: dict[str, list[Notice]] = defaultdict(list)

    def add(self, underlying: str, held: Holding, after: Basis) -> None:
        before, book = held.basis, self.request.positions
        try:
            period = self._period(underlying, held, after)
            columns = attributed(held, period) if held.rows else {}
        except InputError as error:
            refused = held.refusals() or dict.fromkeys(held.rows + held.stocks, error)
            self.errors |= refused
            if not refused.keys() >= {*held.rows, *held.stocks}:
                self.add(underlying, held.without(refused), after)
            return
        cells = zip(held.rows, *(column.tolist() for column in columns.values()), strict=True)
        rows = {row: dict(zip(columns, own, strict=True)) for row, *own in cells}
        rows |= dict.fromkeys(
            held.stocks, _stock(before.market.spot, after.market.spot, period.paid)
        )
        for row, own in rows.items():
            parts = {name: own[name] * book[row].quantity + 0.0 for name in PARTS[:-1]}
            self.positions[row] |= own | parts | {"unexplained": _rest(parts)}
        for side, basis in (("from", before), ("to", after)):
            self.fits.append(ExplainingFit(**dict(used_fit(underlying, basis)), side=side))
        options = ((row, book[row]) for row in held.rows)
        self.notices[underlying] += about_exercise(before.fit.exercise, options, "positions")
        if not period.paid and (held.stocks or held.is_american.any()):
            self.notices[underlying] += _about_dividends(before.market, period.days / 365)
        if not period.days:
            message = f"both fits are of {before.market.valuation_date}, so no time has passed"
            self.notices[underlying].append(notice("no_time_passed", message, field="to"))

    def _period(self, underlying: str, held: Holding, after: Basis) -> Period:
        first, last = held.basis.market, after.market
        assert first.valuation_date
        assert last.valuation_date
        years = year_fraction(first.valuation_date, last.valuation_date)
        paid = float(passed(first, first.drops(), 365 * years).sum())
        known: dict[tuple[float, date | None], tuple[float, float]] = {}
        ends = []
        for row, t in zip(held.rows, held.contracts.maturity.tolist(), strict=True):
            expiry = self.request.positions[row].expiry
            if (t, expiry) not in known:
                left = last.years_until(expiry, f"positions[{row}].expiry") if expiry else t - years
                due = expiry or instant(first.valuation_date) + t * YEAR
                spot = nan if left > 1e-12 else self._settlement(underlying, due, first, last)
                known[t, expiry] = max(left, 0.0) * (left > 1e-12), spot
            ends.append(known[t, expiry])
        return Period(after, 365 * years, paid, *np.reshape(ends, (-1, 2)).T)

    def _settlement(self, underlying: str, expiry: date, *markets: ReadyMarket) -> float:
        if spot := self.request.settlements.get(underlying, {}).get(day := day_of(expiry)):
            return spot
        for market in markets:
            if is_at_expiry(market, expiry):
                return market.spot
        message = (
            f"options expired on {day} at a spot that is not known, and are settled at the last "
            "one: give it in settlements"
        )
        self.notices[underlying].append(
            notice("settlement_assumed", message, field="settlements", day=day)
        )
        return nan

    def result(self) -> Explanation:
        held = defaultdict(list)
        for row, (position, own) in enumerate(
            zip(self.request.positions, self.positions, strict=True)
        ):
            if error := self.errors.get(row):
                own.update(error=str(error), error_code=error.code)
            held[position.underlying].append(own)
        notices = [
            *about_errors(self.errors, len(self.positions)),
            *merged(self.notices, "underlyings"),
        ]
        return Explanation.model_construct(
            totals={name: _total(own) for name, own in held.items()},
            positions=cast(list[ExplainedPosition], self.positions),
            fits=list(dict.fromkeys(self.fits)),
            **noticed(notices),
        )


def _about_dividends(market: ReadyMarket, years: float) -> list[Notice]:
    """One that only the forwards hold is paid to no one, and makes no call worth exercising."""
    if market.forward_times is None or not years:
        return []
    t = market.forward_times.take([market.forward_times.searchsorted(years - REACHED)], mode="clip")
    income = float(market.curve.income.at(t)[0][0])
    if income < _LEAST_DIVIDEND + _USUAL_YIELD * t[0]:
        return []
    message = (
        f"the first fit's forwards fall by {income * market.spot:.3g} in {365 * t[0]:.3g} days, "
        "as if for a dividend. Only those in its market's dividends are paid: fit with them"
    )
    return [notice("dividend_not_given", message, amount=income * market.spot, maturity=t[0])]


def _stock(start: float, end: float, paid: float) -> dict[str, Any]:
    prices = {"status": "held", "price_from": start, "price_to": end, "cash": paid}
    parts = {"pnl": end + paid - start, "delta": end - start, "carry": paid}
    return prices | dict.fromkeys(PARTS[:-1], 0.0) | parts


def _rest(parts: Mapping[str, float]) -> float:
    return parts["pnl"] - fsum(parts[name] for name in PARTS[1:-1])


def _total(positions: list[dict[str, Any]]) -> ExplainedTotal:
    priced = [own for own in positions if "error" not in own]
    sums = {name: fsum(own[name] for own in priced) if priced else None for name in PARTS}
    return cast(ExplainedTotal, sums | {"complete": len(priced) == len(positions)})
