"""NetCDF files, which xarray opens."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from fmt_core._reading.backends.labelled import Plan
from fmt_core._reading.errors import ReadError, library_faults, not_installed
from fmt_core._reading.files.mesh_file import EXODUS, is_hdf5, netcdf_is_cut
from fmt_core._reading.files.source import File, Series, series_of
from fmt_core._reading.meaning.names import axis_of
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.hush import hushed
from fmt_core._system.phrases import listed

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".grd")
_MAX_GROUPS = 100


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
    # The warnings are about conventions that the file bends.
    with library_faults("NetCDF"), hushed(), ExitStack() as stack:
        if netcdf_is_cut(file.path):
            raise ValueError("it ends too soon")
        options: dict[str, Any] = {"phony_dims": "sort"} if engine is None else {}
        groups = {
            group: stack.enter_context(
                xr.open_dataset(
                    file.path.resolve(),
                    engine=engine or "h5netcdf",
                    decode_times=False,
                    decode_timedelta=False,
                    cache=False,
                    **options | ({"group": group} if group else {}),
                )
            )
            for group in (_groups(file) if engine is None else [""])
        }
        yield _merged(groups)


def _groups(file: File) -> list[str]:
    """Those that hold arrays, the root first."""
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
    if len(groups) > _MAX_GROUPS:
        raise ReadError(
            Diagnostic(
                "too-many-groups",
                "it has over {limit} groups; open one with xarray, and {remedy}",
                limit=_MAX_GROUPS,
                remedy=remedies.pass_instead("that"),
            )
        )
    return sorted(groups) or [""]


def _merged(groups: dict[str, Any]) -> Any:
    """One data set. What a group has of its own keeps apart from the others under its path."""
    whole, *_ = groups.values()
    for path, group in list(groups.items())[1:]:
        shared = [name for name in group.variables if name in whole.variables]
        same = [name for name in shared if group.variables[name].equals(whole.variables[name])]
        if "" not in groups and any(axis_of(str(name)) for name in shared if name not in same):
            raise ReadError(
                Diagnostic(
                    "unlike-groups",
                    "its groups have unlike coordinates ({names}); open one with xarray, and "
                    "{remedy}",
                    names=listed(groups),
                    remedy=remedies.pass_instead("that"),
                )
            )
        own = {dim for dim, size in group.sizes.items() if whole.sizes.get(dim, size) != size}
        names = {name: f"{path}/{name}" for name in own | set(shared) - set(same)}
        group = group.drop_vars(same).rename(names)
        whole = whole.assign_coords({name: group.variables[name] for name in group.coords})
        whole = whole.assign({name: group.variables[name] for name in group.data_vars})
    return whole
