"""NetCDF files, which xarray opens."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from fmt_core._reading.backends.labelled import Plan
from fmt_core._reading.errors import ReadError, library_faults, not_installed
from fmt_core._reading.files.mesh_file import EXODUS, is_hdf5, netcdf_is_cut
from fmt_core._reading.files.source import File, Series, series_of
from fmt_core._reading.tables.table import Table, listed

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".grd")


def is_netcdf(file: File) -> bool:
    if file.is_packed or file.suffix in (*EXODUS, ".mnc"):
        return False
    classic = file.start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    return classic or (file.suffix in _SUFFIXES and is_hdf5(file.path))


def read_netcdf(file: File) -> Series:
    if not find_spec("xarray"):
        raise not_installed("NetCDF", "xarray", "netcdf")
    with _dataset_in(file) as dataset:
        plan = Plan(dataset, file.request)

    def read(position: int) -> Table:
        with _dataset_in(file) as dataset:
            return plan.table(dataset, position)

    return series_of(read, plan.times, plan.noun)


@contextmanager
def _dataset_in(file: File) -> Iterator[Any]:
    import xarray as xr

    engine = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4"}.get(file.start[:4])
    if engine == "netcdf4" and not find_spec("netCDF4"):
        raise ReadError("this NetCDF file is in the CDF-5 layout; pip install netCDF4")
    if engine is None and not find_spec("h5netcdf"):
        raise not_installed("NetCDF-4", "h5netcdf", "netcdf")
    with library_faults("NetCDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About conventions that the file bends.
        if netcdf_is_cut(file.path):
            raise ValueError("it ends too soon")
        options: dict[str, Any] = {"phony_dims": "sort"} if engine is None else {}
        if engine is None:
            options["group"] = _only_group(file)
        with xr.open_dataset(
            file.path.resolve(),
            engine=engine or "h5netcdf",
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            **options,
        ) as dataset:
            yield dataset


def _only_group(file: File) -> str | None:
    """The group to read, where the root holds no arrays."""
    import h5py

    groups: dict[str, None] = {}
    with h5py.File(file.path, "r") as root:
        root.visititems(
            lambda path, item: (
                groups.setdefault(path.rpartition("/")[0])
                if isinstance(item, h5py.Dataset)
                else None
            )
        )
    if "" not in groups and len(groups) > 1:
        raise ReadError(
            f"its variables are in several groups ({listed(groups)}); open one with xarray, and "
            "pass that"
        )
    return None if "" in groups else next(iter(groups), None)
