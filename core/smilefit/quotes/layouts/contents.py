"""Finds strikes, bids and asks by their numbers, where no name gives them away."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.quotes.cells.numbers import NumberReader, is_number, is_percentage
from smilefit.quotes.cells.symbols import option_sign
from smilefit.quotes.files.sheet import Cell, Row, mostly
from smilefit.quotes.layouts.columns import PRICE_ROLES
from smilefit.quotes.layouts.roles import Roles
from smilefit.quotes.profiles.words import PATTERNS

CLEAR_TREND = 0.5
_ROWS, _MAX_COLUMNS, _FEWEST_STRIKES = 1000, 60, 4


def trend(strikes: Floats, prices: Floats, smiles: Indices | None = None) -> float:
    """From -1 where prices always fall as the strike rises, as calls do, to 1 for puts.

    `smiles` numbers each option's expiry. Without it, neighbouring rows are taken to share one.
    """
    rows = np.flatnonzero((strikes > 0) & (prices > 0))
    if smiles is not None:
        rows = rows[np.lexsort((strikes[rows], smiles[rows]))]
    moves = np.sign(np.diff(strikes[rows])) * np.sign(np.diff(prices[rows]))
    if smiles is not None:
        moves = moves[np.diff(smiles[rows]) == 0]
    return float(moves.sum() / max(np.count_nonzero(moves), 1))


def by_contents(
    header: Row, table: Sequence[Sequence[Cell]], roles: Roles, numbers: NumberReader
) -> dict[str, int]:
    """Of "strike", "bid" and "ask", those that no column has and that just one column fits."""
    named = {role: found[0] for (role, _), found in roles.items()}
    taken = {index for found in roles.values() for index in found}
    top = {
        index: cells[:_ROWS]
        for index, cells in enumerate(table[:_MAX_COLUMNS])
        if mostly(cells, is_number) and not mostly(cells, is_percentage)
    }
    try:
        values = {index: numbers.column(cells) for index, cells in top.items()}
    except InputError:
        return {}
    free = [
        n for n in values if n not in taken and not PATTERNS["not_a_quote"].search(str(header[n]))
    ]
    kinds = table[named["type"]][:_ROWS] if "type" in named else []
    signs = np.array([option_sign(cell) for cell in kinds])

    def follows(price: int, strike: int) -> bool:
        strikes, prices = values[strike], values[price]
        if not signs.size:
            return price != strike and abs(trend(strikes, prices)) > CLEAR_TREND
        sides = [(sign, signs == sign) for sign in set(signs.tolist()) - {0}]
        return all(-sign * trend(strikes[at], prices[at]) > CLEAR_TREND for sign, at in sides)

    priced = [named[role] for role in PRICE_ROLES if named.get(role) in values]
    ladders = [
        n for n in free if _is_ladder(values[n]) and any(follows(p, n) for p in priced or free)
    ]
    found = {"strike": ladders[0]} if len(ladders) == 1 and "strike" not in named else {}
    strike = (named | found).get("strike")
    if priced or strike not in values:
        return found
    prices = [n for n in free if follows(n, strike)]
    books = [pair for pair in combinations(prices, 2) if _is_book(*(values[n] for n in pair))]
    return found | (dict(zip(("bid", "ask"), books[0], strict=True)) if len(books) == 1 else {})


def _is_ladder(values: Floats) -> bool:
    """Strikes mostly lie one step apart, and do not count the rows."""
    levels = np.unique(values[np.isfinite(values)])
    if levels.size < _FEWEST_STRIKES or levels[0] <= 0 or (np.diff(values) == 1).all():
        return False
    steps, counts = np.unique(np.round(np.diff(levels), 9), return_counts=True)
    return bool(2 * counts.max() > counts.sum() and steps[counts.argmax()] > 1e-3 * levels[-1])


def _is_book(bids: Floats, asks: Floats) -> bool:
    spreads = (1 - bids / asks)[(bids > 0) & (asks > 0)]
    return bool(spreads.size and np.mean(spreads < 0) < 0.03 and 0 < np.median(spreads) < 0.3)
