"""The saved file: a ZIP archive of one JSON header and NumPy arrays, with no pickle."""

import json
import math
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._model.model import Model
from fmt_core._saved.layout import FORMAT, VERSION, from_arrays, to_arrays
from fmt_core._system.atomic import atomic_path
from fmt_core._system.limits import MAX_MODEL_BYTES, TooLargeError, require_memory
from fmt_core._system.model_file import DAMAGE, HEADER, is_model_file

_MAX_HEADER_BYTES = 16 * 2**20
_READ_BYTES = 16 * 2**20
_TYPES = ("<f8", "<f4", "<i8", "<i4", "|u1")


class _RefusedError(ValueError):
    """A file that is whole, but cannot be loaded."""


def _check_size(n_bytes: int, name: str) -> None:
    if n_bytes > MAX_MODEL_BYTES:
        raise _RefusedError(
            f"{name} takes {n_bytes / 2**30:,.1f} GiB unpacked, and the limit for a saved model is "
            f"{MAX_MODEL_BYTES / 2**30:g} GiB; fit fewer fields at once, or raise tau"
        )


def write_model(path: str | os.PathLike[str], model: Model) -> None:
    header, arrays = to_arrays(model)
    text = json.dumps(header)
    if len(text) > _MAX_HEADER_BYTES:
        raise ValueError("the model has too many parts, or names too long, to be saved; use fewer")
    _check_size(len(text) + sum(array.nbytes + 256 for array in arrays.values()), "the model")
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_model(path: str | os.PathLike[str]) -> Model:
    name = Path(path).name
    if not is_model_file(path):
        raise ValueError(f"{name} is not a saved FMT model; pass a file that `save` wrote")
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            _check_size(size, name)
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
            ):
                raise ValueError("unknown compression")
            header = _read_header(archive, name)
            require_memory(1.5 * size, f"loading {name}", "free some memory")
            names = [
                m.filename.removesuffix(".npy") for m in members if m.filename.endswith(".npy")
            ]
            arrays = {each: _read_array(archive, each) for each in names}
            return from_arrays(header, arrays)
    except (_RefusedError, TooLargeError):
        raise
    except DAMAGE as error:
        raise ValueError(
            f"{name} is a truncated or damaged model ({error}); copy or save it again"
        ) from None


def _read_header(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    with archive.open(HEADER) as member:
        header = json.loads(member.read(_MAX_HEADER_BYTES))
    if header["format"] != FORMAT or header["version"] < 1:
        raise ValueError("unknown format")
    if header["version"] > VERSION:
        raise _RefusedError(
            f"{name} has format version {header['version']}, newer than version {VERSION} that "
            "this release reads; upgrade fmt-viewer"
        )
    return header


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Unlike `np.load`, this checks the declared shape against the member before allocating."""
    info = archive.getinfo(f"{name}.npy")
    with archive.open(info) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} has an unknown layout")
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        n_bytes = math.prod(shape) * dtype.itemsize
        if fortran or dtype.str not in _TYPES or n_bytes != info.file_size - member.tell():
            raise ValueError(f"{name} has the wrong type or size")
        data = np.empty(n_bytes, np.uint8)
        for start in range(0, n_bytes, _READ_BYTES):
            piece = data[start : start + _READ_BYTES]
            piece[:] = np.frombuffer(member.read(len(piece)), np.uint8, len(piece))
    return data.view(dtype).reshape(shape)
