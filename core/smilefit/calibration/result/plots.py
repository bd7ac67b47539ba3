"""Which smiles of a fit are drawn, and under what titles."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.calibration.result.figures import ExpiryFit
from smilefit.display.frames import columns_of
from smilefit.display.smiles import Panel, draw_smiles
from smilefit.market import day_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from smilefit.calibration.result.fit import CalibrationResult

_MAX_PANELS = 9


def plot_fits(
    title: str, maturities: ArrayLike | None, fits: Sequence["CalibrationResult"]
) -> "Figure":
    """They are of the same quotes."""
    first = fits[0]
    first._check_whole()
    dates, panels = first._expiry_dates(), []
    for expiry in _nearest(first.expiries, maturities):
        day = dates.get(expiry.maturity)
        label = f"{round(365 * expiry.maturity, 1 if expiry.maturity < 0.01 else None):g}d"
        label = f"{day_of(day)} ({label})" if day else label
        panels.append(
            Panel(label + ", held out" * expiry.held_out, expiry.maturity, expiry.forward)
        )
    if len(panels) < len(first.expiries):
        title += f"\n{len(panels)} of {len(first.expiries)} expiries"
    models = {"marks": partial(_vols, first, True)} if first.marks else {}
    models |= {fit.model: partial(_vols, fit, False) for fit in fits}
    return draw_smiles(title, panels, columns_of(first, "quotes"), models)


def _vols(fit: "CalibrationResult", marks: bool, strike: Floats, maturity: float) -> Floats:
    vols: Floats = fit.price(strike=strike, maturity=maturity, greeks=(), marks=marks).implied_vol
    return vols


def _nearest(expiries: list[ExpiryFit], maturities: ArrayLike | None) -> list[ExpiryFit]:
    years = np.array([expiry.maturity for expiry in expiries])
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
    return [expiries[place] for place in np.unique(places)]
