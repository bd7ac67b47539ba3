"""From a book and its fits to the answer."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from math import fsum
from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Floats, nullable
from smilefit.base.errors import InputError
from smilefit.pricing.books import cautions
from smilefit.pricing.books.fits import Basis, Found, Wanted, rows_by_fit
from smilefit.pricing.books.holding import Holding, valued
from smilefit.pricing.books.request import (
    BookRequest,
    BookResult,
    PositionResult,
    ScenarioResult,
    Total,
    UsedFit,
)
from smilefit.pricing.books.scenarios import profits
from smilefit.pricing.hedging import DELTAS
from smilefit.pricing.respond import answers

Answer = dict[str, Any]


def price_book(request: BookRequest, fits: Mapping[Wanted, Found | str]) -> BookResult:
    """`fits` has each fit of `rows_by_fit`, or the reason that there is none."""
    book = request.positions
    positions: list[Answer] = [{"id": each.id} for each in book]
    rows_of: dict[str, list[int]] = defaultdict(list)
    pnl: dict[str, Floats] = defaultdict(lambda: np.zeros(len(request.scenarios)))
    used: list[UsedFit] = []
    warnings: list[str] = []
    for wanted, rows in rows_by_fit(request).items():
        name, fit = wanted.underlying, fits[wanted]
        rows_of[name] += rows
        try:
            if isinstance(fit, str):
                raise InputError(fit)
            holding = valued(Basis.of(request, wanted, fit), book, rows, request.greeks)
        except InputError as error:
            for row in rows:
                positions[row]["error"] = str(error)
            continue
        for row, reason in holding.errors.items():
            positions[row]["error"] = reason
        for row, own in _answers(holding, request.greeks):
            value = own["price"] * book[row].quantity + 0.0
            positions[row].update(own, calibration=fit.calibration, value=value)
        if len(holding.errors) < len(rows):
            profit, remarks = _profits(holding, request)
            pnl[name] += profit
            used.append(_used(name, fit, holding.basis))
            warnings += cautions.about_holding(name, fit, holding, request, remarks)

    used = list(dict.fromkeys(used))
    columns = {name: nullable(pnl[name]) for name in rows_of}
    return BookResult.model_construct(
        positions=cast(list[PositionResult], positions),
        totals={
            name: _total([(book[row].quantity, positions[row]) for row in rows], request.greeks)
            for name, rows in rows_of.items()
        },
        scenarios=[
            ScenarioResult(**dict(scenario), pnl={name: columns[name][place] for name in columns})
            for place, scenario in enumerate(request.scenarios)
        ],
        fits=used,
        as_of=request.as_of,
        warnings=cautions.about_book(request, positions, used) + list(dict.fromkeys(warnings)),
    )


def _answers(holding: Holding, greeks: Collection[str]) -> Iterator[tuple[int, Mapping[str, Any]]]:
    stock: Answer = {greek: float(greek in DELTAS) for greek in greeks if greek != "parameters"}
    if "parameters" in greeks:
        stock["parameters"] = dict.fromkeys(holding.basis.model.names, 0.0)
    for row in holding.stocks:
        yield row, {"price": holding.basis.market.spot, **stock}
    if holding.options and holding.valuation:
        found = answers(holding.valuation, holding.options.contracts, "auto")
        yield from zip(holding.options.rows, found, strict=True)


def _profits(holding: Holding, request: BookRequest) -> tuple[Floats, dict[int, str]]:
    shares = sum(request.positions[row].quantity for row in holding.stocks)
    shifts = np.array([scenario.spot_shift for scenario in request.scenarios])
    of_stocks: Floats = shares * holding.basis.market.spot * shifts
    if not (holding.options and holding.valuation):
        return of_stocks, {}
    prices = holding.valuation.price
    of_options, remarks = profits(holding.basis, holding.options, prices, request.scenarios)
    return of_options + of_stocks, remarks


def _used(underlying: str, fit: Found, basis: Basis) -> UsedFit:
    return UsedFit(
        calibration=fit.calibration,
        underlying=underlying,
        model=basis.model.name,
        term_structure=fit.term_structure,
        valuation_date=basis.fitted_on,
        priced_on=basis.market.valuation_date,
        spot=basis.market.spot,
    )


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
    """Null if any that is held has none."""
    try:
        return fsum([quantity * own[name] for quantity, own in positions if quantity])
    except (TypeError, ValueError, OverflowError):
        return None
