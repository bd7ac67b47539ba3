"""The positions that share a fit, as arrays. One that cannot be priced spoils no other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.base.errors import InputError
from smilefit.pricing.basis import Basis
from smilefit.pricing.books.request import Position
from smilefit.pricing.early_exercise import american_digital
from smilefit.pricing.greeks import value_of
from smilefit.pricing.respond import check_maturities, contracts_of, time_left
from smilefit.pricing.sources.seam import Contracts


@dataclass(frozen=True)
class Holding:
    """`stocks` and `rows` are places in the book. The arrays are of the options, in `rows`."""

    basis: Basis
    stocks: list[int]
    rows: list[int]
    contracts: Contracts
    is_american: Mask
    quantity: Floats

    @classmethod
    def of(
        cls, basis: Basis, book: Sequence[Position], rows: list[int]
    ) -> tuple[Self, dict[int, InputError]]:
        """And why each other row is left out. A fault of the fit or its market is raised."""
        market, stocks, errors = basis.market, [], {}
        market.forward_curve()
        years: dict[int, float] = {}
        known: dict[tuple[float | None, date | None], float] = {}
        for row in rows:
            each, field = book[row], f"positions[{row}]"
            try:
                _check(each, field)
                if each.type == "stock":
                    stocks.append(row)
                    continue
                if (due := (each.maturity, each.expiry)) not in known:
                    t = market.years_to(*due, field)
                    known[due] = time_left(t, each.expiry, market, f"{field}.expiry")
                years[row] = known[due]
            except InputError as error:
                errors[row] = error
        options = [book[row] for row in years]
        contracts = contracts_of(options, np.array([*years.values()]))
        check_maturities(contracts.maturity, "positions")
        is_american = np.array([each.exercise == "american" for each in options], bool)
        quantity = np.array([each.quantity for each in options])
        return cls(basis, stocks, list(years), contracts, is_american, quantity), errors

    def take(self, places: Indices) -> "Holding":
        rows = [self.rows[place] for place in places.tolist()]
        arrays = self.contracts.take(places), self.is_american[places], self.quantity[places]
        return Holding(self.basis, self.stocks, rows, *arrays)

    def without(self, rows: Collection[int]) -> "Holding":
        return self.take(np.flatnonzero(~np.isin(self.rows, [*rows])))

    def refusals(self) -> dict[int, InputError]:
        """By row, why the pricer refuses it. They are found by halving."""
        try:
            value_of(self.basis, self.contracts, self.is_american & False, ())
        except InputError as error:
            if len(self.rows) == 1:
                return {self.rows[0]: error}
            first, second = map(self.take, np.array_split(np.arange(len(self.rows)), 2))
            return first.refusals() | second.refusals()
        return {}


def _check(position: Position, field: str) -> None:
    if position.type == "stock":
        if position.strike or position.expiry or position.maturity is not None:
            message = f"{field} is a stock, and has a strike or an expiry: check its type"
            raise InputError(message, code="conflicting_fields")
    elif position.strike is None:
        raise InputError(f"{field}.strike is missing: add it", code="missing_field")
    elif position.exercise == "american" and position.type.startswith("digital"):
        raise american_digital(f"{field}.exercise")
