"""Marked volatilities as a table: by tenor, and by moneyness or delta."""

import csv
import io
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.schema import Moment, Number, Request
from smilefit.display.frames import frame
from smilefit.display.result import Printable
from smilefit.display.summary import Block, Outline, number
from smilefit.market.dates import Maturity, tenor_years
from smilefit.marks.surface import MarkedSurface
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.request import PricedFrom
from smilefit.pricing.valuation import own_carry

if TYPE_CHECKING:
    from pandas import DataFrame

Axis = Literal["moneyness", "delta"]
_TENORS = ("1D", "1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y", "3Y", "5Y", "10Y")
_NAMES = {tenor_years(name) or 0.0: name for name in _TENORS}
_LEVELS = {
    "moneyness": [0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 1.0, 1.025, 1.05, 1.1, 1.2, 1.3, 1.4],
    "delta": [-0.05, -0.1, -0.25, -0.35, 0.5, 0.35, 0.25, 0.1, 0.05],
}
_HALVINGS, _FARTHEST = 60, 9.0


class VolTableRequest(Request):
    by: Axis = "moneyness"
    tenors: list[Maturity] = Field(
        [], max_length=500, description="By default the usual ones that the expiries span"
    )
    levels: list[Number] = Field(
        [], max_length=200, description="Strike / spot, or forward deltas: -0.25 is a put's"
    )

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if 0 in self.tenors:
            raise InputError("a tenor of 0 has no volatility", field="tenors")
        for level in self.levels:
            if not (1e-4 <= abs(level) <= 1 - 1e-4 if self.by == "delta" else 1e-3 <= level <= 50):
                example = "-0.25 for a 25-delta put" if self.by == "delta" else "0.9 for 90%"
                raise InputError(f"levels has {level:g}: write {example}", field="levels")
        return self


class VolTable(Printable):
    """`strikes` and `vols` have a row for each tenor, and a column for each level."""

    by: Axis
    valuation_date: Moment | None
    spot: float
    tenors: list[str]
    maturities: list[float]
    forwards: list[float]
    levels: list[float]
    labels: list[str] = Field(description="Of the levels, such as 90% or 25P")
    strikes: list[list[float]]
    vols: list[list[float]]

    def to_frame(self) -> "DataFrame":
        return frame(dict(zip(self.labels, np.transpose(self.vols), strict=True)), self.tenors)

    def to_csv(self) -> str:
        writer = csv.writer(text := io.StringIO())
        writer.writerow(["tenor", "maturity", "forward", *self.labels])
        rows = zip(self.tenors, self.maturities, self.forwards, self.vols, strict=True)
        writer.writerows([*first, *vols] for *first, vols in rows)
        return text.getvalue()

    def _outline(self, whole: bool) -> Outline:
        cells = [[number(100 * vol, ".2f") for vol in row] for row in self.vols]
        rows = [[tenor, *row] for tenor, row in zip(self.tenors, cells, strict=True)]
        block = Block(["Tenor", *(f">{label}" for label in self.labels)], rows)
        return Outline(f"Marked volatilities in percent, by {self.by}", [], [block])


def vol_table(fit: Fitted, asked: VolTableRequest) -> VolTable:
    basis = Basis.of(PricedFrom.model_construct(), fit)
    if (marks := basis.marks) is None:
        raise InputError("this fit has no marks: calibrate with marks", code="no_marks")
    t = np.array(asked.tenors) if asked.tenors else _usual_tenors(marks.maturities)
    levels, spot = np.array(asked.levels or _LEVELS[asked.by]), basis.market.spot
    forward = own_carry(basis.model, basis.params, basis.market, t).forward
    due, forwards = (each.repeat(levels.size) for each in (t, forward))
    if asked.by == "delta":
        k = _at_deltas(marks, np.tile(levels % 1, t.size), due)
        labels = ["ATM" if x == 0.5 else f"{100 * abs(x):g}{'CP'[x < 0]}" for x in levels.tolist()]
    else:
        k = np.log(np.tile(levels, t.size) * spot / forwards)
        labels = [f"{100 * level:g}%" for level in levels]
    return VolTable(
        by=asked.by,
        valuation_date=basis.fitted_on,
        spot=spot,
        tenors=[_NAMES.get(years, f"{365 * years:.4g}D") for years in t.tolist()],
        maturities=t.tolist(),
        forwards=forward.tolist(),
        levels=levels.tolist(),
        labels=labels,
        strikes=(forwards * np.exp(k)).reshape(t.size, -1).tolist(),
        vols=np.sqrt(marks.variance(k, due).level / due).reshape(t.size, -1).tolist(),
    )


def _usual_tenors(expiries: Floats) -> Floats:
    """Or the expiries themselves, if they span few of those."""
    spanned = [t for t in _NAMES if 0.95 * expiries[0] <= t <= 1.05 * expiries[-1]]
    return np.array(spanned) if len(spanned) > 1 else expiries


def _at_deltas(marks: MarkedSurface, call_deltas: Floats, t: Floats) -> Floats:
    """The log strikes, by halving. Without arbitrage, d1 falls as the strike rises."""
    aim, scale = ndtri(call_deltas), np.sqrt(marks.variance(0 * t, t).level)
    u, step = np.zeros(t.size), _FARTHEST
    for _ in range(_HALVINGS):
        k, step = scale * np.sinh(u), step / 2
        s = np.sqrt(marks.variance(k, t).level)
        u += np.where(s / 2 - k / s > aim, step, -step)
    return k
