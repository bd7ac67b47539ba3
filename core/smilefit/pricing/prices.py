"""Prices, in the shape of their options."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from smilefit.arguments import greek_names
from smilefit.base.notices import Notice, noticed
from smilefit.base.schema import Request
from smilefit.base.validation import validated
from smilefit.display.frames import frame
from smilefit.display.summary import Outline, Summarised, block_of, counted, moment, notes
from smilefit.pricing.basis import Basis, unset_exercise
from smilefit.pricing.greeks import value_of
from smilefit.pricing.no_vol import no_vol_reasons
from smilefit.pricing.notices import about_accuracy, about_inputs, merged
from smilefit.pricing.options import Options
from smilefit.pricing.request import Formula, Greek, PriceResult

if TYPE_CHECKING:
    from pandas import DataFrame

# An array in the options' shape, or for one option a float. The arguments' values decide which,
# so a narrower type would make a checker refuse either `round(price)` or `price[0]`.
Numbers: TypeAlias = Any
# The same of texts: why an option has no implied volatility, and empty where it has one.
Reasons: TypeAlias = Any

GREEKS: tuple[str, ...] = tuple(name for name in get_args(Greek) if name != "parameters")


@dataclass(frozen=True, repr=False)
class Prices(Summarised):
    """Numbers in the shape of the options. NaN is no finite answer; None was not asked for."""

    price: Numbers
    implied_vol: Numbers
    error_estimate: Numbers
    warnings: list[str]
    delta: Numbers = None
    gamma: Numbers = None
    vega: Numbers = None
    theta: Numbers = None
    rho: Numbers = None
    parameters: dict[str, Numbers] = field(default_factory=dict)
    implied_vol_reason: Reasons = None
    black_delta: Numbers = None
    black_gamma: Numbers = None
    black_vega: Numbers = None
    min_variance_delta: Numbers = None
    # The fit's own date, or else the market's; and the fit's job, if a service priced from one.
    valuation_date: date | None = None
    calibration: str | None = None
    notices: list[Notice] = field(default_factory=list)
    priced_from: str = "model"
    _options: Options | None = field(default=None, compare=False)
    _model: str = field(default="", compare=False)

    @classmethod
    def of(cls, answer: PriceResult, options: Options) -> Self:
        """An answer estimates an error only where it warns of one; the others are NaN."""
        rows = answer.results

        def column(name: str, records: Sequence[Mapping[str, Any]] = rows) -> Numbers:
            return options.shaped(np.array([row.get(name) for row in records], float))

        slopes = [row.get("parameters", {}) for row in rows]
        reasons = np.array([row.get("implied_vol_reason", "") for row in rows], object)
        return cls(
            **{name: column(name) for name in ("price", "implied_vol", "error_estimate")},
            **{name: column(name) for name in GREEKS if name in rows[0]},
            **noticed(answer.notices),
            parameters={name: column(name, slopes) for name in slopes[0]},
            implied_vol_reason=options.shaped(reasons),
            valuation_date=answer.valuation_date,
            calibration=answer.calibration,
            priced_from=answer.priced_from,
            _options=options,
            _model=answer.model,
        )

    def to_frame(self) -> "DataFrame":
        """One row for each option, under the index of the series that gave them, if any did."""
        return frame(self._columns(), self._options and self._options.index)

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = self._options.flat_columns() if self._options else {}
        if self._options and not self._options.is_american.any():
            del columns["exercise"]
        amounts = {name: getattr(self, name) for name in ("price", "implied_vol", *GREEKS)}
        amounts |= {f"parameters.{name}": slopes for name, slopes in self.parameters.items()}
        if self.implied_vol_reason is not None and any(np.ravel(self.implied_vol_reason)):
            amounts["implied_vol_reason"] = self.implied_vol_reason
        return columns | {
            name: np.ravel(each) for name, each in amounts.items() if each is not None
        }

    def _outline(self, whole: bool) -> Outline:
        columns = self._columns()
        reasons = list(filter(None, dict.fromkeys(columns.pop("implied_vol_reason", ()))))
        shape = f", in the shape {np.shape(self.price)}" if np.ndim(self.price) > 1 else ""
        # Said aloud, since a fit to American quotes prices European options too unless asked.
        noun = "price" if "exercise" in columns else "European price"
        today = f", on the market of {moment(self.valuation_date)}" if self.valuation_date else ""
        source = "From the marks" if self.priced_from == "marks" else f"Under {self._model}"
        return Outline(
            counted(np.size(self.price), noun) + shape,
            [source + today] if self._model else [],
            [block_of(columns, whole)],
            self.notices,
            notes("No volatility", reasons, whole),
        )


class _Wanted(Request):
    greeks: list[Greek]
    method: Formula


def price_options(basis: Basis, options: Options, greeks: Iterable[str], method: str) -> Prices:
    wanted = validated(_Wanted, {"greeks": greek_names(greeks), "method": method})
    contracts, is_american = options.contracts(basis.market), options.flat(options.is_american)
    valuation = value_of(basis, contracts, is_american, wanted.greeks, wanted.method)
    notices = about_inputs(basis, contracts.maturity, wanted.greeks, bool(is_american.any()))
    notices += merged(about_accuracy(valuation, wanted.method), "options")
    if basis.fit.exercise == "american" and not (options.has_exercise or options.is_digital.all()):
        notices.insert(0, unset_exercise("exercise"))
    reasons = np.full(valuation.price.size, "", object)
    for row, reason in no_vol_reasons(valuation, contracts).items():
        reasons[row] = reason
    shaped = {name: options.shaped(amounts) for name, amounts in valuation.greeks.items()}
    return Prices(
        options.shaped(valuation.price),
        options.shaped(valuation.implied_vol),
        options.shaped(valuation.errors["price"] + valuation.premium_error),
        **noticed(notices),
        parameters={
            name.partition(".")[2]: shaped.pop(name) for name in list(shaped) if "." in name
        },
        implied_vol_reason=options.shaped(reasons),
        valuation_date=basis.fitted_on,
        priced_from=basis.priced_from,
        _model=basis.model.name,
        _options=options,
        **shaped,
    )
