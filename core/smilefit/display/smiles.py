"""Smiles, drawn with matplotlib."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smilefit.base.arrays import Floats
from smilefit.display.extras import needing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS, _CURVE_POINTS = 3, 150
_BEYOND_QUOTES = 0.03


class Panel(NamedTuple):
    title: str
    maturity: float
    forward: float


def draw_smiles(
    title: str,
    panels: Sequence[Panel],
    quotes: Mapping[str, NDArray[Any]],
    models: Mapping[str, Callable[[Floats, float], Floats]],
) -> "Figure":
    """Each of `models` gives the volatilities at some strikes and a maturity."""
    with needing("matplotlib", "plot", "plot()"):
        from matplotlib import pyplot

    across = 2 if len(panels) == 4 else min(len(panels), _COLUMNS)
    down = ceil(len(panels) / across)
    size = (max(3.7 * across, 6.4), max(2.6 * down + 0.9, 4.2))
    figure = pyplot.figure(figsize=size, layout="constrained")
    for place, panel in enumerate(panels):
        axes = figure.add_subplot(down, across, place + 1)
        rows = quotes["maturity"] == panel.maturity
        _draw_smile(axes, panel, {name: cells[rows] for name, cells in quotes.items()}, models)
        if place % across == 0:
            axes.set_ylabel("Implied volatility (%)")
        if place + across >= len(panels):
            axes.set_xlabel("Strike")
    figure.suptitle(title, parse_math=False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2 * across + 1, frameon=False)
    return figure


def _draw_smile(
    axes: "Axes",
    panel: Panel,
    quotes: Mapping[str, NDArray[Any]],
    models: Mapping[str, Callable[[Floats, float], Floats]],
) -> None:
    strike = quotes["strike"]
    if "ask_iv" in quotes:
        # A bid too low to have a volatility leaves the range open below.
        low = np.where(np.isnan(quotes["bid_iv"]), quotes["market_iv"], quotes["bid_iv"])
        axes.vlines(strike, 100 * low, 100 * quotes["ask_iv"], "0.72", label="bid to ask")
    axes.plot(strike, 100 * quotes["market_iv"], ".", color="0.2", markersize=3.5, label="market")
    reach = _BEYOND_QUOTES * (np.log(strike.max() / strike.min()) or 1.0)
    curve = np.linspace(strike.min() / np.exp(reach), strike.max() * np.exp(reach), _CURVE_POINTS)
    for name, vols in models.items():
        axes.plot(curve, 100 * vols(curve, panel.maturity), linewidth=1.3, label=name)
    axes.axvline(panel.forward, color="0.6", linewidth=0.8, linestyle=":", label="forward")
    axes.set_title(panel.title, fontsize="medium")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
