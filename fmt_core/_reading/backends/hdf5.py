"""Plain HDF5, read with h5py. The formats that are built on HDF5 have backends of their own."""

from typing import Any

import numpy as np

from fmt_core._reading.backends import netcdf, vtk
from fmt_core._reading.backends.named import Arrays, series_of_groups
from fmt_core._reading.errors import ReadError, library_faults
from fmt_core._reading.files.mesh_file import EXODUS, is_hdf5
from fmt_core._reading.files.source import File, Series

_MESHES = (*EXODUS, ".vtkhdf", ".cgns", ".mnc", ".med", ".h5m", ".hmf")
_MAX_ARRAYS = 10_000


def recognises(file: File) -> bool:
    return file.path.suffix.lower() not in _MESHES and is_hdf5(file.path)


def read(file: File) -> Series:
    import h5py

    with library_faults("HDF5"), h5py.File(file.path, "r") as root:
        is_mesh = "VTKHDF" in root or ("settings" in root and {"meshes", "results"} & set(root))
        is_netcdf = "_NCProperties" in root.attrs
        arrays = {} if is_mesh or is_netcdf else arrays_in(root, file)
    if is_mesh:
        return vtk.read(file)
    return netcdf.read_netcdf(file) if is_netcdf else series_of_groups(arrays, file, None)


def arrays_in(root: Any, file: File) -> Arrays:
    """Every array of numbers, by its path. Links are not followed."""
    import h5py

    found: dict[str, Any] = {}

    def visit(path: str, item: Any) -> None:
        if "pandas_type" in item.attrs:
            raise ReadError("it is a pandas store, which is not read; save the table as Parquet")
        if len(found) > _MAX_ARRAYS:
            raise ReadError(f"it holds more than the limit of {_MAX_ARRAYS:,} arrays; save fewer")
        is_array = isinstance(item, h5py.Dataset) and item.size and not path.startswith("#")
        is_text = is_array and item.attrs.get("MATLAB_class") == b"char"
        if is_array and not is_text and (item.dtype.kind in "biufc" or item.dtype.names):
            found[path] = item

    root.visititems(visit)
    file.require_room(sum(item.size * max(item.dtype.itemsize // 8, 1) for item in found.values()))
    return {path: _numbers(item) for path, item in found.items()}


def _numbers(item: Any) -> np.ndarray:
    array = np.asarray(item[()])
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    if array.dtype.kind in "iuf":
        marks = [item.attrs[key] for key in ("_FillValue", "missing_value") if key in item.attrs]
        if marks and (absent := np.isin(array, np.concatenate(marks, axis=None))).any():
            array = np.where(absent, np.nan, array)
        if "scale_factor" in item.attrs or "add_offset" in item.attrs:
            array = array * item.attrs.get("scale_factor", 1.0) + item.attrs.get("add_offset", 0.0)
    return array.astype(np.uint8) if array.dtype.kind == "b" else array
