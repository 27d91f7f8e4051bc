"""MATLAB's files: up to version 7 with SciPy, and version 7.3 as HDF5."""

import pickle
import struct
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._reading.backends.hdf5 import arrays_in
from fmt_core._reading.backends.named import series_of_groups
from fmt_core._reading.errors import ReadError, library_faults
from fmt_core._reading.files.mesh_file import is_hdf5
from fmt_core._reading.files.source import File, Series
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._system.child import run_in_child
from fmt_core._system.hush import hushed

_MESHGRID = (1, 0, 2)
_COMPRESSED, _HEADER_BYTES, _PIECE = 15, 128, 2**14
_SECONDS = 3600


def recognises(file: File) -> bool:
    named = file.suffix == ".mat" and b"\0" in file.start[:20] and not file.head
    return not file.is_packed and (named or file.start.startswith((b"MATLAB 5.0 ", b"MATLAB 7.3 ")))


def read(file: File) -> Series:
    with library_faults("a MATLAB file"):
        if is_hdf5(file.path):
            import h5py

            with h5py.File(file.path, "r") as root:
                arrays = {path: array.T for path, array in arrays_in(root, file).items()}
        elif _is_sealed(file) or file.request.apart:
            arrays = dict(_arrays("", _load(file.path)))
        else:
            arrays = _loaded_apart(file.path)
        if not arrays:
            raise ReadError(
                "it holds no plain arrays, and MATLAB's tables and objects are not read; "
                "save arrays, or use writetable"
            )
    return series_of_groups({n: np.squeeze(a) for n, a in arrays.items()}, file, _MESHGRID)


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with hushed(), path.open("rb") as stream:
        return dict(loadmat(stream, simplify_cells=True))


def _loaded_apart(path: Path) -> dict[str, np.ndarray]:
    """SciPy can crash on a damaged file, and not every time. So a child reads it."""
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "arrays")
        run_in_child(__name__, [str(path), str(exchange)], seconds=_SECONDS)
        found = pickle.loads(exchange.read_bytes())  # Our child wrote it.
    if isinstance(found, Exception):
        raise found
    return dict(found)


def main(path: str, exchange: str) -> None:
    """The child's side of `_loaded_apart`."""
    found: object
    try:
        found = list(_arrays("", _load(Path(path))))
    except Exception as error:  # SciPy fails with whatever its parser raises.
        found = error if isinstance(error, MemoryError) else ValueError(str(error))
    Path(exchange).write_bytes(pickle.dumps(found))


def _arrays(path: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The numbers in structs and cells, however they are nested."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        value = list(value.flat)
    if isinstance(value, list):
        value = {str(number): each for number, each in enumerate(value, 1)}
    if isinstance(value, dict):
        for name, each in value.items():
            if not name.startswith("__"):
                yield from _arrays(f"{path}/{name}".lstrip("/"), each)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size:
        yield path, value.astype(np.result_type(value, np.uint8), copy=False)


def _is_sealed(file: File) -> bool:
    """Whether every variable is compressed, and so has passed a checksum.

    This also holds the file to its limit: SciPy unpacks each variable whole.
    """
    data = file.data()
    if not data.startswith(b"MATLAB"):
        return False
    order, at, total, is_sealed = "<" if data[126:128] == b"IM" else ">", _HEADER_BYTES, 0, True
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        packed, at = memoryview(data)[at + 8 : at + 8 + size], at + 8 + size
        unpacker = zlib.decompressobj()
        for start in range(0, len(packed), _PIECE) if kind == _COMPRESSED else ():
            total += len(unpacker.decompress(packed[start : start + _PIECE]))
            if total > file.limit:
                break
        check_unpacked(total, file.limit)
        is_sealed &= unpacker.eof
    return is_sealed
