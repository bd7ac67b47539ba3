"""The labels of volatilities by delta: ATM, 25D Put, 10C, RR25, 25 Delta Butterfly."""

import re
from functools import lru_cache
from typing import NamedTuple

from smilefit.quotes.files.sheet import Cell
from smilefit.quotes.profiles.words import MEANINGS, PATTERNS

_DELTA = "(?:delta|d|δ)?"
_LABEL = re.compile(rf"([a-z]*?){_DELTA}(\d\d?|0?\.\d\d?){_DELTA}([a-z]*?){_DELTA}")


class Pillar(NamedTuple):
    kind: str  # "atm", or one of the pillars in `words.toml`.
    delta: float = 0.0  # Without its sign: 0.25.


@lru_cache(maxsize=1024)
def parse_pillar(cell: Cell) -> Pillar | None:
    """None for a plain number, which only its neighbours can show to be a delta."""
    if isinstance(cell, float) or len(cell) > 40:
        return None
    text = PATTERNS["after_delta"].sub("", cell.lower().replace("_", " "))
    text = PATTERNS["beside_delta"].sub("", text)
    if PATTERNS["at_the_money"].fullmatch(text):
        return Pillar("atm")
    match = _LABEL.fullmatch(text)
    if not match or match[2] == text or not float(match[2]):
        return None
    delta = float(match[2]) / (1 if "." in match[2] else 100)
    # "25D Call RR" is a risk reversal.
    kind = MEANINGS["pillars"](re.sub("^call(?=.{2})", "", match[1] + match[3]))
    return Pillar("put" if kind == "delta" and cell[0] == "-" else kind, delta) if kind else None
