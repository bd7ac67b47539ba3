"""Unpacks zip and gzip data, under a limit on what comes out."""

import gzip
import io
import zipfile
import zlib

from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, too_large, unreadable
from smilefit.quotes.messages import listed

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_MAX_MEMBERS = 2_000
# Real files pack about ten to one. Small files may pack as well as they like.
_MAX_RATIO, _SMALL_BYTES = 100, 2 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def unpacked(data: bytes) -> bytes | None:
    """The one file in an archive. None if the archive is an xlsx workbook."""
    allowed = max(_SMALL_BYTES, _MAX_RATIO * len(data))
    try:
        if data.startswith(ZIP):
            return _only_member(data, allowed)
        with gzip.open(io.BytesIO(data)) as packed:
            content = packed.read(min(MAX_FILE_BYTES, allowed) + 1)
        _check(len(content), min(MAX_FILE_BYTES, allowed))
    except InputError:
        raise
    except (*_DAMAGE, OverflowError):
        raise unreadable("a damaged or encrypted workbook or archive") from None
    return content


def _only_member(data: bytes, allowed: int) -> bytes | None:
    # Counted by their signatures, since even the list of very many is slow to read.
    if data.count(b"PK\x01\x02") > _MAX_MEMBERS:
        raise too_large(f"it is an archive of over {_MAX_MEMBERS:,} parts")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = {entry.filename: entry for entry in archive.infolist() if entry.file_size}
        _check(sum(each.file_size for each in entries.values()), min(MAX_UNPACKED_BYTES, allowed))
        if any(name.lower() == "xl/workbook.xml" for name in entries):
            return None
        names = [name for name in entries if not name.startswith("__MACOSX/")]
        if len(names) != 1:
            raise unreadable(f"an archive of {len(names)} files ({listed(names)}), and no xlsx")
        entry = entries[names[0]]
        _check(entry.file_size, min(MAX_FILE_BYTES, allowed))
        # Only these two methods can be made to stop at the declared size, which may be a lie.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise unreadable("an archive that is packed by an unusual method")
        with archive.open(entry) as member:
            return member.read(entry.file_size)


def _check(size: int, limit: int) -> None:
    if size > limit:
        raise too_large(f"it unpacks to over {limit // 2**20} MiB")
