"""From a book and its fits to the answer."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from math import fsum
from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Floats, nullable
from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice, noticed
from smilefit.market.dates import tenor_years
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.books.cautions import about_book, about_holding
from smilefit.pricing.books.fits import Wanted, basis_of, rows_by_fit, used_fit
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import (
    BookRequest,
    BookResult,
    PositionResult,
    ScenarioResult,
    Total,
    UsedFit,
)
from smilefit.pricing.books.scenarios import profits, share_profits
from smilefit.pricing.books.work import check_work
from smilefit.pricing.greeks import value_of
from smilefit.pricing.hedging import DELTAS
from smilefit.pricing.notices import about_accuracy, merged
from smilefit.pricing.respond import answers

Answer = dict[str, Any]

_TENORS = {name: tenor_years(name) or 0.0 for name in ("1W", "1M", "3M", "6M", "1Y", "2Y", "5Y")}


def price_book(
    request: BookRequest,
    fits: Mapping[Wanted, Fitted | SmilefitError],
    seconds: float | None = None,
) -> BookResult:
    """`fits` has each fit of `rows_by_fit`, or the reason that there is none.

    A book that could not be done well within `seconds` is refused before any of it is priced.
    """
    book, holdings = _Book(request), []
    for wanted, rows in rows_by_fit(request).items():
        fit = fits[wanted]
        if isinstance(fit, SmilefitError):
            book.errors |= dict.fromkeys(rows, fit)
            continue
        try:
            held, errors = Holding.of(basis_of(request, wanted, fit), request.positions, rows)
            holdings.append((wanted.underlying, held))
        except InputError as error:
            errors = dict.fromkeys(rows, error)
        book.errors |= errors
    if seconds is not None:
        check_work(request, [held for _, held in holdings], seconds)
    for each in holdings:
        book.add(*each)
    result = book.result()
    result._positions = request.positions
    return result


class _Book:
    """The answer, as it grows by one holding after another."""

    def __init__(self, request: BookRequest) -> None:
        self.request = request
        self.positions: list[Answer] = [{"id": each.id} for each in request.positions]
        self.errors: dict[int, SmilefitError] = {}
        self.pnl: dict[str, Floats] = {}
        self.vegas: dict[str, Floats] = {}
        self.fits: list[UsedFit] = []
        self.notices: dict[str, list[Notice]] = defaultdict(list)

    def add(self, underlying: str, held: Holding) -> None:
        request, basis, book = self.request, held.basis, self.request.positions
        try:
            priced, pnl, remarks = _options(held, request)
        except InputError as error:
            refused = held.refusals() or dict.fromkeys(held.rows, error)
            self.errors |= refused
            self.add(underlying, held.without(refused))
            return
        priced |= dict.fromkeys(held.stocks, _stock(basis, request.greeks))
        if not priced:
            return
        for row, own in priced.items():
            value = own["price"] * book[row].quantity + 0.0
            self.positions[row].update(own, calibration=basis.fit.calibration, value=value)
        shares = sum(book[row].quantity for row in held.stocks)
        pnl += shares * share_profits(basis.market, request.scenarios)
        self.pnl[underlying] = self.pnl.get(underlying, 0.0) + pnl
        if "black_vega" in request.greeks:
            vegas = np.array([priced[row]["black_vega"] for row in held.rows], float)
            self.vegas[underlying] = self.vegas.get(underlying, 0.0) + _by_tenor(held, vegas)
        self.fits.append(used_fit(underlying, basis))
        for each in (*about_holding(underlying, held, request), *remarks):
            self.notices[underlying].append(each.about(basis.model.name, model=basis.model.name))

    def result(self) -> BookResult:
        request, fits = self.request, list(dict.fromkeys(self.fits))
        for row, error in self.errors.items():
            self.positions[row].update(error=str(error), error_code=error.code)
        held = defaultdict(list)
        for position, own in zip(request.positions, self.positions, strict=True):
            held[position.underlying].append((position.quantity, own))
        unknown = np.full(len(request.scenarios), np.nan)
        pnl = {name: nullable(self.pnl.get(name, unknown)) for name in held}
        doubts = {row: own["notices"] for row, own in enumerate(self.positions) if "notices" in own}
        notices = merged(doubts, "positions") + merged(self.notices, "underlyings")
        totals = {name: _total(own, request.greeks) for name, own in held.items()}
        for name, total in totals.items() if "black_vega" in request.greeks else ():
            vegas = nullable(self.vegas.get(name, np.full(len(_TENORS), np.nan)))
            total["vega_by_tenor"] = dict(zip(_TENORS, vegas, strict=True))
        return BookResult.model_construct(
            positions=cast(list[PositionResult], self.positions),
            totals=totals,
            scenarios=[
                ScenarioResult(**dict(scenario), pnl={name: pnl[name][place] for name in pnl})
                for place, scenario in enumerate(request.scenarios)
            ],
            fits=fits,
            as_of=request.as_of,
            **noticed([*about_book(request, self.errors, fits), *notices]),
        )


def _options(
    held: Holding, request: BookRequest
) -> tuple[dict[int, Mapping[str, Any]], Floats, list[Notice]]:
    """Their answers by row, their profits by scenario, and the notices on those."""
    if not held.rows:
        return {}, np.zeros(len(request.scenarios)), []
    basis, contracts = held.basis, held.contracts
    valuation = value_of(basis, contracts, held.is_american, request.greeks)
    found = answers(valuation, contracts, about_accuracy(valuation, "auto"))
    pnl, remarks = profits(held, valuation.price, request.scenarios)
    return dict(zip(held.rows, found, strict=True)), pnl, merged(remarks, "scenarios")


def _by_tenor(held: Holding, amounts: Floats) -> Floats:
    """Each option's amount goes to the tenors on both sides of it, the nearer getting more."""
    t, tenors = held.contracts.maturity, list(_TENORS.values())
    shares = np.array([np.interp(t, tenors, unit) for unit in np.eye(len(tenors))]) * held.quantity
    found: Floats = np.where(shares == 0, 0.0, shares * amounts).sum(axis=1)
    return found


def _stock(basis: Basis, greeks: Collection[str]) -> Answer:
    own: Answer = {greek: float(greek in DELTAS) for greek in greeks if greek != "parameters"}
    if "parameters" in greeks:
        own["parameters"] = dict.fromkeys(basis.model.names, 0.0)
    return {"price": basis.market.spot, **own}


def _total(positions: list[tuple[float, Answer]], greeks: Collection[str]) -> Total:
    priced = [(quantity, own) for quantity, own in positions if "error" not in own]
    total: Answer = {
        "value": _sum(priced, "price"),
        **{greek: _sum(priced, greek) for greek in greeks if greek != "parameters"},
        "complete": len(priced) == len(positions),
    }
    if "parameters" in greeks:
        # A name is another parameter in another fit, so only one fit's slopes add up.
        is_one_fit = len({(own["calibration"], *own["parameters"]) for _, own in priced}) == 1
        slopes = [(quantity, own["parameters"]) for quantity, own in priced]
        names = slopes[0][1] if is_one_fit else ()
        total["parameters"] = {name: _sum(slopes, name) for name in names}
    return cast(Total, total)


def _sum(positions: list[tuple[float, Answer]], name: str) -> float | None:
    """Null if any that is held has none, or if there are none."""
    try:
        amounts = [quantity * own[name] for quantity, own in positions if quantity]
        return fsum(amounts) if positions else None
    except (TypeError, ValueError, OverflowError):
        return None
