"""What `import smilefit` offers: the service's work on plain numbers and numpy arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smilefit import estimation, quotes
from smilefit.arrays import Floats
from smilefit.calibration import comparison
from smilefit.calibration.calibrate import calibrate as run_calibration
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.errors import InputError
from smilefit.estimation.dated_series import estimate_dated
from smilefit.limits import MAX_MATURITY
from smilefit.market import Market
from smilefit.mistakes import validated
from smilefit.models import ModelName, Params, find_model
from smilefit.pricing import black
from smilefit.pricing.no_vol import why_no_vol
from smilefit.pricing.odd_carry import carry_warnings
from smilefit.pricing.request import Formula, Greek, OptionType
from smilefit.pricing.respond import doubts_about, input_warnings, no_vol_reasons
from smilefit.pricing.valuation import Contracts, implied_vols, value
from smilefit.quotes import QuoteSet
from smilefit.quotes.cells.dates import DateReader
from smilefit.quotes.messages import AuditTrail
from smilefit.schema import Request

MarketLike: TypeAlias = Market | Mapping[str, Any]
# A file that was read; columns by field name, as in a dict or a data frame; or a list of quotes.
Quotes: TypeAlias = QuoteSet | Mapping[str, ArrayLike] | Sequence[Mapping[str, Any]]
# For each option, why it has no implied volatility; an empty text where it has one.
Reasons: TypeAlias = NDArray[np.object_]


@dataclass(frozen=True)
class Prices:
    """Arrays in the shape of the options. NaN is no finite answer; None was not asked for."""

    price: Floats
    implied_vol: Floats
    error_estimate: Floats
    warnings: list[str]
    delta: Floats | None = None
    gamma: Floats | None = None
    vega: Floats | None = None
    theta: Floats | None = None
    rho: Floats | None = None
    parameters: dict[str, Floats] = field(default_factory=dict)
    implied_vol_reason: Reasons | None = None


class _Pricing(Request):
    model: ModelName
    params: Params
    market: Market
    greeks: list[Greek]
    method: Formula


def price(
    model: str,
    params: Mapping[str, float],
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    greeks: Iterable[str] = ("delta",),
    method: str = "auto",
) -> Prices:
    """Price options whose strikes, maturities (in years) and types broadcast together."""
    fields = {
        "model": model,
        "params": params,
        "market": market,
        "greeks": greeks,
        "method": method,
    }
    asked = validated(_Pricing, _plain(fields))
    contracts, shape = _contracts(strike, maturity, type)
    found = find_model(asked.model)
    valuation = value(
        found, found.checked(asked.params), asked.market, contracts, asked.greeks, asked.method
    )
    doubts = doubts_about(valuation, asked.method)
    reasons = np.full(valuation.price.size, "", object)
    for row, reason in no_vol_reasons(valuation, contracts).items():
        reasons[row] = reason
    shaped = {name: amounts.reshape(shape) for name, amounts in valuation.greeks.items()}
    return Prices(
        valuation.price.reshape(shape),
        valuation.implied_vol.reshape(shape),
        valuation.errors["price"].reshape(shape),
        input_warnings(asked.params, asked.market)
        + carry_warnings(asked.market, contracts.maturity, asked.greeks)
        + [f"option {row}: {note}" for row, notes in sorted(doubts.items()) for note in notes],
        parameters={
            name.partition(".")[2]: shaped.pop(name) for name in list(shaped) if "." in name
        },
        implied_vol_reason=reasons.reshape(shape),
        **shaped,
    )


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    explain: Literal[False] = False,
) -> Floats: ...


@overload
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    explain: Literal[True],
) -> tuple[Floats, Reasons]: ...


@np.errstate(all="ignore")
def implied_vol(
    price: ArrayLike,
    market: MarketLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    type: ArrayLike = "call",
    explain: bool = False,
) -> Floats | tuple[Floats, Reasons]:
    """Black-Scholes volatilities of calls and puts; NaN where a price determines none.

    To learn why, `explain=True` gives a pair: the volatilities, and the reason for each NaN.
    """
    contracts, shape = _contracts(strike, maturity, type, price)
    if contracts.is_digital.any():
        raise InputError("a digital's price does not determine a volatility", field="type")
    checked = validated(Market, _plain(market), "market")
    prices = np.broadcast_to(_numbers(price, "price"), shape).ravel()
    vols = np.empty(prices.size)
    for start in range(0, vols.size, black.BLOCK):
        rows = slice(start, start + black.BLOCK)
        t = contracts.maturity[rows]
        carry = checked.carry(t)
        k = np.log(contracts.strike[rows] / carry.forward)
        intrinsic = black.intrinsic(k, contracts.is_call[rows])
        otm = prices[rows] / (carry.discount * carry.forward) - intrinsic
        # An option in the money is known only to the rounding of the forward and the strike.
        doubt = (intrinsic > 0) * (1.0 + intrinsic) * (4 * np.finfo(float).eps)
        vols[rows] = implied_vols(k, t, otm, doubt)
    if not explain:
        return vols.reshape(shape)
    reasons, lacking = np.full(vols.size, "", object), np.flatnonzero(np.isnan(vols))
    reasons[lacking] = why_no_vol(prices, contracts, checked.carry(contracts.maturity), lacking)
    return vols.reshape(shape), reasons.reshape(shape)


def read_quotes(path: str | PathLike[str], **options: Any) -> QuoteSet:
    """Read and clean a quote file. `options` are the fields of POST /v1/quote-sets."""
    checked = validated(quotes.QuoteFileOptions, _plain(options))
    return quotes.read_quotes(Path(path).read_bytes(), Path(path).name, checked)


def calibrate(
    model: str, quotes: Quotes, market: MarketLike | None = None, **controls: Any
) -> CalibrationResult:
    """Fit one model. `controls` are the optional fields of POST /v1/calibrations."""
    fields = _plain({"model": model, **controls}) | _surface(quotes, market)
    result = run_calibration(validated(CalibrationRequest, fields))
    if isinstance(quotes, QuoteSet):
        result.warnings.extend(quotes.warnings)
    return result


def compare(
    models: Sequence[str] | str, quotes: Quotes, market: MarketLike | None = None, **controls: Any
) -> ComparisonResult:
    """Fit several models, or "all", and rank them."""
    fields = _plain({"models": models, **controls}) | _surface(quotes, market)
    result = comparison.compare(validated(ComparisonRequest, fields))
    if isinstance(quotes, QuoteSet):
        for entry in result.ranking:
            entry.warnings.extend(quotes.warnings)
    return result


def estimate(
    model: str,
    *,
    prices: ArrayLike | None = None,
    returns: ArrayLike | None = None,
    periods_per_year: float | None = None,
) -> estimation.EstimationResult:
    """Maximum likelihood from prices, oldest first, or from log returns.

    A series with an index of dates may be in any order. A year has 252 periods, unless those dates
    are weekly, monthly or quarterly.
    """
    fields = _plain({"model": model, "prices": prices, "returns": returns})
    if periods_per_year is not None:
        fields["periods_per_year"] = _plain(periods_per_year)
    name, series = ("returns", returns) if prices is None else ("prices", prices)
    if dates := _index_dates(series, name):
        return estimate_dated(fields, name, dates)
    return estimation.estimate(validated(estimation.EstimationRequest, fields))


def _index_dates(series: Any, name: str) -> list[date] | None:
    """The dates that label a series such as pandas's, be they objects or text; None if others."""
    index = getattr(series, "index", None)
    if index is None or callable(index) or np.ndim(series) != 1:
        return None
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    labels = [str(label) for label in index]
    if all(isinstance(label, date) and label == label for label in index):
        return list(index)
    # Row numbers would pass for a spreadsheet's dates, but 20240117 is no row number.
    if all(isinstance(label, Real) and label < 1e7 for label in index):
        return None
    try:
        moments = DateReader(labels, None, AuditTrail()).column(labels)
    except InputError as error:
        cause = str(error).partition(". Give")[0]
        raise InputError(f"{name}: {cause}. Convert the index to dates", field=name) from None
    dates = [moment for moment in moments if moment]
    if dates and len(dates) < len(labels):
        raise InputError(
            f"the index of {name} has {labels[moments.index(None)]!r:.60} among its dates: "
            "give that row a date, or leave it out",
            field=name,
        )
    return dates


