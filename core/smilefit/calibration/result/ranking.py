"""Fits of several models to the same quotes, best first."""

from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from smilefit.base.errors import InputError, suggestion
from smilefit.base.notices import warning_count
from smilefit.base.schema import Result
from smilefit.base.table_field import AsTable
from smilefit.calibration.result import figures
from smilefit.calibration.result.fit import CalibrationResult
from smilefit.calibration.result.outlines import ranking_outline
from smilefit.calibration.result.plots import plot_fits
from smilefit.display.frames import by_column, frame
from smilefit.display.report import write_report
from smilefit.display.result import Savable
from smilefit.display.summary import Outline
from smilefit.market import Market
from smilefit.marks.record import Marks
from smilefit.models import find_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# A report draws the best fits, and further ones up to so many quotes in all.
_LEAST_DRAWN, _MAX_DRAWN_QUOTES = 3, 50_000


class RankedFit(CalibrationResult):
    """A fit with its `ranks`. Over HTTP it is in brief, and the job `calibration` has the rest."""

    ranks: dict[str, int] = Field({}, description="Its place by error, aic, bic and out_of_sample")
    calibration: str | None = Field(None, description="The id of the job that made this fit")

    # What a brief entry leaves out.
    published: SkipJsonSchema[bool] = False
    market: SkipJsonSchema[Market | None] = None  # type: ignore[assignment]
    marks: SkipJsonSchema[Marks | None] = None
    stages: SkipJsonSchema[list[figures.Stage]] = Field([])
    expiries: SkipJsonSchema[list[figures.ExpiryFit]] = Field([])
    quotes: SkipJsonSchema[Annotated[list[figures.QuoteFit], AsTable()]] = Field([])
    excluded: SkipJsonSchema[list[figures.ExcludedQuote]] = Field([])
    uncertainty: SkipJsonSchema[figures.Uncertainty] = figures.Uncertainty(
        standard_errors={}, correlation={}
    )
    alternatives: SkipJsonSchema[list[figures.Alternative]] = Field([])
    regularization: SkipJsonSchema[figures.RegularizationReport | None] = None


_DETAILS = {
    name
    for name, field in RankedFit.model_fields.items()
    if SkipJsonSchema in map(type, field.metadata)
}


class FailedFit(Result):
    model: str
    error: str
    error_code: str | None = Field(None, description="Null if stored without it")
    calibration: str | None = None


class ComparisonResult(Savable):
    """Fits of several models. `comparison[0]` is the best, and `comparison["heston"]` that one."""

    ranking: list[RankedFit] = Field(description="Best first")
    failed: list[FailedFit]
    market: Market | None = Field(None, description="Of the quotes; null if stored without it")

    @model_validator(mode="after")
    def _share_the_market(self) -> Self:
        shared = {"market": self.market}
        self.ranking[:] = [
            fit if fit.market else fit.model_copy(update=shared) for fit in self.ranking
        ]
        return self

    @property
    def best(self) -> RankedFit:
        return self.ranking[0]

    def __getitem__(self, key: int | str) -> RankedFit:
        if not isinstance(key, str):
            return self.ranking[key]
        name, fits = find_model(key).name, {fit.model: fit for fit in self.ranking}
        for failure in self.failed:
            if failure.model == name:
                raise InputError(f"{name} could not be fitted: {failure.error}", field="model")
        if name not in fits:
            message = f"{name} is not in this ranking: {suggestion(name, fits)}"
            raise InputError(message, field="model", code="unknown_name")
        return fits[name]

    def to_frame(self) -> "DataFrame":
        """One row for each model, best first: its errors, criteria and parameters."""
        return frame(by_column(map(_row, self.ranking)))

    def plot(self, maturities: ArrayLike | None = None, *, top: int = 3) -> "Figure":
        """The smiles of the `top` models together, at the expiries nearest to `maturities`."""
        if top < 1:
            raise InputError(f"top is {top}: give 1 or more", field="top")
        return plot_fits(self.best._title("Models"), maturities, self.ranking[:top])

    def report(self, path: str | PathLike[str]) -> None:
        """Write the ranking as one HTML page, which needs no server."""
        count = max(_LEAST_DRAWN, _MAX_DRAWN_QUOTES // self.best.fit.quotes_used)
        fits = [fit._drawn() for fit in self.ranking[:count] if fit.expiries]
        drawn = {"result": in_brief(self), "fits": fits}
        write_report(path, self.best._title("Models"), self._source.reading, drawn)

    def _outline(self, whole: bool) -> Outline:
        return ranking_outline(self, whole)


def in_brief(result: ComparisonResult) -> dict[str, Any]:
    """Its JSON as the service gives it."""
    return result.model_dump(mode="json", exclude={"ranking": {"__all__": _DETAILS}})


def _row(fit: RankedFit) -> dict[str, Any]:
    row = {"model": fit.model, **dict(fit.fit), "aic": fit.aic, "bic": fit.bic}
    if fit.out_of_sample:
        row["out_of_sample_iv_rmse"] = fit.out_of_sample.iv_rmse
    return row | {"warnings": warning_count(fit.notices)} | fit.params
