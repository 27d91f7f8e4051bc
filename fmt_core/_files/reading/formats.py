"""Telling a file's format, and handing it to that format's reader."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fmt_core._files.reading.backends.arrays import read_npy, read_npz
from fmt_core._files.reading.backends.spreadsheet import read_workbook
from fmt_core._files.reading.backends.tecplot import CellCentredError
from fmt_core._files.reading.mesh import read_mesh
from fmt_core._files.reading.mesh_file import is_mesh_name
from fmt_core._files.reading.table import Table
from fmt_core._files.reading.text import read_text_file
from fmt_core._files.reading.unpacking import MAX_UNPACKED_BYTES, check_archive
from fmt_core._files.saved import is_model_file
from fmt_core._system.limits import TooLargeError

# PyVista claims .dat, .pts and .raw, but most files of those names are plain tables.
_TEXT = {"", ".csv", ".tsv", ".txt", ".dat", ".raw", ".pts", ".xyz", ".out", ".table", ".tec"}
_REFUSED = {
    ".pkl": "pickles are never loaded, because they can run code; save it as npz or CSV",
    ".xls": "this older Excel format is not read; save it as xlsx or CSV",
    ".ods": "OpenDocument sheets are not read; save it as xlsx or CSV",
}
_REFUSED[".pickle"] = _REFUSED[".pkl"]


def format_of(path: Path) -> str:
    """One of "text", "npy", "npz", "xlsx", "mesh" and "model": by content, or else by name."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        raise ValueError("it is a pipe or a device; save its contents to a file first")
    with path.open("rb") as file:
        start = file.read(512)
    suffix = path.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PK\x03\x04"):
        if is_model_file(path):
            return "model"
        members = check_archive(path, MAX_UNPACKED_BYTES)
        if "xl/workbook.xml" in members:
            return "xlsx"
        if any(member.endswith(".npy") for member in members):
            return "npz"
        raise ValueError(
            _REFUSED.get(suffix, "it is an archive; unpack it, and pass a file from it")
        )
    if suffix in _REFUSED and (suffix != ".xls" or start.startswith(b"\xd0\xcf")):
        raise ValueError(_REFUSED[suffix])
    is_text = suffix in _TEXT or (suffix == ".res" and b"\0" not in start)
    return "mesh" if not is_text and is_mesh_name(path) else "text"


def is_saved_model(path: Path) -> bool:
    return path.is_file() and is_model_file(path)


def read_table(
    path: Path,
    fields: Sequence[str] = (),
    missing_words: tuple[str, ...] = (),
    limit: int | None = None,
) -> Table:
    """Read any file of samples. `limit` bounds an upload's unpacked size, in bytes."""
    unpacked = limit or MAX_UNPACKED_BYTES
    match format_of(path):
        case "model":
            raise ValueError("it is a saved model, not samples; open it with FMTInterpolator.load")
        case "npy":
            return read_npy(path)
        case "npz":
            return read_npz(path, unpacked)
        case "xlsx":
            return read_workbook(path, unpacked, missing_words)
        case "mesh":
            return read_mesh(path, fields, limit)
    try:
        return read_text_file(path, unpacked, missing_words)
    except CellCentredError:
        if path.suffix.lower() != ".dat" or limit is not None:
            raise
        return read_mesh(path, fields, limit)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of whatever is wrong with it."""
    try:
        yield
    except ValueError as error:
        kind = TooLargeError if isinstance(error, TooLargeError) else ValueError
        raise kind(f"{path.name}: {error}") from None
