"""The tables of a result: errors by quote, by expiry and overall, and the rival minima."""

from typing import Any, cast

import numpy as np

from smilefit.base.arrays import Mask, nullable
from smilefit.calibration.exact import Repricing, deltas
from smilefit.calibration.fitting import Fitting
from smilefit.calibration.polish import APART, rival_cost
from smilefit.calibration.result import Alternative, ExpiryFit, QuoteFit

_ALTERNATIVES = 3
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
    atm_errors = vol_errors[surface.take(rows).at_the_money()]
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
        for rows in surface.expiries()
    ]


def quote_table(pricing: Repricing, is_held_out: Mask) -> list[QuoteFit]:
    """In the order of the request."""
    order = np.argsort(pricing.surface.index)
    surface = pricing.surface.take(order)

    columns = {
        "index": surface.index.tolist(),
        "type": np.where(surface.is_call, "call", "put").tolist(),
        "strike": surface.strike.tolist(),
        "maturity": surface.t.tolist(),
        "market_price": ((surface.otm + surface.intrinsic) * surface.unit).tolist(),
        "model_price": ((pricing.otm[order] + surface.intrinsic) * surface.unit).tolist(),
        "market_iv": surface.iv.tolist(),
        "model_iv": nullable(pricing.iv[order]),
        "held_out": is_held_out[order].tolist(),
    }
    rows = zip(*columns.values(), strict=True)
    table = cast(list[QuoteFit], [dict(zip(columns, row, strict=True)) for row in rows])
    quoted = np.flatnonzero(~np.isnan(surface.bid))
    spreads = surface.take(quoted)
    for row, bid, ask, bid_iv, ask_iv in zip(
        quoted.tolist(),
        (spreads.bid * spreads.unit).tolist(),
        (spreads.ask * spreads.unit).tolist(),
        *map(nullable, spreads.quoted_vols()),
        strict=True,
    ):
        table[row].update({"bid": bid, "ask": ask, "bid_iv": bid_iv, "ask_iv": ask_iv})
    return table


def information_criteria(fitting: Fitting) -> tuple[float, float]:
    """AIC and BIC, up to a constant that models share, for normal (or Laplace) errors."""
    count = fitting.best.pricing.surface.size
    misfit = 2 * count * float(np.log(max(fitting.norm.size(fitting.best.objective), _LEAST_ERROR)))
    return misfit + 2 * fitting.space.size, misfit + float(np.log(count)) * fitting.space.size


def alternatives(fitting: Fitting, spot: float) -> list[Alternative]:
    best, model = fitting.best, fitting.model
    kept = [best]
    if len(fitting.minima) > 1:
        limit = rival_cost(fitting, best.total)
        for other in sorted(fitting.minima, key=lambda candidate: candidate.total):
            is_new = all(np.abs(other.point - seen.point).max() > APART for seen in kept)
            if is_new and other.total <= limit and len(kept) <= _ALTERNATIVES:
                kept.append(other)
    if len(kept) == 1:
        return []
    own, *others = (deltas(model, each.params, each.pricing.surface, spot) for each in kept)
    return [
        Alternative(
            params=other.params,
            objective=other.objective,
            iv_rmse=errors_over(other.pricing, slice(None))["iv_rmse"],
            max_delta_difference=float(np.abs(delta - own).max()),
        )
        for other, delta in zip(kept[1:], others, strict=True)
    ]
