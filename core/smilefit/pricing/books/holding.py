"""The positions that share a fit, as arrays. One that cannot be priced spoils no other."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.pricing.books.fits import Basis
from smilefit.pricing.books.request import Position
from smilefit.pricing.early_exercise import value_with_exercise
from smilefit.pricing.respond import maturities_of
from smilefit.pricing.valuation import Contracts, Valuation

T = TypeVar("T")


class Options(NamedTuple):
    """`rows` are their places in the book."""

    rows: list[int]
    contracts: Contracts
    is_american: Mask
    quantity: Floats


@dataclass(frozen=True)
class Holding:
    """`errors` has the reason for each row that is neither among `stocks` nor among `options`."""

    basis: Basis
    stocks: list[int]
    options: Options | None
    valuation: Valuation | None
    errors: dict[int, str]


def valued(
    basis: Basis, book: Sequence[Position], rows: list[int], greeks: Collection[str]
) -> Holding:
    """Raises InputError only for a fault of the fit or its market."""
    model, market = basis.model, basis.market
    market.forward_curve()
    errors = {row: f"positions[{row}]{fault}" for row in rows if (fault := _fault(book[row]))}
    stocks = [row for row in rows if book[row].type == "stock" and row not in errors]
    rows = [row for row in rows if book[row].type != "stock" and row not in errors]

    def gather(some: list[int]) -> Options:
        own = [book[row] for row in some]
        contracts = Contracts(
            np.array([each.strike for each in own], float),
            maturities_of(own, market),
            np.array([each.type.endswith("call") for each in own]),
            np.array([each.type.startswith("digital") for each in own]),
        )
        is_american = np.array([each.exercise == "american" for each in own])
        return Options(some, contracts, is_american, np.array([each.quantity for each in own]))

    def price(options: Options) -> tuple[Options, Valuation]:
        contracts, is_american = options.contracts, options.is_american
        found = value_with_exercise(model, basis.params, market, contracts, is_american, greeks)
        return options, found

    # Expired options are the usual fault, and are found without pricing any.
    options = _sifted(gather, rows, errors)
    priced = options and _sifted(
        lambda some: price(options if some == options.rows else gather(some)), options.rows, errors
    )
    held, valuation = priced or (None, None)
    return Holding(basis, stocks, held, valuation, errors)


def _fault(position: Position) -> str | None:
    if position.type == "stock":
        has_terms = position.strike or position.expiry or position.maturity is not None
        return " is a stock, and has a strike or an expiry: check its type" if has_terms else None
    if position.strike is None:
        return ".strike is missing: add it"
    if position.exercise == "american" and position.type.startswith("digital"):
        return ".exercise is american, but a digital is European only"
    return None


def _sifted(work: Callable[[list[int]], T], rows: list[int], errors: dict[int, str]) -> T | None:
    """The work on all the rows that it takes. Those that it refuses are found by halving."""

    def attempt(some: list[int]) -> T | None:
        try:
            return work(some)
        except InputError as error:
            if len(some) == 1:
                errors[some[0]] = re.sub(r"options\[0\]", f"positions[{some[0]}]", str(error))
                return None
        attempt(some[: len(some) // 2])
        attempt(some[len(some) // 2 :])
        return None

    if rows and (done := attempt(rows)) is not None:
        return done
    rest = [row for row in rows if row not in errors]
    return work(rest) if rest else None
