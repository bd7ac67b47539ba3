"""What prices say about their inputs and their accuracy, and many such notices as few."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from smilefit.base.arrays import Floats, where_true
from smilefit.base.notices import Notice, notice
from smilefit.market.plausibility import about_extrapolation, about_theta, percent_like
from smilefit.marks.surface import MarkedSurface
from smilefit.pricing.basis import Basis, about_withdrawal
from smilefit.pricing.hedging.cautions import about_greeks
from smilefit.pricing.valuation import Valuation

Key = TypeVar("Key", int, str)

# As shares of discount·forward (or of the discount, for a digital), or of the Greek if larger.
AUTO_TOLERANCES, _CLASSICAL_TOLERANCES = (1e-9, 1e-6), (1e-6, 1e-4)
_PREMIUM_TOLERANCE = 5e-5
_LARGEST_VOL, _QUIET_DAY = 5.0, 0.75
# Marks are in doubt beyond their expiries by such a factor, and before them by so many years too.
_BEYOND_MARKS, _FEW_DAYS = 1.5, 4 / 365


def about_inputs(
    basis: Basis,
    t: Floats,
    greeks: Collection[str] = (),
    has_american: bool = False,
    *,
    days_pass: bool = False,
) -> list[Notice]:
    """For prices and Greeks at these maturities. A day that passes counts the carry of theta."""
    model, params, market = basis.model, basis.params, basis.market
    found = about_withdrawal(basis.fit.withdrawn_at, f"the {model.name} fit")
    found += [*basis.notices, *market.doubts]
    if params.get("vol", 0.0) > _LARGEST_VOL:
        found.append(percent_like("params.vol", params["vol"]))
    if not t.size:
        return found
    end = np.inf if market.forward_times is None else market.forward_times[-1]
    if days_pass or "theta" in greeks:
        found += about_theta(market.forward_curve(), t, end)
    if t.max() > end:
        found += about_extrapolation(market.forward_curve(), t.max(), end)
    if basis.marks:
        found += about_marks(basis.marks, t, greeks)
    return found + about_greeks(model, params, greeks, has_american)


def about_marks(marks: MarkedSurface, t: Floats, greeks: Collection[str]) -> Iterator[Notice]:
    """Where no quote stands behind the price at these maturities, or the clock may mislead."""
    if "theta" in greeks and (weight := marks.day_weight) < _QUIET_DAY:
        message = (
            f"the day ahead is closed, so theta has {weight:.0%} of a trading day's decay: for the "
            "loss until the next close, price at that date"
        )
        yield notice("theta_of_closed_day", message, field="market.valuation_date", weight=weight)
    if "theta" in greeks and marks.to_next_event <= min(1 / 365, t.max()):
        message = (
            "an event falls within a day, and theta leaves out the loss when it has passed: price "
            "at the next close, or use a scenario of one day"
        )
        yield notice("theta_before_event", message, field="market.valuation_date")
    first, last = marks.timing.terms.times[[1, -1]].tolist()
    soonest, latest = float(t.min(where=t > 0, initial=np.inf)), float(t.max())
    if latest + marks.elapsed > _BEYOND_MARKS * last:
        message = (
            f"the marks end at {365 * last:.4g} days, and their volatility at the money is held "
            f"from there to {365 * (latest + marks.elapsed):.4g}"
        )
        yield notice("beyond_marks", message, first=first, last=last)
    if soonest + marks.elapsed < (first - _FEW_DAYS) / _BEYOND_MARKS:
        message = (
            f"the marks start at {365 * first:.4g} days, and that smile is scaled down to "
            f"{365 * (soonest + marks.elapsed):.4g}: mark shorter expiries, if there are any"
        )
        yield notice("beyond_marks", message, first=first, last=last)
    days, field = 365 * marks.elapsed, "market.valuation_date"
    if days <= -0.5:
        message = f"the marks are of {-days:.3g} days later, and know what happened since"
        yield notice("marks_rolled", message, field=field, days=days)
    elif 365 * soonest < min(days, 1.0) and abs(days - round(days)) > 0.1:
        message = (
            "the clock runs evenly through day and night, and markets do not: an option with hours "
            "left may be far off. Mark again"
        )
        yield notice("marks_rolled", message, field=field, days=days)


def about_accuracy(valuation: Valuation, formula: str) -> dict[int, list[Notice]]:
    """By option: the numbers that missed their tolerance, or have no finite value."""
    missed: dict[int, dict[str, float]] = defaultdict(dict)
    endless: dict[int, list[str]] = defaultdict(list)
    for_prices, for_greeks = AUTO_TOLERANCES if formula == "auto" else _CLASSICAL_TOLERANCES
    for name, error in valuation.errors.items():
        amount, scale = valuation.greeks.get(name), valuation.scales[name]
        allowed = (
            for_prices * scale if amount is None else for_greeks * np.maximum(scale, np.abs(amount))
        )
        for row in where_true(~(error <= allowed)).tolist():
            if amount is None or np.isfinite(amount[row]):
                missed[row][name] = error[row]
            else:
                endless[row].append(name)
    scale = valuation.scales["price"]
    if isinstance(error := valuation.premium_error, np.ndarray):
        allowed = _PREMIUM_TOLERANCE * np.maximum(scale, valuation.price)
        for row in where_true(error > allowed).tolist():
            missed[row]["early_exercise"] = error[row]

    found = defaultdict(list)
    for row, errors in missed.items():
        each = ", ".join(f"{error:.1e} in {name}" for name, error in errors.items())
        message = f"missed its tolerance: the error may be {each}"
        found[row].append(notice("tolerance_missed", message, errors=errors))
    for row, names in endless.items():
        message = f"no finite {', '.join(names)}: the payoff's kink is hit with certainty"
        found[row].append(notice("greek_not_finite", message, greeks=names))
    if valuation.formula_miss is not None:
        misses = valuation.formula_miss * scale
        for row in where_true(~np.isnan(misses)).tolist():
            message = (
                f"{formula} cannot reach its tolerance here (its price is off by "
                f"{misses[row]:.1e}), so these numbers are from method 'auto'"
            )
            found[row].append(notice("method_replaced", message, field="method", miss=misses[row]))
    return dict(found)


def merged(by_part: Mapping[Key, Sequence[Notice]], parts: str) -> list[Notice]:
    """The first notice of each kind. Its values list, under `parts`, all that have such a one.

    Parts are rows, which go by their places, or else have names.
    """
    kinds: dict[tuple[str, str], dict[Key, Notice]] = defaultdict(dict)
    for key, own in sorted(by_part.items()):
        for each in own:
            kinds[each.code, (each.field or "").rpartition(".")[2]].setdefault(key, each)
    found = []
    for kind in kinds.values():
        first, *more = kind
        subject = f"{parts}[{first}]" if isinstance(first, int) else str(first)
        subject += f" and {len(more):,} more" * bool(more)
        found.append(kind[first].about(subject, **{parts: list(kind)}))
    return found
