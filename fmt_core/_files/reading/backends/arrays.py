"""NumPy's npy and npz files. Pickled objects inside them are refused."""

import math
import tokenize
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import IO

import numpy as np

from fmt_core._files.reading.names import axis_of, names_points
from fmt_core._files.reading.table import Table, listed, unique_names
from fmt_core._files.reading.unpacking import check_archive, check_room, check_unpacked

_DAMAGE = (EOFError, SyntaxError, RuntimeError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)
_MAX_COLUMNS = 10_000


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


def read_npy(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            return _table_of(_read_array(file, path.stat().st_size))
    except _DAMAGE as error:
        raise ValueError(f"it is damaged ({error}); copy or save it again") from None


def read_npz(path: Path, limit: int) -> Table:
    members = [name for name in check_archive(path, limit) if name.endswith(".npy")]
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for name, member in zip(unique_names(m[:-4] for m in members), members, strict=True):
                with archive.open(member) as file:
                    arrays[name] = _read_array(file, archive.getinfo(member).file_size)
    except _DAMAGE as error:
        raise ValueError(f"it is damaged ({error}); copy or save it again") from None
    if len(arrays) == 1:
        return _table_of(*arrays.values())
    return _table_of_named(_lattice_as_rows(arrays, limit))


def _table_of(array: np.ndarray) -> Table:
    if array.dtype.names:
        names = array.dtype.names
        rows = array.reshape(-1)
        return _table_of_named(
            {new: rows[old] for new, old in zip(unique_names(names), names, strict=True)}
        )
    notes: tuple[str, ...] = ()
    if array.ndim == 2 and 3 <= len(array) <= 16 and array.shape[1] > 8 * len(array):
        notes = (f"The array has shape {array.shape}, so each of its rows is taken as a column.",)
        array = array.T
    if array.ndim != 2 or not 3 <= array.shape[1] <= _MAX_COLUMNS:
        raise ValueError(
            f"the array has shape {array.shape}; save one of shape (N, 3 + fields), "
            "or an npz with points and values"
        )
    return Table(dict(zip(unique_names([""] * array.shape[1]), array.T, strict=True)), notes)


def _lattice_as_rows(arrays: dict[str, np.ndarray], limit: int) -> dict[str, np.ndarray]:
    """Flatten fields [ix, iy, iz] that come with three axes, or with three arrays like them."""
    axes = {found[0]: name for name in reversed(arrays) if (found := axis_of(name))}
    if len(axes) < 3:
        return arrays
    names = [axes[axis] for axis in range(3)]
    grids = [arrays[name] for name in names]
    if all(grid.ndim == 1 for grid in grids):
        shape = tuple(len(grid) for grid in grids)
        if not any(array.shape[:3] == shape for array in arrays.values()):
            return arrays
        check_unpacked(24 * math.prod(shape), limit)
        grids = list(np.meshgrid(*grids, indexing="ij"))
    shape = grids[0].shape
    return {
        name: array.reshape(-1, *array.shape[len(shape) :])
        if array.shape[: len(shape)] == shape
        else array
        for name, array in (arrays | dict(zip(names, grids, strict=True))).items()
    }


def _table_of_named(arrays: dict[str, np.ndarray]) -> Table:
    sized = {name: len(array) for name, array in arrays.items() if array.ndim and array.size}
    if not sized:
        raise ValueError("it holds no arrays of samples; save points and values")
    placed = [n for name, n in sized.items() if names_points(name)]
    length = Counter(placed or sized.values()).most_common(1)[0][0]
    columns = {}
    for name in (name for name, n in sized.items() if n == length):
        array = arrays[name].reshape(length, -1)
        columns[name] = array[:, 0] if array.shape[1] == 1 else array
    others = [f"{name} {array.shape}" for name, array in arrays.items() if name not in columns]
    note = f"Left out, for not having {length:,} rows: {listed(others)}."
    return Table(columns, (note,) if others else ())
