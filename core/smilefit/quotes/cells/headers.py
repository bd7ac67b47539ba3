"""What the name of a column, or a label in a title row, says about its values.

Names are compared without case, accents, spaces or punctuation. Where several columns could have
one role, the one whose pattern comes first in `words.toml` wins.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from smilefit.quotes.contracts import CALL, PUT, SIGNS
from smilefit.quotes.files.sheet import ENCLOSING, Cell
from smilefit.quotes.profiles.words import PARTS, TYPE_KEYS, WORDS, Vocabulary

_FACT_ROLES = {
    *("valuation_date", "underlying", "expiry", "maturity", "type", "strike", "exercise"),
    *("settlement", "spot", "underlying_price", "forward", "discount", "rate", "dividend_yield"),
}
_COLUMNS = Vocabulary(WORDS["columns"])
_FACTS = Vocabulary([each for each in WORDS["columns"] if each[0] in _FACT_ROLES] + WORDS["facts"])
_SIDES = [
    (re.compile(form), sign)
    for word, letter, sign in (
        (f"(?:calls?|(?:{PARTS['calls']})(?:期权|合约)?)", "c", CALL),
        (f"(?:puts?|(?:{PARTS['puts']})(?:期权|合约)?)", "p", PUT),
    )
    for form in (f"{word}(.*)", f"{letter}e?(.+)", f"(.+?)(?:{word}|{letter}e?)")
]
_SIDED_ROLES = {
    *("symbol", "bid", "ask", "price", "last", "implied_vol", "bid_vol", "ask_vol", "vol"),
    *("volume", "open_interest", "strike", "delta"),
}
# A snapshot before the close comes ahead of the closing one, whose spreads are wider.
_QUALIFIER = re.compile(r"(.+?)(?:(1[0-6][0-5]\d)|eod|pct|percent|usd|eur|btc|eth)")
_NO_LETTER = re.compile(r"[^a-z0-9\u3041-\u30fa\u30fc\u4e00-\u9fff\uac00-\ud7a3]")
_LOOSE = len(_FACTS.entries) + len(_COLUMNS.entries)


class Meaning(NamedTuple):
    role: str
    rank: int
    sign: int = 0

    def weaker(self, steps: int = 1) -> "Meaning":
        return self._replace(rank=self.rank + steps * _LOOSE)


def squashed(name: Cell) -> str:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name).lower()))
    return _NO_LETTER.sub("", unicodedata.normalize("NFC", plain))


def _spellings(name: str) -> list[str]:
    """The name, then without its units, and then each half of one in two scripts."""
    whole, bare = squashed(name), squashed(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", name))
    if whole.isascii():
        return [whole, bare]
    # A single letter, as the K of K线, is a part of the other script's word.
    latin = re.sub("[^a-z0-9]", "", bare)
    return [whole, bare, re.sub("[a-z0-9]", "", bare), latin if len(latin) > 1 else ""]


def original_name(header: str) -> str:
    """The name without the ending that made a repeat unique: Bid.1, bid_y, Bid2."""
    return re.sub(r"(?<=[a-z)])(?:[._ ]?[12]|_[xy]|\.\.\.\d+)$", "", header, flags=re.IGNORECASE)


@lru_cache(maxsize=4096)
def meaning_of(header: Cell) -> Meaning | None:
    if isinstance(header, float) or len(header) > 80:
        return None
    if header.startswith(ENCLOSING):
        fact = fact_meaning(header) or fact_meaning(header.rpartition(".")[2])
        return fact.weaker(8) if fact else None
    if re.match(r"% ?(?!iv|impl|vol|money|strike)|.*\b(chg|change)\b", header, re.IGNORECASE):
        return None
    header = original_name(header)
    for steps, name in enumerate(_spellings(header)):
        if meaning := _column_meaning(name):
            return meaning.weaker(min(steps, 1))
    return _nested_meaning(header)


def fact_meaning(label: str) -> Meaning | None:
    """The meaning of a label outside the table, such as "Spot:"."""
    names = _spellings(label)
    fact = next((found for name in names if (found := _match(name, _FACTS))), None)
    return fact._replace(role="spot") if fact and fact.role == "underlying_price" else fact


def _match(name: str, words: Vocabulary) -> Meaning | None:
    return Meaning(*found) if (found := words.ranked(name)) else None


def _column_meaning(name: str) -> Meaning | None:
    if meaning := _match(name, _COLUMNS):
        return meaning
    if name in ("c", "p"):
        return Meaning("price", _LOOSE, CALL if name == "c" else PUT)
    for pattern, sign in _SIDES:
        if side := pattern.fullmatch(name):
            meaning = _match(side[1] or "price", _COLUMNS)
            if meaning and meaning.role in _SIDED_ROLES:
                return meaning._replace(sign=sign)
    qualified = _QUALIFIER.fullmatch(name)
    if qualified and (meaning := _column_meaning(qualified[1])):
        return meaning if qualified[2] else meaning.weaker()
    return None


def _nested_meaning(header: str) -> Meaning | None:
    """The meaning of a name such as `details.strike_price`."""
    parent, _, leaf = header.rpartition(".")
    owner = squashed(parent)
    if not owner or re.search("prev|yesterday", owner):
        return None
    is_fact = re.match("underl|stock", owner)
    meaning = fact_meaning(leaf) if is_fact else meaning_of(leaf)
    if meaning is None:
        return None
    if meaning.role == "price" and "trade" in owner:
        meaning = meaning._replace(role="last")
    sign = SIGNS.get(TYPE_KEYS(owner), 0)
    return meaning._replace(sign=sign if meaning.role in _SIDED_ROLES else 0).weaker(2)
