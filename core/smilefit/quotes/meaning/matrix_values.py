"""Whether a matrix holds prices, and not the volatilities that it is first taken for."""

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.quotes.cells.numbers import is_percentage
from smilefit.quotes.files.sheet import mostly
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.messages import MissingFieldError
from smilefit.quotes.profiles.words import PATTERNS

# The highest value of a smile over its lowest: beyond any skew, a steep skew, and a mild one.
_NO_SKEW, _STEEP_SKEW, _MILD_SKEW = 3.5, 1.7, 1.25
# At the money a price grows as the maturity to the power 0.5, and a volatility hardly at all.
_PRICE_GROWTH = 0.3
_TELLING_SPAN = 1.3
_USUAL_VOLS = (0.02, 2.0)


def settle_matrix_values(draft: Draft) -> None:
    if not draft.has("level") or draft.request.volatility_unit:
        return
    by_role = draft.columns.by_role
    caption = by_role["level"].header
    if PATTERNS["says_vols"].search(caption):
        return
    has_type = bool(draft.request.type or draft.sign.any())
    if not PATTERNS["says_prices"].search(caption) and not _looks_like_prices(draft, has_type):
        return
    if not has_type:
        raise MissingFieldError(
            "the matrix looks like option prices, not volatilities: give type, 'call' or 'put', "
            "or volatility_unit if they are volatilities after all",
            field="type",
        )
    draft.trail.assume("The matrix holds prices: if they are volatilities, give volatility_unit")
    by_role["price"] = by_role.pop("implied_vol")
    draft.price, draft.quotes_vols = draft.values("price"), False


def _looks_like_prices(draft: Draft, has_type: bool) -> bool:
    values = draft.values("implied_vol")
    smiles = [found for rows in draft.by_expiry() if (found := rows[values[rows] > 0]).size]
    if not smiles:
        return False
    if _run_one_way(values, smiles, _NO_SKEW):
        return True
    if mostly(draft.columns.cells("implied_vol"), is_percentage):
        return False
    spot = draft.spot or float(np.median(draft.strike[draft.live]))
    centres = np.array([rows[np.abs(draft.strike[rows] - spot).argmin()] for rows in smiles])
    at_the_money, t = values[centres], draft.maturity[centres]
    # The volatility that these values would imply, if they were prices.
    implied = np.median(at_the_money / (0.4 * spot * np.sqrt(t)))
    if not _USUAL_VOLS[0] < implied < _USUAL_VOLS[1]:
        return False
    if t[-1] > _TELLING_SPAN * t[0]:
        growth = np.log(at_the_money[-1] / at_the_money[0]) / np.log(t[-1] / t[0])
        first = values[smiles[0]]
        return bool(growth > _PRICE_GROWTH and first.max() > _MILD_SKEW * first.min())
    # One steep smile could be either. A type is given for prices far more often.
    is_steep = _run_one_way(values, smiles, _STEEP_SKEW)
    if is_steep and not has_type:
        message = "The matrix was read as volatilities: if it holds prices, give type"
        draft.trail.notice("matrix_may_hold_prices", message, field="type")
    return is_steep and has_type


def _run_one_way(values: Floats, smiles: list[Indices], factor: float) -> bool:
    """Whether most smiles rise or fall throughout, and by more than the factor."""
    steep = [
        smile.max() > factor * smile.min() and abs(np.sign(np.diff(smile)).sum()) == smile.size - 1
        for smile in (values[rows] for rows in smiles if rows.size > 2)
    ]
    return bool(steep) and 2 * sum(steep) >= len(steep)