def _plain(given: Any) -> Any:
    """The same with numpy's arrays and numbers as Python's, which is what requests hold."""
    if isinstance(given, Mapping):
        return {name: _plain(item) for name, item in given.items()}
    if isinstance(given, list | tuple):
        return [_plain(item) for item in given]
    return given.tolist() if hasattr(given, "tolist") else given


def _surface(quotes: Any, market: MarketLike | None) -> dict[str, Any]:
    if isinstance(quotes, QuoteSet):
        return {"quotes": quotes.quotes, "market": _plain(market or quotes.market)}
    if hasattr(quotes, "keys"):
        names = list(quotes.keys())
        columns = (column.ravel().tolist() for column in _broadcast({n: quotes[n] for n in names}))
        # NaN is how a column says that a row has no value.
        quotes = [
            {name: cell for name, cell in zip(names, row, strict=True) if cell == cell}
            for row in zip(*columns, strict=True)
        ]
    return {"quotes": quotes, "market": _plain(market)}


def _broadcast(columns: Mapping[str, Any]) -> tuple[Any, ...]:
    try:
        return np.broadcast_arrays(*map(np.asarray, columns.values()))
    except ValueError:
        shapes = ", ".join(
            f"{name} {np.shape(each)}" for name, each in columns.items() if np.ndim(each)
        )
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None


def _numbers(given: ArrayLike, name: str) -> Floats:
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "fiu" or not numbers.size:
        raise InputError(f"{name} must hold one or more numbers, not {given!r:.60}", field=name)
    return numbers.astype(float, copy=False)


def _contracts(
    strike: ArrayLike, maturity: ArrayLike, kind: ArrayLike, price: ArrayLike = 0.0
) -> tuple[Contracts, tuple[int, ...]]:
    strikes, t, kinds = (
        _numbers(strike, "strike"),
        _numbers(maturity, "maturity"),
        np.asarray(kind, str),
    )
    # Comparing text is slow, and a type too long for the array cannot be in it.
    is_kind = {
        name: kinds == name if 4 * len(name) <= kinds.itemsize else np.zeros(kinds.shape, bool)
        for name in get_args(OptionType)
    }
    for name, given, is_valid, rule in (
        ("strike", strikes, (strikes > 0) & (strikes < np.inf), "a positive number"),
        ("maturity", t, (t >= 0) & (t <= MAX_MATURITY), f"0 to {MAX_MATURITY:g} years"),
        ("type", kinds, np.any(list(is_kind.values()), axis=0), " or ".join(is_kind)),
    ):
        if not is_valid.all():
            raise InputError(f"{name} has {given[~is_valid][0]}: use {rule}", field=name)
    shape = _broadcast({"strike": strikes, "maturity": t, "type": kinds, "price": price})[0].shape
    is_call = is_kind["call"] | is_kind["digital_call"]
    is_digital = is_kind["digital_call"] | is_kind["digital_put"]
    columns = (
        np.broadcast_to(column, shape).ravel() for column in (strikes, t, is_call, is_digital)
    )
    return Contracts(*columns), shape
