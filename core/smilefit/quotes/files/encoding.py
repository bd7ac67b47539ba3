"""From bytes to text."""

import codecs
import re

from smilefit.base.errors import InputError
from smilefit.quotes.messages import AuditTrail

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_SAMPLE = 4096


def decode(data: bytes, trail: AuditTrail) -> str:
    """The text, with one kind of line end."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide, errors="replace") if wide else data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Digits, separators and English headers are the same in every legacy code page.
        text = data.decode("utf-8-sig", errors="surrogateescape").translate(_WINDOWS_1252)
        trail.assume("Bytes that are not UTF-8 were read as Windows-1252")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 0.02 * len(sample):
        raise InputError("the file is binary data: send CSV, TSV, xlsx or JSON", field="file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").replace("\x1a", "")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every plain character.
    sample = data[:_SAMPLE]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if sample[start::2].count(0) > 0.4 * len(sample):
            return encoding
    return None
