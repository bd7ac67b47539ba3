"""What the name of a column, or a label in a title row, says about its values.

Names are compared without case, accents, spaces or punctuation. Where several columns could have
one role, the one whose pattern comes first in `words.toml` wins.
"""

import re
import unicodedata
from functools import lru_cache

from smilefit.quotes.contracts import CALL, PUT, SIGNS
from smilefit.quotes.files.sheet import ENCLOSING, Cell
from smilefit.quotes.profiles.words import MEANINGS, PATTERNS, Meaning, Vocabulary
from smilefit.quotes.request import OPTION_COLUMNS, SHARED_COLUMNS

_FACT_ROLES = {*SHARED_COLUMNS} - {"moneyness", "root", "spot_bid", "spot_ask", "last_trade"}
_COLUMNS = MEANINGS["columns"]
_FACTS = Vocabulary(
    [e for e in _COLUMNS.entries if e[0] in _FACT_ROLES] + MEANINGS["facts"].entries
)
_SIDED_ROLES = {*OPTION_COLUMNS, "vol", "strike"}
_NO_LETTER = re.compile(r"[^a-z0-9\u3041-\u30fa\u30fc\u4e00-\u9fff\uac00-\ud7a3]")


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
    fact = next(filter(None, map(_FACTS.ranked, _spellings(label))), None)
    return fact._replace(role="spot") if fact and fact.role == "underlying_price" else fact


def _column_meaning(name: str) -> Meaning | None:
    if meaning := _COLUMNS.ranked(name):
        return meaning
    if name in ("c", "p"):
        return Meaning("price", 0, CALL if name == "c" else PUT).weaker()
    for kind, pattern in MEANINGS["header_sides"].entries:
        if side := pattern.fullmatch(name):
            meaning = _COLUMNS.ranked(side[1] or "price")
            if meaning and meaning.role in _SIDED_ROLES:
                return meaning._replace(sign=SIGNS[kind])
    qualified = PATTERNS["qualified_header"].fullmatch(name)
    if qualified and (meaning := _column_meaning(qualified["name"])):
        return meaning if qualified["snapshot"] else meaning.weaker()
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
    sign = SIGNS.get(MEANINGS["type_keys"](owner), 0)
    return meaning._replace(sign=sign if meaning.role in _SIDED_ROLES else 0).weaker(2)
