"""What a desk must know before it trusts the totals."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from smilefit.base.errors import SmilefitError
from smilefit.base.notices import Notice, notice
from smilefit.market import day_of
from smilefit.market.plausibility import percent_like
from smilefit.pricing.basis import about_exercise
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import BookRequest, UsedFit
from smilefit.pricing.notices import about_inputs

_PERCENT_LIKE_SHIFTS = {"spot_shift": 2.0, "vol_shift": 1.0}


def about_holding(name: str, held: Holding, request: BookRequest) -> Iterator[Notice]:
    """Those of a price request on this fit, with the fields that a book has."""
    options = ((row, request.positions[row]) for row in held.rows)
    yield from about_exercise(held.basis.fit.exercise, options, "positions")
    t, has_american = held.contracts.maturity, bool(held.is_american.any())
    fields = {"market": f"markets.{name}", "greeks": "greeks"}
    days_pass = any(each.days for each in request.scenarios)
    for each in about_inputs(held.basis, t, request.greeks, has_american, days_pass=days_pass):
        top, dot, rest = (each.field or "").partition(".")
        yield each.model_copy(update={"field": fields[top] + dot + rest if top in fields else None})


def about_errors(errors: Mapping[int, SmilefitError], count: int) -> Iterator[Notice]:
    if errors:
        first, codes = min(errors), Counter(error.code for error in errors.values())
        message = (
            f"{len(errors):,} of the {count:,} positions could not be priced, and "
            f"are in no total or scenario; the first: {errors[first]}"
        )
        field = f"positions[{first}]"
        yield notice("positions_not_priced", message, field=field, count=len(errors), codes=codes)


def about_book(
    request: BookRequest, errors: Mapping[int, SmilefitError], fits: Sequence[UsedFit]
) -> Iterator[Notice]:
    yield from about_errors(errors, len(request.positions))
    held = {position.underlying for position in request.positions}
    if unused := [name for name in request.markets if name not in held]:
        message = f"markets has {_some(unused)}, which no position is on: check the spelling"
        yield notice("market_unused", message, field="markets", underlyings=unused)

    spots = defaultdict(set)
    for fit in fits:
        spots[fit.underlying].add(fit.spot)
    if mixed := [name for name, own in spots.items() if len(own) > 1]:
        message = f"the totals of {_some(mixed)} mix fits at different spots: give one in markets"
        yield notice("fits_at_several_spots", message, field="markets", underlyings=mixed)

    dated = sorted((day_of(fit.priced_on), fit.underlying) for fit in fits if fit.priced_on)
    if dated and dated[0][0] != dated[-1][0]:
        (start, oldest), (end, newest) = dated[0], dated[-1]
        message = (
            f"the prices are for different days, from {start} ({oldest}) to {end} ({newest}): "
            "give valuation_date to roll all the fits to one"
        )
        yield notice("fits_of_several_days", message, field="valuation_date", first=start, last=end)

    for name, least in _PERCENT_LIKE_SHIFTS.items():
        shifts = [getattr(each, name) for each in request.scenarios]
        if abs(shift := max(shifts, key=abs, default=0.0)) >= least:
            yield percent_like(f"scenarios[{shifts.index(shift)}].{name}", shift)


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:3])) + f" and {len(names) - 3:,} more" * (len(names) > 3)
