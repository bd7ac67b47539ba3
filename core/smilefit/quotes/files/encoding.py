"""From bytes to text, in the code page that spells known headers, or else everyday words."""

import json
import re
import unicodedata
from collections.abc import Callable
from itertools import islice

from smilefit.quotes.files.sheet import unreadable
from smilefit.quotes.messages import AuditTrail, shown
from smilefit.quotes.profiles.words import CODE_PAGES, PATTERNS

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_WORD = re.compile(r'[^,;\t|"\r\n:]+')
_SAMPLE = 4096
_WESTERN, _NAMES = "cp1252", {page: each["name"] for page, each in CODE_PAGES.items()}
_EVERYDAY = {
    p: re.compile(e["everyday"].encode()) for p, e in CODE_PAGES.items() if "everyday" in e
}
# Japanese banks write these, but so does much Chinese when it is misread.
_NARROW_KANA, _NARROW_WEIGHT = re.compile("[\uff66-\uff9f]"), 0.8
_RUN = re.compile(r"[^\x00-\x7f]+")
# The second byte of a character may be a letter, but never a digit or a usual separator.
_WIDE_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]{0,200}")
_LONE_PAIR = re.compile(rb"(?<![^ ])[\x80-\xff]{2}(?![^ ])")
# Czech Č, ě and ů read as È, ì and ù, but in places where Western words hardly have those.
_OUT_OF_PLACE = re.compile(rb"(?:(?<![\w\x80-\xff])\xc8|[\xcc\xd9\xec\xf9])[A-Za-z]")
_ALPHABETS = [f"cp{number}" for number in range(1250, 1259)]
_FIRST_CYRILLIC = "\u0400"
_MOST_WORDS = 2000
_GOOD_FIT, _CLOSE_FIT = 0.7, 0.21


def decode(data: bytes, is_known: Callable[[str], object], trail: AuditTrail) -> str:
    """The text, with one kind of line end."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide, errors="replace") if wide else data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = _legacy_text(data, is_known, trail)
    else:
        if page := not (wide or data.isascii()) and _rival_of_utf8(data):
            text = data.decode(page, errors="replace") if page in _NAMES else text
            _warn_of_doubt(_NAMES.get(page, page), text, trail)
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 0.02 * len(sample):
        raise unreadable("binary data")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").replace("\x1a", "")


def _legacy_text(data: bytes, is_known: Callable[[str], object], trail: AuditTrail) -> str:
    """Most bytes are valid in several code pages. The right one spells headers that are known."""

    def western(part: bytes) -> str:
        return part.decode("utf-8-sig", errors="surrogateescape").translate(_WINDOWS_1252)

    def known(text: str) -> int:
        return sum(bool(is_known(word.strip())) for word in set(_WORD.findall(text)))

    top = data[:_SAMPLE]
    counts = {
        page: known(top.decode(page, errors="replace")) for page in _NAMES if page != _WESTERN
    }
    best = max(counts, key=counts.__getitem__)
    if counts[best] > known(western(top)):
        trail.assume(f"The text is in {_NAMES[best]}, as its headers show")
        return data.decode(best, errors="replace")
    # Digits, separators and English headers are the same in every legacy code page.
    page, is_sure = _guess(data)
    text = western(data) if page == _WESTERN else data.decode(page, errors="replace")
    trail.assume(f"Bytes that are not UTF-8 were read as {_NAMES[page]}")
    if not is_sure:
        _warn_of_doubt(_NAMES[page], text, trail)
    return text


def _warn_of_doubt(encoding: str, text: str, trail: AuditTrail) -> None:
    example = next((word[0] for word in _WORD.finditer(text) if not word[0].isascii()), "")[:60]
    message = (
        f"The file does not show its encoding, and was read as {encoding}: if "
        f"{shown(example)} is garbled, save the file as UTF-8"
    )
    trail.notice("encoding_in_doubt", message, field="file", encoding=encoding, example=example)


def _wide_encoding(data: bytes) -> str | None:
    if (marked := json.detect_encoding(data)) in ("utf-16", "utf-32"):
        return marked
    # Without a mark, UTF-16 shows in the zero half of every plain character.
    sample = data[:_SAMPLE]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if sample[start::2].count(0) > 0.4 * len(sample):
            return encoding
    return None


def _guess(data: bytes) -> tuple[str, bool]:
    """The page in which the most characters are everyday ones, and whether no other fits too."""
    words = _words(data)
    fits = {page: _fit(words, page) for page in _EVERYDAY} | {_WESTERN: _western_fit(words)}
    best = max(fits, key=fits.__getitem__)
    if fits[best] < _GOOD_FIT / 2:
        return _WESTERN, False
    has_rival = any(fit > fits[best] - _CLOSE_FIT for page, fit in fits.items() if page != best)
    is_narrow = _NARROW_KANA.search(words.decode(best, errors="replace"))
    is_odd = is_narrow or (best == _WESTERN and _OUT_OF_PLACE.search(words))
    return best, fits[best] >= _GOOD_FIT and not (has_rival or is_odd)


def _rival_of_utf8(data: bytes) -> str | None:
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
    return b" ".join({match[0] for match in islice(_WIDE_WORD.finditer(data), _MOST_WORDS)})


def _western_fit(words: bytes) -> float:
    """Accents come singly or in pairs, among plain letters."""
    text = words.decode(_WESTERN, errors="replace")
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
