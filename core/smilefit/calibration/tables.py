"""The tables of a result: errors by quote, by expiry and overall."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smilefit.base.arrays import Mask
from smilefit.base.table import Table
from smilefit.calibration.marking.run import Marking
from smilefit.calibration.objective.exact import Candidate, Repricing
from smilefit.calibration.preparation import Prepared
from smilefit.calibration.result import ExpiryFit, QuoteFit
from smilefit.calibration.search.state import Search
from smilefit.pricing.paces import FittedPace

# Below this the objective is rounding, and must not decide between models.
_LEAST_ERROR = 1e-9


def errors_over(pricing: Repricing, rows: slice | Mask) -> dict[str, Any]:
    """The fields of `Errors`."""
    surface = pricing.surface
    vol_errors, otm = pricing.iv_errors[rows], pricing.otm[rows]
    price, bid, ask = otm + surface.intrinsic[rows], surface.bid[rows], surface.ask[rows]
    price_errors = (otm - surface.otm[rows]) * surface.unit[rows]
    quoted = np.count_nonzero(~np.isnan(bid))
    inside = np.count_nonzero((bid <= price) & (price <= ask))
    is_atm = np.zeros(surface.size, bool)
    is_atm[surface.at_the_money] = True
    atm_errors = vol_errors[is_atm[rows]]
    return {
        "iv_rmse": float(vol_errors @ vol_errors / otm.size) ** 0.5,
        "atm_iv_rmse": float(atm_errors @ atm_errors / atm_errors.size) ** 0.5,
        "iv_max_error": float(np.abs(vol_errors).max()),
        "price_mse": float(price_errors @ price_errors / otm.size),
        "inside_spread": float(inside / quoted) if quoted else None,
        "quotes_used": otm.size,
    }


def expiry_table(pricing: Repricing, is_held_out: Mask) -> list[ExpiryFit]:
    surface = pricing.surface
    return [
        ExpiryFit(
            maturity=surface.t[rows.start],
            forward=surface.forward[rows.start],
            held_out=bool(is_held_out[rows.start]),
            **errors_over(pricing, rows),
        )
        for rows in surface.expiries
    ]


class QuoteFits(Table[QuoteFit]):
    """A quote that has no spread has none of the spread's fields."""

    def records_of(self, cells: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
        records = super().records_of(cells)
        for row in np.flatnonzero(np.isnan(self.columns.get("bid", []))).tolist():
            for name in ("bid", "ask", "bid_iv", "ask_iv"):
                del records[row][name]
        return records


def quote_table(pricing: Repricing, is_held_out: Mask, marking: Marking | None) -> QuoteFits:
    """In the order of the request."""
    order = np.argsort(pricing.surface.index)
    surface = pricing.surface.take(order)
    columns = {
        "index": surface.index,
        "type": np.where(surface.is_call, "call", "put"),
        "strike": surface.strike,
        "maturity": surface.t,
        "market_price": (surface.otm + surface.intrinsic) * surface.unit,
        "model_price": (pricing.otm[order] + surface.intrinsic) * surface.unit,
        "market_iv": surface.iv,
        "model_iv": pricing.iv[order],
        "held_out": is_held_out[order],
    }
    if not np.isnan(surface.bid).all():
        columns |= {"bid": surface.bid * surface.unit, "ask": surface.ask * surface.unit}
        columns["bid_iv"], columns["ask_iv"] = surface.quoted_vols()
    if marking:
        columns["marked_price"] = (marking.otm[order] + surface.intrinsic) * surface.unit
        columns["marked_iv"] = marking.vols[order]
    return QuoteFits(QuoteFit, columns)


def pace_table(prepared: Prepared, candidate: Candidate) -> list[FittedPace] | None:
    paces = prepared.search.space.paces
    if paces is None:
        return None
    surface, dates = prepared.search.goal.grids.surface, prepared.quotes.cells("expiry")
    return [
        FittedPace(
            maturity=surface.t[rows.start], expiry=dates[surface.index[rows.start]], pace=pace
        )
        for rows, pace in zip(surface.expiries, paces.paces(candidate.params), strict=True)
    ]


def information_criteria(search: Search) -> tuple[float, float]:
    """AIC and BIC, up to a constant that models share, for normal (or Laplace) errors.

    For n quotes the misfit is n log(objective). Under absolute errors it is twice that, and under
    `bid_ask` it is n log(exp(objective) − 1).
    """
    count = search.best.pricing.surface.size
    misfit = 2 * count * float(np.log(max(search.loss.size(search.best.objective), _LEAST_ERROR)))
    return misfit + 2 * search.space.size, misfit + float(np.log(count)) * search.space.size
