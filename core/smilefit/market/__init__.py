"""Spot, curves and dates. `rolling.py` moves them to another spot or day."""

from smilefit.market.dates import YEAR, Dated, day_of, is_dated, latest_by, year_fraction
from smilefit.market.market import Carry, CurvePoint, ForwardPoint, Market, PartialMarket, Yield

__all__ = [
    "YEAR",
    "Carry",
    "CurvePoint",
    "Dated",
    "ForwardPoint",
    "Market",
    "PartialMarket",
    "Yield",
    "day_of",
    "is_dated",
    "latest_by",
    "year_fraction",
]
