"""NumPy's npy and npz files. Pickled objects inside them are refused."""

import math
import tokenize
import zipfile
import zlib
from typing import IO

import numpy as np

from fmt_core._reading.backends.named import series_of_arrays, table_of_array
from fmt_core._reading.files.source import File, Series, single
from fmt_core._reading.files.unpacking import check_archive, check_room
from fmt_core._reading.tables.table import unique_names

_DAMAGE = (EOFError, SyntaxError, RuntimeError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)


def _read_array(file: IO[bytes], size: int) -> np.ndarray:
    """The declared shape is held against the file's size before anything is allocated."""
    form = np.lib.format
    first = form.read_magic(file) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if first else form.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save numeric arrays")
    if math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise ValueError("it is truncated; copy or save it again")
    check_room(size)
    file.seek(0)
    array = form.read_array(file, allow_pickle=False)
    return array.astype(np.uint8) if dtype.kind == "b" else array


def is_npy(file: File) -> bool:
    return file.start.startswith(b"\x93NUMPY") and not file.is_packed


def read_npy(file: File) -> Series:
    try:
        with file.path.open("rb") as stream:
            return single(table_of_array(_read_array(stream, file.path.stat().st_size)))
    except _DAMAGE as error:
        raise ValueError(f"it is damaged ({error}); copy or save it again") from None


def read_npz(file: File) -> Series:
    members = [name for name in check_archive(file.path, file.limit) if name.endswith(".npy")]
    arrays = {}
    try:
        with zipfile.ZipFile(file.path) as archive:
            for name, member in zip(unique_names(m[:-4] for m in members), members, strict=True):
                with archive.open(member) as stream:
                    arrays[name] = _read_array(stream, archive.getinfo(member).file_size)
    except _DAMAGE as error:
        raise ValueError(f"it is damaged ({error}); copy or save it again") from None
    return series_of_arrays(arrays, file, (0, 1, 2))
