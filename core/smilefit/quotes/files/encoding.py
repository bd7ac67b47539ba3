"""From bytes to text."""

import json
import re
from collections.abc import Callable

from smilefit.quotes.files import code_pages
from smilefit.quotes.files.code_pages import NAMES, WESTERN
from smilefit.quotes.files.sheet import unreadable
from smilefit.quotes.messages import AuditTrail, shown

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_WORD = re.compile(r'[^,;\t|"\r\n:]+')
_SAMPLE = 4096


def decode(data: bytes, is_known: Callable[[str], object], trail: AuditTrail) -> str:
    """The text, with one kind of line end."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide, errors="replace") if wide else data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = _legacy_text(data, is_known, trail)
    else:
        if page := not (wide or data.isascii()) and code_pages.rival_of_utf8(data):
            text = data.decode(page, errors="replace") if page in NAMES else text
            _warn_of_doubt(NAMES.get(page, page), text, trail)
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
    counts = {page: known(top.decode(page, errors="replace")) for page in NAMES if page != WESTERN}
    best = max(counts, key=counts.__getitem__)
    if counts[best] > known(western(top)):
        trail.assume(f"The text is in {NAMES[best]}, as its headers show")
        return data.decode(best, errors="replace")
    # Digits, separators and English headers are the same in every legacy code page.
    page, is_sure = code_pages.guess(data)
    text = western(data) if page == WESTERN else data.decode(page, errors="replace")
    trail.assume(f"Bytes that are not UTF-8 were read as {NAMES[page]}")
    if not is_sure:
        _warn_of_doubt(NAMES[page], text, trail)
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
