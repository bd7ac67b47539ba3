"""Options as columns that broadcast together."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smilefit.arguments import Dates, broadcast, cells_of
from smilefit.base.arrays import Floats, Mask
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.base.validation import validated
from smilefit.display.frames import by_column
from smilefit.market import Dated
from smilefit.market.dates import tenor_years
from smilefit.market.market import Counting
from smilefit.pricing.request import Exercise, Option, OptionType, spelled_type
from smilefit.pricing.respond import contracts_of, time_left
from smilefit.pricing.sources.seam import Contracts


@dataclass(frozen=True)
class Options:
    """`columns` are by field name, each in its own shape. `index` is that of a series given."""

    columns: dict[str, NDArray[Any]]
    shape: tuple[int, ...]
    index: Any
    is_call: Mask
    is_digital: Mask
    is_american: Mask
    has_exercise: bool = True

    def flat(self, column: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(column, self.shape).ravel()

    def shaped(self, flat: NDArray[Any]) -> Any:
        """In the options' shape, which for one option is a number or a text."""
        if self.shape:
            return flat.reshape(self.shape)
        return np.str_(flat[0]) if flat.dtype == object else flat[0]

    def contracts(self, market: Counting) -> Contracts:
        given = self.columns
        t = given["maturity"] if "maturity" in given else _years(given["expiry"], market)
        return Contracts(*map(self.flat, (given["strike"], t, self.is_call, self.is_digital)))

    def flat_columns(self) -> dict[str, NDArray[Any]]:
        return {name: self.flat(column) for name, column in self.columns.items()}


def options_of(
    strike: ArrayLike,
    maturity: ArrayLike | None,
    expiry: Dates | None,
    kind: ArrayLike,
    exercise: ArrayLike | None,
    price: ArrayLike = 0.0,
) -> Options:
    strikes = numbers(strike, "strike")
    styles = np.asarray("european" if exercise is None else exercise, str)
    _check("strike", strikes, (strikes > 0) & (strikes < np.inf), "a positive number")
    due = _due(maturity, expiry)
    kinds, is_kind = _kinds(np.asarray(kind, str))
    is_american = styles == "american"
    _check("exercise", styles, is_american | (styles == "european"), _either(Exercise))
    columns = {"type": kinds, "strike": strikes, **due, "exercise": styles}
    shape = broadcast(columns | {"price": price})[0].shape
    return Options(
        columns,
        shape,
        _shared_index(shape, strike, maturity, expiry, kind, exercise, price),
        is_kind["call"] | is_kind["digital_call"],
        is_kind["digital_call"] | is_kind["digital_put"],
        is_american,
        exercise is not None,
    )


def listed_options(options: Sequence[Option]) -> Options:
    """Those of a request, which may mix maturities and expiries."""
    given = by_column(map(vars, options))
    due = [
        name for name in ("maturity", "expiry") if any(vars(x)[name] is not None for x in options)
    ]
    columns = {name: given[name] for name in ("type", "strike", *due, "exercise")}
    *_, is_call, is_digital = contracts_of(options, given["maturity"])
    is_american = given["exercise"] == "american"
    return Options(columns, (len(options),), None, is_call, is_digital, is_american)


def numbers(given: ArrayLike, name: str) -> Floats:
    found = np.asarray(given)
    if found.dtype.kind not in "fiu" or not found.size:
        is_due = name == "maturity" and found.dtype.kind in "MOU"
        hint = ": give years or tenors such as 3M, and give dates as expiry" * is_due
        raise InputError(
            f"{name} must hold one or more numbers, not {given!r:.60}{hint}", field=name
        )
    return found.astype(float, copy=False)


def _due(maturity: ArrayLike | None, expiry: Dates | None) -> dict[str, NDArray[Any]]:
    if (maturity is None) == (expiry is None):
        raise InputError(
            "give either a maturity in years, or an expiry date",
            field="maturity",
            code="missing_field" if maturity is None else "conflicting_fields",
        )
    if maturity is not None:
        t = numbers(_tenors_in_years(maturity), "maturity")
        _check("maturity", t, (t >= 0) & (t <= MAX_MATURITY), f"0 to {MAX_MATURITY:g} years")
        return {"maturity": t}
    given = np.asarray(expiry)
    cells = cells_of(given)
    if not cells or None in cells:
        message = "expiry lacks a date: give one for each option"
        raise InputError(message, field="expiry", code="missing_field")
    dates = {cell: validated(Dated, {"expiry": cell}).expiry for cell in dict.fromkeys(cells)}
    return {"expiry": np.fromiter(map(dates.__getitem__, cells), object).reshape(given.shape)}


def _tenors_in_years(maturity: ArrayLike) -> ArrayLike:
    """If any cell is neither a tenor nor a number, all stay, to be refused."""
    given = np.asarray(maturity)
    if given.dtype.kind not in "OU":
        return maturity
    # As objects, so that the numbers of a mixed list do not become texts.
    cells = np.asarray(maturity, object).ravel().tolist()
    years = [tenor_years(cell) if isinstance(cell, str) else cell for cell in cells]
    is_read = all(isinstance(each, Real) and not isinstance(each, bool) for each in years)
    return np.array(years, float).reshape(given.shape) if is_read else maturity


def _years(expiries: NDArray[Any], market: Counting) -> Floats:
    cells = expiries.ravel().tolist()
    years = {
        each: time_left(market.years_until(each, "expiry"), each, market, "expiry")
        for each in dict.fromkeys(cells)
    }
    return np.fromiter(map(years.__getitem__, cells), float).reshape(expiries.shape)


def _kinds(kinds: NDArray[np.str_]) -> tuple[NDArray[np.str_], dict[str, Mask]]:
    """The types as requests spell them, and which options are of each."""
    # Comparing text is slow, and a type too long for the array cannot be in it.
    is_kind = {
        name: kinds == name if 4 * len(name) <= kinds.itemsize else np.zeros(kinds.shape, bool)
        for name in get_args(OptionType)
    }
    if np.any(list(is_kind.values()), axis=0).all():
        return kinds, is_kind
    words, places = np.unique(kinds, return_inverse=True)
    spelled = np.array([spelled_type(word) for word in words.tolist()])
    _check("type", spelled, np.isin(spelled, list(is_kind)), _either(OptionType))
    return _kinds(np.asarray(spelled[places]).reshape(kinds.shape))


def _shared_index(shape: tuple[int, ...], *given: Any) -> Any:
    """Series go together by position, so pandas's habit of aligning them must not matter."""
    indexes = [each.index for each in given if hasattr(each, "iloc") and each.ndim == 1]
    fitting = [index for index in indexes if index.shape == shape]
    for other in fitting[1:]:
        if not other.equals(fitting[0]) and set(other) == set(fitting[0]):
            raise InputError(
                "two series have the same index in different orders: align them, or give arrays"
            )
    return fitting[0] if fitting else None


def _check(name: str, given: NDArray[Any], is_valid: Any, rule: str) -> None:
    if not is_valid.all():
        raise InputError(f"{name} has {given[~is_valid][0]}: use {rule}", field=name)


def _either(choices: Any) -> str:
    return " or ".join(get_args(choices))
