"""A fit."""

from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from smilefit.arguments import plain
from smilefit.base.errors import InputError
from smilefit.base.notices import WithNotices
from smilefit.base.table_field import AsTable, rows_on_demand
from smilefit.base.validation import validated
from smilefit.calibration.result.curves import fit_curves
from smilefit.calibration.result.figures import (
    Alternative,
    Errors,
    ExcludedQuote,
    ExpiryFit,
    Fit,
    FittedPaces,
    QuoteFit,
    RegularizationReport,
    Stage,
    Uncertainty,
)
from smilefit.calibration.result.outlines import fit_outline
from smilefit.calibration.result.plots import plot_fits
from smilefit.display.frames import columns_of, frame, read_as_records
from smilefit.display.report import write_report
from smilefit.display.result import Savable
from smilefit.display.summary import Outline, moment, points
from smilefit.market import Market
from smilefit.marks.record import Marks
from smilefit.models import find_model
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.priceable import Priceable
from smilefit.pricing.request import Exercise
from smilefit.pricing.vol_table import Axis, VolTable, VolTableRequest, vol_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

read_as_records(ExpiryFit)


@rows_on_demand("quotes")
class CalibrationResult(Savable, Priceable, WithNotices):
    """A fit: its parameters, its market, and how well it prices the quotes."""

    model: str
    params: dict[str, float]
    term_structure: TermStructure = "none"
    paces: FittedPaces = Field(
        None, description="If there are any, `params` alone misprice the fit"
    )
    exercise: Exercise = Field(
        "european",
        description="Of the quotes. An option to price is European unless it says otherwise",
    )
    published: bool = Field(description="It has an `underlying`, and passed `publish_if`")
    market: Market
    fit: Fit = Field(
        description="The model's unweighted errors: `iv_rmse`, `atm_iv_rmse`, `iv_max_error` and "
        "`inside_spread`. Its `objective` is without tolls and penalties"
    )
    marks: Marks | None = Field(None, description="Vanillas are priced from these")
    aic: float
    bic: float
    out_of_sample: Errors | None
    stages: list[Stage]
    expiries: list[ExpiryFit] = Field(description="The errors by expiry")
    quotes: Annotated[list[QuoteFit], AsTable()] = Field(
        description="Each quote beside the model's value and the marks'"
    )
    excluded: list[ExcludedQuote] = Field(
        description="Quotes that are impossible, or have a `weight` of 0"
    )
    uncertainty: Uncertainty = Field(
        description="Standard errors and correlations. Null where the quotes leave a parameter free"
    )
    alternatives: list[Alternative] = Field(
        description="Up to three other minima within 10% or 0.05 vol points of the error"
    )
    regularization: RegularizationReport | None

    @property
    def iv_rmse(self) -> float:
        return self.fit.iv_rmse

    @property
    def atm_iv_rmse(self) -> float | None:
        return self.fit.atm_iv_rmse

    @property
    def iv_max_error(self) -> float:
        return self.fit.iv_max_error

    @property
    def inside_spread(self) -> float | None:
        return self.fit.inside_spread

    def to_frame(self) -> "DataFrame":
        """Each quote beside the model, indexed by its place among the quotes that were given."""
        self._check_whole()
        columns = columns_of(self, "quotes")
        if dates := self._expiry_dates():
            expiry = np.fromiter(map(dates.get, columns["maturity"].tolist()), object)
            first = {name: columns[name] for name in ("index", "type", "strike")}
            columns = first | {"expiry": expiry} | columns
        errors = columns["model_iv"] - columns["market_iv"]
        return frame(columns | {"iv_error": errors}, columns["index"])

    def surface(
        self, by: str = "moneyness", *, tenors: ArrayLike = (), levels: ArrayLike = ()
    ) -> VolTable:
        """The marked volatilities by tenor, and by "moneyness" (strike / spot) or "delta"."""
        asked = validated(VolTableRequest, plain({"by": by, "tenors": tenors, "levels": levels}))
        return vol_table(self._fitted(), asked)

    def plot(self, maturities: ArrayLike | None = None) -> "Figure":
        """The smiles of the expiries nearest to `maturities`, in years; by default of up to 9."""
        title = f"{self._title()}: RMSE {points((self.marks or self.fit).iv_rmse)} vol points"
        return plot_fits(title, maturities, [self])

    def report(self, path: str | PathLike[str]) -> None:
        """Write the fit as one HTML page, which needs no server."""
        self._check_whole()
        write_report(path, self._title(), self._source.reading, self._drawn())

    def _drawn(self) -> dict[str, Any]:
        return {
            "result": self.model_dump(mode="json"),
            "model": find_model(self.model).describe().model_dump(),
            "curves": fit_curves(self).model_dump(),
            "surface": self.marks and self.surface("delta").model_dump(mode="json"),
            "csv": self.marks and {by: self.surface(by).to_csv() for by in get_args(Axis)},
        }

    def _outline(self, whole: bool) -> Outline:
        return fit_outline(self, whole)

    def _title(self, subject: str | None = None) -> str:
        today = self.market and self.market.valuation_date
        subject = subject or "Marks over " * bool(self.marks) + self.model
        title = subject + " with paces" * bool(self.paces) + self._on()
        return f"{title}, {moment(today)}" if today else title

    def _check_whole(self) -> None:
        if not self.expiries:
            raise InputError(
                "this ranking was saved without its quotes: compare again, and save that"
            )
        if not columns_of(self, "quotes"):
            message = "this fit's quotes were pruned: it still prices, and has its figures"
            raise InputError(message, code="pruned")

    def _expiry_dates(self) -> dict[float, date]:
        """By maturity, where the market's forwards have them."""
        dated = [point for point in self.market.forwards or () if point.expiry]
        years = self.market.maturities(dated, "market.forwards")
        return {
            expiry.maturity: day
            for expiry in self.expiries
            for place in np.flatnonzero(np.abs(years - expiry.maturity) < 1e-9)
            if (day := dated[place].expiry)
        }
