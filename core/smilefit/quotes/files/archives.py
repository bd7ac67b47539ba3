"""Unpacks zip and gzip data, under a limit on what comes out."""

import gzip
import io
import zipfile
import zlib
from typing import NoReturn

from smilefit.base.errors import InputError
from smilefit.quotes.files.sheet import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from smilefit.quotes.messages import listed

_MAX_MEMBERS = 2_000
# Real workbooks pack about ten to one. Small files may pack as well as they like.
_MAX_RATIO, _SMALL_BYTES = 100, 10 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def unzip(data: bytes) -> dict[str, bytes]:
    limit = min(MAX_UNPACKED_BYTES, max(_SMALL_BYTES, _MAX_RATIO * len(data)))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if entry.file_size]
            if len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > limit:
                _refuse_size(limit)
            return {entry.filename: _member(archive, entry) for entry in entries}
    except InputError:
        raise
    except (*_DAMAGE, OverflowError):
        _refuse_damage()


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # Only these two methods can be made to stop at the declared size, which may be a lie.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        _refuse_damage()
    with archive.open(entry) as member:
        return member.read(entry.file_size)


def only_member(members: dict[str, bytes]) -> bytes:
    names = [name for name in members if not name.startswith("__MACOSX/")]
    if len(names) != 1:
        raise InputError(
            f"the file is an archive of {len(names)} files ({listed(names)}), and not an xlsx "
            "workbook: send one CSV, xlsx or JSON file",
            field="file",
        )
    if len(members[names[0]]) > MAX_FILE_BYTES:
        _refuse_size(MAX_FILE_BYTES)
    return members[names[0]]


def gunzip(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as packed:
            content = packed.read(MAX_FILE_BYTES + 1)
    except _DAMAGE:
        _refuse_damage()
    if len(content) > MAX_FILE_BYTES:
        _refuse_size(MAX_FILE_BYTES)
    return content


def _refuse_size(limit: int) -> NoReturn:
    raise InputError(
        f"the file is too large once unpacked: over {limit // 2**20} MiB or {_MAX_MEMBERS:,} "
        "parts. Send only the table, as CSV",
        field="file",
    )


def _refuse_damage() -> NoReturn:
    raise InputError(
        "the file is a damaged or encrypted workbook or archive: save it again, as xlsx or CSV",
        field="file",
    ) from None
