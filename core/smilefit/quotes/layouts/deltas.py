"""Tells volatilities by delta, which are refused, from those by strike."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.messages import listed


def looks_like_deltas(levels: Floats) -> bool:
    """Whether the levels are the likes of 10, 25, 50, 75 and 90, with or without signs."""
    size = np.abs(levels) * (100 if np.abs(levels).max() < 1 else 1)
    is_round = np.allclose(size, 5 * np.round(size / 5))
    spans_the_smile = size.min() <= 25 and (size.max() >= 75 or levels.min() < 0 < levels.max())
    is_mirrored = np.isclose(size.min() + size.max(), 100) or levels.min() < 0 < size.min()
    return bool(
        is_round and size.min() > 0 and size.max() < 100 and spans_the_smile and is_mirrored
    )


def refuse_deltas(labels: Sequence[Cell]) -> NoReturn:
    raise InputError(
        f"the volatilities are by delta ({listed(dict.fromkeys(labels))}), and the strike of a "
        "delta depends on conventions that the file does not state: send strikes or moneyness in "
        "those columns. If they are strikes already, give strike_unit",
        field="strike_unit",
    )
