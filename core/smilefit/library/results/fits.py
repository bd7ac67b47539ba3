"""A fit."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.table_field import rows_on_demand
from smilefit.calibration import result
from smilefit.library.display.frames import columns_of, frame, read_as_records
from smilefit.library.display.long_lists import LongList
from smilefit.library.display.report import write_report
from smilefit.library.display.smiles import Panel, draw_smiles
from smilefit.library.display.summary import (
    Block,
    Summary,
    counted,
    moment,
    notes,
    number,
    points,
    share,
)
from smilefit.library.results.base import Savable
from smilefit.library.results.priceable import Priceable
from smilefit.library.results.quote_sets import how_it_was_read
from smilefit.market import day_of
from smilefit.quotes.results import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MAX_PANELS = 9

read_as_records(result.ExpiryFit)


@rows_on_demand("quotes", kind=LongList)
class CalibrationResult(Priceable, Savable, result.CalibrationResult):
    """A fit: it prices, plots, reports and saves itself."""

    _underlying: str | None = None
    _reading: tuple[str, ...] = ()
    _job: str | None = None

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

    @property
    def job(self) -> str | None:
        """Its id on the service, if a client fetched it."""
        return self._job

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

    def plot(self, maturities: ArrayLike | None = None) -> "Figure":
        """The smiles of the expiries nearest to `maturities`, in years; by default of up to 9."""
        title = f"{self._title()}: RMSE {points(self.iv_rmse)} vol points"
        return self._plot(title, maturities, [self])

    def report(self, path: str | PathLike[str]) -> None:
        """Write the fit as one HTML page, which needs no server."""
        self._check_whole()
        write_report(Path(path), self._title(), self, list(self._reading))

    def _from(self, underlying: str | None, quotes: object, job: str | None = None) -> Self:
        """Note where it came from, and take on the warnings about its file."""
        self._underlying, self._job = underlying, job
        if isinstance(quotes, Reading):
            self._underlying = underlying or quotes.underlying
            self._reading = tuple(how_it_was_read(quotes))
            self.warnings.extend([each for each in quotes.warnings if each not in self.warnings])
        return self

    def _check_whole(self) -> None:
        if not self.expiries:
            raise InputError(
                "this ranking was saved without its quotes: compare again, and save that"
            )

    def _name(self) -> str:
        return f"{self.model} with paces" if self.paces else self.model

    def _subject(self) -> str:
        today = self.market and self.market.valuation_date
        return (f" on {self._underlying}" if self._underlying else "") + (
            f", {moment(today)}" if today else ""
        )

    def _title(self) -> str:
        return self._name() + self._subject()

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

    def _vols(self, strike: Floats, maturity: float) -> Floats:
        vols: Floats = self.price(strike=strike, maturity=maturity, greeks=()).implied_vol
        return vols

    def _plot(
        self, title: str, maturities: ArrayLike | None, fits: "list[CalibrationResult]"
    ) -> "Figure":
        self._check_whole()
        dates, panels = self._expiry_dates(), []
        for expiry in self._nearest(maturities):
            day = dates.get(expiry.maturity)
            label = f"{round(365 * expiry.maturity, 1 if expiry.maturity < 0.01 else None):g}d"
            label = f"{day_of(day)} ({label})" if day else label
            label += ", held out" * expiry.held_out
            panels.append(Panel(label, expiry.maturity, expiry.forward))
        if len(panels) < len(self.expiries):
            title += f"\n{len(panels)} of {len(self.expiries)} expiries"
        models = {fit.model: fit._vols for fit in fits}
        return draw_smiles(title, panels, columns_of(self, "quotes"), models)

    def _nearest(self, maturities: ArrayLike | None) -> list[result.ExpiryFit]:
        years = np.array([expiry.maturity for expiry in self.expiries])
        if maturities is None:
            places = np.linspace(0, years.size - 1, _MAX_PANELS).round().astype(int)
        else:
            asked = np.ravel(maturities)
            if asked.dtype.kind not in "fiu" or not asked.size or not np.isfinite(asked).all():
                raise InputError(
                    f"maturities is {maturities!r:.60}: give years, such as [0.25, 1]",
                    field="maturities",
                )
            places = np.abs(asked[:, None] - years).argmin(axis=1)
        return [self.expiries[place] for place in np.unique(places)]

    def _summary(self, whole: bool) -> Summary:
        quotes = counted(self.fit.quotes_used, "quote")
        if used := sum(not expiry.held_out for expiry in self.expiries):
            quotes += f" at {counted(used, 'expiry', 'expiries')}"
        if self.excluded:
            quotes += f" ({len(self.excluded):,} more excluded)"
        lines = [f"{quotes}, fitted in {self.fit.seconds:.2f} s", _errors(self.fit)]
        if self.out_of_sample:
            lines.append(f"Held out: {_errors(self.out_of_sample)}")
        if pull := self.regularization:
            lines.append(f"Regularised with strength {pull.strength:.4g} ({pull.rule})")
        if self.paces:
            lines.append("The parameters alone misprice it: use price(), or give its paces too")
        blocks = [parameter_block(self.params, self.uncertainty)]
        if whole:
            lines.append(f"AIC {self.aic:.1f}, BIC {self.bic:.1f}")
            blocks += [self._expiry_block(), self._pace_block(), self._alternative_block()]
        return Summary.of(self._title(), lines, blocks, notes("Warning", self.warnings, whole))

    def _expiry_block(self) -> Block:
        return Block(
            [">Days", ">Forward", ">Quotes", ">RMSE", ">ATM", ">Largest", ""],
            [
                [
                    f"{365 * expiry.maturity:.1f}",
                    number(expiry.forward),
                    f"{expiry.quotes_used:,}",
                    *map(points, (expiry.iv_rmse, expiry.atm_iv_rmse, expiry.iv_max_error)),
                    "held out" * expiry.held_out,
                ]
                for expiry in self.expiries
            ],
        )

    def _pace_block(self) -> Block:
        paces = self.paces or []
        parts = list(paces[0].pace) if paces else []
        return Block(
            [">Up to day", *(f">Pace of {part}" for part in parts)],
            [
                [f"{365 * each.maturity:.1f}", *(number(each.pace[part], ".3f") for part in parts)]
                for each in paces
            ],
        )

    def _alternative_block(self) -> Block:
        others = self.alternatives
        rows = [[name, *(number(each.params[name]) for each in others)] for name in self.params]
        rows.append(["RMSE", *(points(each.iv_rmse) for each in others)])
        headers = ["Alternatives", *(f">{place + 1}" for place in range(len(others)))]
        return Block(headers, rows if others else [])


def parameter_block(values: dict[str, float], uncertainty: result.Uncertainty) -> Block:
    errors = uncertainty.standard_errors
    return Block(
        ["Parameter", ">Value", ">Std. error"],
        [[name, number(value), number(errors.get(name), ".3g")] for name, value in values.items()],
    )


def _errors(errors: result.Errors) -> str:
    figures = [f"RMSE {points(errors.iv_rmse)} vol points"]
    if errors.atm_iv_rmse is not None:
        figures.append(f"at the money {points(errors.atm_iv_rmse)}")
    figures.append(f"largest {points(errors.iv_max_error)}")
    if errors.inside_spread is not None:
        figures.append(f"{share(errors.inside_spread)} within bid and ask")
    return ", ".join(figures)
