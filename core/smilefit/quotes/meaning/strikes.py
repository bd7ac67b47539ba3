"""Strikes, from however the file states them: as prices, in thousandths, or as moneyness."""

import re

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.quotes.cells.numbers import LARGEST, is_percentage
from smilefit.quotes.files.sheet import mostly
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.messages import MissingFieldError, bad_table, listed

_THOUSANDTHS = (300, 3000)


def settle_strikes(draft: Draft) -> None:
    """Fill in `draft.strike`."""
    from_symbols, spot = draft.symbols.strike.copy(), draft.spot
    role = next((role for role in ("strike", "level") if draft.has(role)), None)
    if role is None and not draft.symbols:
        role = "moneyness"
    if role is None or not draft.has(role):
        draft.strike = from_symbols
    else:
        stated = draft.values(role)
        levels = np.unique(stated[draft.live & np.isfinite(stated)])
        if levels.size and _is_moneyness(draft, role, levels):
            draft.strike = _from_moneyness(draft, role, stated, levels)
        else:
            _check_symbols_agree(draft, stated, from_symbols)
            draft.strike = np.where(stated > 0, stated, from_symbols)
        if spot and np.isnan(stated).any() and (at_the_money := draft.texts(role) == "ATM").any():
            draft.trail.assume("ATM is taken as a strike equal to the spot")
            draft.strike[at_the_money] = spot
    draft.drop(~((draft.strike > 1e-12) & (draft.strike < LARGEST)), "unreadable")


def rescale_strikes(draft: Draft) -> None:
    """Undo strikes × 1000, which show against the spot or in the slope of the prices."""
    level = float(np.median(draft.strike[draft.live]))
    scale = level / draft.spot if draft.spot else _strikes_per_unit_of_price(draft)
    if _THOUSANDTHS[0] < scale < _THOUSANDTHS[1]:
        draft.trail.assume("Strikes are in thousandths, and were divided by 1000")
        draft.strike /= 1000


def _strikes_per_unit_of_price(draft: Draft) -> float:
    """A call less its put falls by about one for each unit of strike."""
    slopes = []
    for rows in draft.by_expiry():
        calls, puts = draft.pairs(rows[draft.price[rows] > 0])
        gaps = draft.price[puts] - draft.price[calls]
        slopes.append(np.diff(gaps) / np.diff(draft.strike[calls]))
    known = np.concatenate(slopes)
    return 1 / float(np.median(known[known > 0])) if (known > 0).any() else 1.0


def _check_symbols_agree(draft: Draft, stated: Floats, from_symbols: Floats) -> None:
    ratios = (stated / from_symbols)[(stated > 0) & (from_symbols > 0)]
    if ratios.size and np.isclose(np.median(ratios), 1000):
        draft.trail.assume("Strikes are in thousandths, and were divided by 1000")
        stated /= 1000
    elif ratios.size and np.isclose(np.median(ratios), 1):
        draft.drop(np.abs(stated / from_symbols - 1) > 0.005, "unreadable")


def _is_moneyness(draft: Draft, role: str, levels: Floats) -> bool:
    if draft.request.strike_unit:
        return draft.request.strike_unit == "moneyness"
    column, spot = draft.columns.by_role[role], draft.spot
    caption = column.header.lower()
    if role == "moneyness" or mostly(column.cells, is_percentage) or "moneyness" in caption:
        return True
    if role == "strike" and not draft.quotes_vols:
        return False
    middle = float(np.median(levels))
    par = next((par for par in (1, 100) if 0.75 < middle / par < 1.3), None)
    if par is None or not levels[0] <= par <= levels[-1]:
        return False
    if spot is None or not 0.9 * levels[0] < spot < 1.1 * levels[-1]:
        return spot is not None or (role == "level" and not draft.has("forward"))
    gap = abs(spot / par - 1)
    if role != "level" or gap <= 1e-3 or re.search(r"strike|\bk\b", caption):
        return False
    # Moneyness is centred on par, and strikes on the spot.
    is_centred = abs(middle - par) < abs(middle - spot)
    if is_centred and (par == 1 or gap > 0.1):
        raise MissingFieldError(
            f"with a spot of {spot:g}, {listed(levels.tolist())} could be strikes or "
            "moneyness: give strike_unit, 'price' or 'moneyness'",
            field="strike_unit",
        )
    message = (
        f"{listed(levels.tolist())} were read as strikes: if they are relative to the spot, give "
        "strike_unit 'moneyness'"
    )
    if is_centred:
        draft.trail.notice("strikes_may_be_moneyness", message, field="strike_unit")
    else:
        draft.trail.assume(message)
    return False


def _from_moneyness(draft: Draft, role: str, stated: Floats, levels: Floats) -> Floats:
    column, spot = draft.columns.by_role[role], draft.spot
    caption = column.header.lower()
    middle = float(np.median(levels))
    if levels[0] <= 0 or re.search(r"(?<![a-z])(log|ln)[ _(-]?(m|k)", caption) or middle < 0.3:
        raise bad_table(
            f"the moneyness in {column} ({listed(levels.tolist())}) is a distance from the money, "
            "and the file does not say how it is measured: send strike / spot, as 0.975 or 97.5%"
        )
    shares = stated / 100 if middle > 10 else stated
    if re.search(r"(forward|fwd)[ _-]?money|k ?/ ?f|% of (forward|fwd)", caption):
        if not draft.has("forward"):
            raise bad_table(
                f"the moneyness in {column} is relative to forwards that the file does not give: "
                "add a column of forwards"
            )
        draft.trail.assume("Moneyness is strike / forward")
        return shares * draft.values("forward")
    if spot is None:
        raise MissingFieldError(
            f"the file gives {listed(levels.tolist(), 4)} for strikes or moneyness, and no spot "
            "to measure them by: give spot",
            field="spot",
        )
    draft.trail.assume("Moneyness is strike / spot")
    draft.strikes_follow_spot = True
    return np.round(shares * spot, 12 - int(np.log10(spot)))
