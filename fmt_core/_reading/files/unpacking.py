"""Opening compressed files without letting a small one fill the memory."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any

from fmt_core._system.limits import TooLargeError, require_memory

MAX_UNPACKED_BYTES = 4 * 2**30
MAX_UPLOAD_UNPACKED_BYTES = 512 * 2**20

COMPRESSIONS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}

_PIECE = 2**24
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


def check_room(n_bytes: int) -> None:
    require_memory(3 * n_bytes, "reading it", "keep fewer samples or fields")


def check_unpacked(n_bytes: int, limit: int | None) -> None:
    if limit is not None and n_bytes > limit:
        raise TooLargeError(
            f"it unpacks to more than the limit of {limit / 2**20:,.0f} MiB; "
            "keep fewer samples or fields"
        )
    check_room(n_bytes)


def check_archive(path: Path, limit: int) -> list[str]:
    """The members of a ZIP archive whose size is acceptable. zipfile holds them to that size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise ValueError(f"it is truncated or damaged ({error}); copy or save it again") from None
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ValueError("its compression is not supported; save it again")
    check_unpacked(sum(member.file_size for member in members), limit)
    return [member.filename for member in members]


def file_bytes(path: Path, limit: int) -> bytes:
    """The file's contents, unpacked if its suffix names a compression."""
    if (module := COMPRESSIONS.get(path.suffix.lower())) is None:
        return path.read_bytes()
    return unpacked(path, module, limit)


def unpacked(path: Path, module: Any, limit: int) -> bytes:
    pieces: list[bytes] = []
    try:
        with module.open(path) as file:
            while piece := file.read(_PIECE):
                check_unpacked(len(pieces) * _PIECE + len(piece), limit)
                pieces.append(piece)
    except _DAMAGE as error:
        raise ValueError(f"it cannot be unpacked ({error}); copy or save it again") from None
    return b"".join(pieces)


def first_bytes(path: Path, count: int) -> bytes:
    """As `file_bytes`, but only the start. Damage is left for the full read to report."""
    with path.open("rb") as file:
        if (module := COMPRESSIONS.get(path.suffix.lower())) is None:
            return file.read(count)
        try:
            with module.open(file) as plain:
                return bytes(plain.read(count))
        except _DAMAGE:
            return b""
