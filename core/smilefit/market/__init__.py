"""Spot, curves, dividends and dates. `rolling.py` moves them to another spot or day."""

from smilefit.market.dates import YEAR, Dated, day_of, is_dated, latest_by, year_fraction
from smilefit.market.dividends import Dividend, Dividends
from smilefit.market.forward_curve import Carry, ForwardCurve
from smilefit.market.market import CurvePoint, ForwardPoint, Market, PartialMarket, Yield
from smilefit.market.rolling import ReadyMarket

__all__ = [
    "YEAR",
    "Carry",
    "CurvePoint",
    "Dated",
    "Dividend",
    "Dividends",
    "ForwardCurve",
    "ForwardPoint",
    "Market",
    "PartialMarket",
    "ReadyMarket",
    "Yield",
    "day_of",
    "is_dated",
    "latest_by",
    "year_fraction",
]
