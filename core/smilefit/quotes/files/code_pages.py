"""Which code page spells words, for a text whose headers do not tell."""

import re
import unicodedata
from itertools import islice

from smilefit.quotes.profiles.words import CODE_PAGES, PATTERNS

WESTERN, NAMES = "cp1252", {page: each["name"] for page, each in CODE_PAGES.items()}
_EVERYDAY = {
    p: re.compile(e["everyday"].encode()) for p, e in CODE_PAGES.items() if "everyday" in e
}
# Japanese banks write these, but so does much Chinese when it is misread.
_NARROW_KANA, _NARROW_WEIGHT = re.compile("[\uff66-\uff9f]"), 0.8
_RUN = re.compile(r"[^\x00-\x7f]+")
# The second byte of a character may be a letter, but never a digit or a usual separator.
_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]{0,200}")
_LONE_PAIR = re.compile(rb"(?<![^ ])[\x80-\xff]{2}(?![^ ])")
# Czech Č, ě and ů read as È, ì and ù, but in places where Western words hardly have those.
_OUT_OF_PLACE = re.compile(rb"(?:(?<![\w\x80-\xff])\xc8|[\xcc\xd9\xec\xf9])[A-Za-z]")
_ALPHABETS = [f"cp{number}" for number in range(1250, 1259)]
_FIRST_CYRILLIC = "\u0400"
_MOST_WORDS = 2000
_GOOD_FIT, _CLOSE_FIT = 0.7, 0.21


def guess(data: bytes) -> tuple[str, bool]:
    """The page in which the most characters are everyday ones, and whether no other fits too."""
    words = _words(data)
    fits = {page: _fit(words, page) for page in _EVERYDAY} | {WESTERN: _western_fit(words)}
    best = max(fits, key=fits.__getitem__)
    if fits[best] < _GOOD_FIT / 2:
        return WESTERN, False
    has_rival = any(fit > fits[best] - _CLOSE_FIT for page, fit in fits.items() if page != best)
    is_narrow = _NARROW_KANA.search(words.decode(best, errors="replace"))
    is_odd = is_narrow or (best == WESTERN and _OUT_OF_PLACE.search(words))
    return best, fits[best] >= _GOOD_FIT and not (has_rival or is_odd)


def rival_of_utf8(data: bytes) -> str | None:
    """For valid UTF-8 that is everyday Chinese too, the likelier of the two."""
    words = _words(data)
    runs = _RUN.findall(unicodedata.normalize("NFC", words.decode(errors="replace")))
    if not runs or max("".join(runs)) > "\u07ff" or _fit(words, "gb18030") < 1:
        return None
    # A short Chinese name can be valid UTF-8, as letters that no one alphabet has.
    if any(all(b"?" in run.encode(page, "replace") for page in _ALPHABETS) for run in runs):
        return "gb18030"
    # One Chinese character can be one letter. Only Latin and Greek ones usually stand alone.
    return "UTF-8" if all(len(run) == 1 and run >= _FIRST_CYRILLIC for run in runs) else None


def _words(data: bytes) -> bytes:
    return b" ".join({match[0] for match in islice(_WORD.finditer(data), _MOST_WORDS)})


def _western_fit(words: bytes) -> float:
    """Accents come singly or in pairs, among plain letters."""
    text = words.decode(WESTERN, errors="replace")
    runs = list(_RUN.finditer(text))
    usual = sum(len(run[0]) for run in runs if _is_western(text, run))
    return usual / max(1, sum(len(run[0]) for run in runs))


def _is_western(text: str, run: re.Match[str]) -> bool:
    match = PATTERNS["western_run"].match(text, run.start())
    return bool(match and match.end() == run.end())


def _fit(words: bytes, page: str) -> float:
    runs = _RUN.findall(words.decode(page, errors="replace"))
    # An accent and the letter after it pass for one character, but seldom for two in a row.
    if not any(len(run) > 1 for run in runs) and not _LONE_PAIR.search(words):
        return 0.0
    text = "".join(runs)
    usual = sum(bool(_EVERYDAY[page].fullmatch(char.encode(page, "replace"))) for char in text)
    fit = (usual + _NARROW_WEIGHT * len(_NARROW_KANA.findall(text))) / len(text)
    # The right page has a character for all bytes, unless a cell was cut short.
    return fit / 2 if "\ufffd" in text else fit
