"""Plain HDF5, read with h5py. The formats that are built on HDF5 have backends of their own."""

from dataclasses import replace
from importlib.util import find_spec
from itertools import count
from typing import Any

import numpy as np

from fmt_core._reading.backends import netcdf, openpmd, vtk
from fmt_core._reading.backends.cf import unpacked
from fmt_core._reading.backends.named import Arrays, series_of_groups
from fmt_core._reading.errors import ReadError, library_faults
from fmt_core._reading.files.mesh_file import EXODUS, is_hdf5
from fmt_core._reading.files.source import File, Series
from fmt_core._reading.meaning.names import count_axes, unit_of
from fmt_core._reading.tables.table import Table

_MESHES = (*EXODUS, ".vtkhdf", ".cgns", ".mnc", ".med", ".h5m", ".hmf")
_MAX_ARRAYS, _DEEPEST = 10_000, 16
# MATLAB stores an empty array's shape, an object's number and a sparse matrix's indices as arrays.
_NOT_NUMBERS = {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"}
_ABOUT = (
    "_FillValue",
    "missing_value",
    "scale_factor",
    "add_offset",
    "valid_range",
    "valid_min",
    "valid_max",
)
_HALVES = (("real", "imag"), ("re", "im"), ("r", "i"))


def recognises(file: File) -> bool:
    return file.path.suffix.lower() not in _MESHES and is_hdf5(file.path)


def read(file: File) -> Series:
    import h5py

    with library_faults("HDF5"), h5py.File(file.path, "r") as root:
        is_mesh = "VTKHDF" in root or ("settings" in root and {"meshes", "results"} & set(root))
        is_netcdf = "_NCProperties" in root.attrs
        sets = None if is_mesh or is_netcdf else openpmd.data_sets(root)
        arrays = {} if is_mesh or is_netcdf or sets else arrays_in(root, file)
        units = {path: _unit(root[path]) for path in arrays}
        is_scaled = bool(arrays) and _has_scales(root, arrays)
    if is_mesh:
        return vtk.read(file)
    if sets:
        return openpmd.read(file, sets)
    if is_netcdf or (is_scaled and find_spec("xarray") and find_spec("h5netcdf")):
        return netcdf.read_netcdf(file)
    series = series_of_groups(arrays, file, None)
    return replace(series, read=lambda position: _with_units(series.read(position), units))


def _unit(item: Any) -> str:
    found = next((item.attrs[key] for key in ("units", "unit", "Units") if key in item.attrs), "")
    return found.decode(errors="replace") if isinstance(found, bytes) else str(found)


def _with_units(table: Any, units: dict[str, str]) -> Table:
    """A column is named by its path, or by its last part; those that share it must agree."""
    meanings = {}
    for name in table.columns:
        own = {unit for path, unit in units.items() if name in (path, path.rpartition("/")[2])}
        if len(own) == 1 and (unit := own.pop()) and not unit_of(name):
            meanings[name] = f"{name} [{unit}]"
    return replace(table, meanings=meanings | table.meanings)


def _has_scales(root: Any, arrays: Arrays) -> bool:
    """Whether a lattice says which axis is which, as NetCDF does, by HDF5's dimension scales."""
    for item in (root[path] for path, array in arrays.items() if array.ndim > 1):
        names = [dim[0].name.rpartition("/")[2] for dim in item.dims if len(dim)]
        if len(names) == item.ndim and count_axes(names) > 1:
            return True
    return False


def arrays_in(root: Any, file: File) -> Arrays:
    """Every array of numbers, by its path. Links are not followed."""
    import h5py

    found: dict[str, Any] = {}
    visits = count()

    def visit(path: str, item: Any) -> None:
        if "pandas_type" in item.attrs:
            raise ReadError("it is a pandas store, which is not read; save the table as Parquet")
        if len(found) > _MAX_ARRAYS:
            raise ReadError(f"it holds more than the limit of {_MAX_ARRAYS:,} arrays; save fewer")
        if not (isinstance(item, h5py.Dataset) and item.size) or path.startswith("#"):
            return
        if _NOT_NUMBERS & {*item.attrs, *item.parent.attrs}:
            return
        is_text = item.attrs.get("MATLAB_class") == b"char"
        if not is_text and (item.dtype.kind in "biufc" or item.dtype.names):
            found[path] = item
        elif h5py.check_ref_dtype(item.dtype) and "#refs#" in root and path.count("/") < _DEEPEST:
            follow(path, item)

    def follow(path: str, references: Any) -> None:
        """MATLAB keeps a cell's members elsewhere, and a struct array's fields as cells."""
        if (visited := next(visits) + references.size) > _MAX_ARRAYS:
            raise ReadError(f"it holds over {visited:,} cells and arrays; save fewer")
        parent, _, name = path.rpartition("/")
        for number, reference in enumerate(references[()].T.flat, 1):
            is_field = "MATLAB_class" not in references.attrs
            own = f"{parent}/{number}/{name}" if is_field else f"{path}/{number}"
            if isinstance(member := root[reference], h5py.Group):
                member.visititems(lambda inner, each, own=own: visit(f"{own}/{inner}", each))
            else:
                visit(own, member)

    root.visititems(visit)
    file.require_room(sum(item.size * max(item.dtype.itemsize // 8, 1) for item in found.values()))
    return {path: _numbers(item) for path, item in found.items()}


def _numbers(item: Any) -> np.ndarray:
    array = np.asarray(item[()])
    names = array.dtype.names or ()
    if tuple(name.lower() for name in names) in _HALVES:
        array = array[names[0]] + 1j * array[names[1]]
    about = {key: item.attrs[key] for key in _ABOUT if key in item.attrs}
    if array.dtype.kind in "iuf" and item.fillvalue:  # What was never written holds this.
        about.setdefault("_FillValue", item.fillvalue)
    return unpacked(array, about, {})
