"""What a desk must know before it trusts the totals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from smilefit.market import day_of
from smilefit.pricing.books.fits import Found
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import BookRequest, UsedFit
from smilefit.pricing.hedging.cautions import greek_warnings
from smilefit.pricing.odd_carry import carry_warnings
from smilefit.pricing.respond import input_warnings, summary_of_warnings
from smilefit.pricing.stored_fit import about_withdrawal, exercise_warnings

_PERCENT_LIKE_SHIFTS = {"spot_shift": 2.0, "vol_shift": 1.0}


def about_holding(
    underlying: str,
    fit: Found,
    holding: Holding,
    request: BookRequest,
    remarks: Mapping[int, str],
) -> list[str]:
    """Those of a price request on this fit, and the remarks on its scenarios."""
    basis, greeks = holding.basis, request.greeks
    found = [each.message for each in about_withdrawal(fit.withdrawn_at)]
    found += input_warnings(basis.params, basis.market)
    if options := holding.options:
        found += exercise_warnings(fit.exercise, (request.positions[row] for row in options.rows))
        found += carry_warnings(basis.market, options.contracts.maturity, greeks)
        found += greek_warnings(basis.model, basis.params, greeks, bool(options.is_american.any()))
    places = defaultdict(list)
    for place, remark in sorted(remarks.items()):
        places[remark].append(place)
    for remark, (first, *more) in places.items():
        found.append(f"scenarios[{first}]{f', like {len(more)} more,' * bool(more)} {remark}")
    return [f"{underlying}, {basis.model.name}: {warning}" for warning in found]


def about_book(
    request: BookRequest, positions: Sequence[Mapping[str, Any]], fits: Sequence[UsedFit]
) -> list[str]:
    failed = [place for place, each in enumerate(positions) if "error" in each]
    found = [
        f"{len(failed):,} of the {len(positions):,} positions could not be priced, and are in no "
        f"total or scenario; the first: {positions[first]['error']}"
        for first in failed[:1]
    ]
    found += summary_of_warnings(positions, "positions")
    held = {position.underlying for position in request.positions}
    if unused := [name for name in request.markets if name not in held]:
        found.append(f"markets has {_some(unused)}, which no position is on: check the spelling")
    return found + _about_mixtures(fits) + _about_shifts(request)


def _about_mixtures(fits: Sequence[UsedFit]) -> list[str]:
    found, spots = [], defaultdict(set)
    for fit in fits:
        spots[fit.underlying].add(fit.spot)
    if mixed := [name for name, own in spots.items() if len(own) > 1]:
        found.append(
            f"the totals of {_some(mixed)} add up fits at different spots: give the spot in markets"
        )
    dated = sorted((day_of(fit.priced_on), fit.underlying) for fit in fits if fit.priced_on)
    if dated and dated[0][0] != dated[-1][0]:
        (first, oldest), (last, newest) = dated[0], dated[-1]
        found.append(
            f"the prices are for different days, from {first} ({oldest}) to {last} ({newest}): "
            "give valuation_date to roll all the fits to one"
        )
    return found


def _about_shifts(request: BookRequest) -> list[str]:
    found = []
    for name, least in _PERCENT_LIKE_SHIFTS.items():
        shift = max((getattr(each, name) for each in request.scenarios), key=abs, default=0.0)
        if abs(shift) >= least:
            found.append(
                f"a {name} of {shift:g} means {shift:.0%} and looks like a percentage: "
                f"write {shift / 100:g} for {shift:g}%"
            )
    return found


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:3])) + f" and {len(names) - 3:,} more" * (len(names) > 3)
