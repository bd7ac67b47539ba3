"""A ranking, whose entries are whole fits."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, SerializeAsAny

from smilefit.base.errors import InputError, suggestion
from smilefit.calibration import result
from smilefit.library.display.frames import by_column, frame
from smilefit.library.display.report import write_report
from smilefit.library.display.summary import Block, Summary, counted, notes, points, share
from smilefit.library.results.base import Savable
from smilefit.library.results.fits import CalibrationResult
from smilefit.market import Market
from smilefit.models import find_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class RankedFit(CalibrationResult, result.RankedFit):
    """A whole fit, with its `ranks`."""


class BareFit(RankedFit):
    """An entry as the API ranks it and as release 0.1.0 saved it: no market, and no quotes."""

    market: Market | None = None  # type: ignore[assignment]


def _whole_or_bare(entry: Any) -> Any:
    if not isinstance(entry, dict) or entry.get("market") is not None:
        return entry
    lacking: dict[str, Any] = {
        **{name: [] for name in ("stages", "expiries", "quotes", "excluded", "alternatives")},
        "uncertainty": {"standard_errors": {}, "correlation": {}},
        "published": False,
        "regularization": None,
    }
    return BareFit.model_validate(lacking | entry)


class ComparisonResult(Savable, result.ComparisonResult):
    """Fits of several models. `comparison[0]` is the best, and `comparison["heston"]` that one."""

    ranking: list[Annotated[SerializeAsAny[RankedFit], BeforeValidator(_whole_or_bare)]]  # type: ignore[assignment]

    _job: str | None = None

    @property
    def best(self) -> RankedFit:
        return self.ranking[0]

    @property
    def job(self) -> str | None:
        """Its id on the service, if a client fetched it."""
        return self._job

    def __getitem__(self, key: int | str) -> RankedFit:
        if not isinstance(key, str):
            return self.ranking[key]
        name, fits = find_model(key).name, {fit.model: fit for fit in self.ranking}
        for failure in self.failed:
            if failure.model == name:
                raise InputError(f"{name} could not be fitted: {failure.error}")
        if name not in fits:
            raise InputError(f"{name} is not in this ranking: {suggestion(name, fits)}")
        return fits[name]

    def to_frame(self) -> "DataFrame":
        """One row for each model, best first: its errors, criteria and parameters."""
        return frame(by_column(self._rows()))

    def plot(self, maturities: ArrayLike | None = None, *, top: int = 3) -> "Figure":
        """The smiles of the `top` models together, at the expiries nearest to `maturities`."""
        if top < 1:
            raise InputError(f"top is {top}: give 1 or more", field="top")
        return self.best._plot(self._title(), maturities, list(self.ranking[:top]))

    def report(self, path: str | PathLike[str]) -> None:
        """Write the ranking as one HTML page, which needs no server."""
        # The core's class writes only its own fields of each entry, which are all that is drawn.
        drawn = result.ComparisonResult(ranking=list(self.ranking), failed=self.failed)
        write_report(Path(path), self._title(), drawn, list(self.best._reading))

    def _rows(self) -> Iterator[dict[str, Any]]:
        for fit in self.ranking:
            row = {"model": fit.model, **dict(fit.fit), "aic": fit.aic, "bic": fit.bic}
            if fit.out_of_sample:
                row["out_of_sample_iv_rmse"] = fit.out_of_sample.iv_rmse
            yield row | {"warnings": len(fit.warnings)} | fit.params

    def _title(self) -> str:
        return f"Models{' with paces' if self.best.paces else ''}{self.best._subject()}"

    def _summary(self, whole: bool) -> Summary:
        best = self.best
        has_spreads = best.inside_spread is not None
        headers = [">#", "Model", ">RMSE", *[">Held out"] * bool(best.out_of_sample), ">ATM"]
        headers += [*[">In spread"] * has_spreads, ">AIC", ">BIC", ">Warnings"]
        rows = [
            [
                str(place),
                fit.model,
                points(fit.iv_rmse),
                *([points(fit.out_of_sample.iv_rmse)] if fit.out_of_sample else []),
                points(fit.atm_iv_rmse),
                *[share(fit.inside_spread)] * has_spreads,
                f"{fit.aic:.1f}",
                f"{fit.bic:.1f}",
                str(len(fit.warnings)),
            ]
            for place, fit in enumerate(self.ranking, start=1)
        ]
        doubts = [
            f"{fit.model}: {warning}"
            for fit in (self.ranking if whole else [best])
            for warning in fit.warnings
        ]
        failures = [f"{failure.model}: {failure.error}" for failure in self.failed]
        return Summary.of(
            self._title(),
            [f"{counted(best.fit.quotes_used, 'quote')}; best first, with errors in vol points"],
            [Block(headers, rows)],
            notes("Not fitted", failures, whole) + notes("Warning", doubts, whole),
        )
