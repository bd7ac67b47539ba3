"""Which fit each position asks for, and that fit as the book's markets move it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from smilefit.base.errors import InputError, SmilefitError
from smilefit.market import PartialMarket
from smilefit.models import find_model
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.books.request import BookRequest, UsedFit
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.request import PricedFrom


class Wanted(NamedTuple):
    """A fit, as positions name it. With no `term_structure`, one of "none" comes before others."""

    underlying: str
    model: str | None
    term_structure: TermStructure | None
    calibration: str | None


def rows_by_fit(request: BookRequest) -> dict[Wanted, list[int]]:
    rows = defaultdict(list)
    for row, each in enumerate(request.positions):
        rows[each.wanted()].append(row)
    return {Wanted(*key): own for key, own in rows.items()}


def given_fits(
    request: BookRequest, at_hand: Mapping[str, Sequence[Fitted]]
) -> dict[Wanted, Fitted | SmilefitError]:
    """In place of a store: of each underlying's fits, the last that is as wanted, or why none."""
    found: dict[Wanted, Fitted | SmilefitError] = {}
    for wanted in rows_by_fit(request):
        try:
            found[wanted] = _chosen(wanted, at_hand.get(wanted.underlying, ()))
        except InputError as error:
            found[wanted] = error
    return found


def _chosen(wanted: Wanted, fits: Sequence[Fitted]) -> Fitted:
    if wanted.calibration:
        message = "calibration names a stored fit, and the fits are given here: leave it out"
        raise InputError(message, code="conflicting_fields")
    model, structure = wanted.model and find_model(wanted.model).name, wanted.term_structure
    own = [fit for fit in fits if model in (None, fit.model)]
    exact = [fit for fit in own if fit.term_structure == (structure or "none")]
    if exact or (own and structure is None):
        return (exact or own)[-1]
    message = f"underlying {wanted.underlying!r} was given no {model or 'fit'}"
    message += f" with term_structure {structure!r}" * bool(structure)
    others = " and ".join(f"{fit.model} with {fit.term_structure!r}" for fit in fits)
    raise InputError(f"{message}, only {others}" if fits else message, code="not_found")


def basis_of(request: BookRequest, wanted: Wanted, fit: Fitted) -> Basis:
    changes = request.markets.get(wanted.underlying)
    if fit.market is None and not (changes and changes.spot):
        raise InputError(
            f"an estimate has no market: give markets.{wanted.underlying} with at least a spot",
            code="missing_field",
        )
    if request.valuation_date and not (changes and changes.valuation_date):
        dated = {"valuation_date": request.valuation_date}
        changes = (changes or PartialMarket()).model_copy(update=dated)
    asked = PricedFrom.model_construct(
        marks=request.marks,
        model=wanted.model,
        market=changes,
        as_of=request.as_of,
        max_age_days=request.max_age_days,
    )
    return Basis.of(asked, fit)


def used_fit(underlying: str, basis: Basis) -> UsedFit:
    return UsedFit(
        calibration=basis.fit.calibration,
        underlying=underlying,
        model=basis.model.name,
        term_structure=basis.fit.term_structure,
        valuation_date=basis.fitted_on,
        priced_on=basis.market.valuation_date,
        spot=basis.market.spot,
        priced_from=basis.priced_from,
    )
