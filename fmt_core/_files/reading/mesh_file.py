"""Loading a mesh with PyVista, and noticing the damage that VTK's readers pass over."""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fmt_core._system.child import ChildFailedError, run_in_child
from fmt_core._system.vtk_call import VtkError, call_vtk

EXODUS = (".e", ".ex2", ".exo", ".exii")

_EXODUS_ELEMENTS = "Element Blocks"
_LAST_HEADING = re.compile(rb"(?s).*\n((?!nan|inf)[a-z_][^\n]*)(.*)", re.I)
_TRIAL_SECONDS = 3600


def is_mesh_name(path: Path) -> bool:
    from pyvista.core.utilities.reader import CLASS_READERS

    suffixes = list(CLASS_READERS)
    if find_spec("meshio"):  # PyVista falls back on it.
        import meshio

        suffixes += meshio.extension_to_filetypes
    return path.name.lower().endswith(tuple(suffixes))


def blocks_of(mesh: Any) -> Iterator[Any]:
    """The data sets that have points, however they are nested."""
    import pyvista as pv

    if isinstance(mesh, pv.MultiBlock | pv.PartitionedDataSet):
        for block in mesh:
            yield from blocks_of(block)
    elif isinstance(mesh, pv.DataSet) and mesh.n_points:
        yield mesh


def load_mesh(path: Path, *, in_child: bool = False) -> Any:
    """The whole PyVista data set, or a ValueError.

    Readers of formats other than VTK's own and Exodus can crash on a damaged file. They are tried
    in a child process first, unless this is one.
    """
    import pyvista as pv

    suffix = path.suffix.lower()
    if not (in_child or suffix.startswith((".vt", ".pv")) or suffix in EXODUS):
        try:
            run_in_child(__name__, [str(path)], seconds=_TRIAL_SECONDS)
        except ChildFailedError as error:
            raise _unreadable(path, f"its reader {error}") from None
    if suffix in EXODUS and _netcdf_is_cut(path):
        raise _unreadable(path, "it ends too soon")
    try:
        mesh = call_vtk(lambda: pv.read(path))
    except VtkError as error:
        raise _unreadable(path, str(error)) from None
    if not any(blocks_of(mesh)):
        raise _unreadable(path, "it has no points")
    if suffix == ".vtk" and _legacy_is_cut(path, mesh):
        raise _unreadable(path, "it ends too soon")
    if isinstance(mesh, pv.MultiBlock) and _EXODUS_ELEMENTS in list(mesh.keys()):
        return mesh[_EXODUS_ELEMENTS]  # Its other blocks are subsets of these.
    return mesh


def _unreadable(path: Path, cause: str) -> ValueError:
    detail = " ".join(cause.replace(f"{path.parent.resolve()}{os.sep}", "").split())[:160]
    return ValueError(
        f"it cannot be read as a {path.suffix} mesh ({detail}); "
        "check that it is whole and that its suffix is right"
    )


def _legacy_is_cut(path: Path, mesh: Any) -> bool:
    """VTK fills the rest of an ASCII file's last array with whatever was in memory."""
    with path.open("rb") as file:
        is_ascii = [file.readline() for _ in range(3)][-1].strip().upper() == b"ASCII"
        last = _LAST_HEADING.match(b"\n" + file.read()) if is_ascii else None
    if not last:
        return False
    heading, count = last[1].upper().split(), len(last[2].split())
    if heading[0] == b"POINTS" and len(heading) == 3:
        return bool(count < 3 * mesh.n_points)
    if len(heading) == 4 and heading[1].isdigit() and heading[2].isdigit():
        return count < int(heading[1]) * int(heading[2])
    is_array = heading[0] in (b"SCALARS", b"VECTORS", b"NORMALS", b"TENSORS")
    if is_array or (heading[0] == b"LOOKUP_TABLE" and len(heading) == 2):
        return not any(
            count and size and count % size == 0 for size in (mesh.n_points, mesh.n_cells)
        )
    return False


def _netcdf_is_cut(path: Path) -> bool:
    """The netCDF library reads zeros past the end of a classic file."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings():
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
        file.seek(0)
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, LookupError, TypeError):
            return True
    return False


def main() -> None:
    """The trial. Only a crash matters: the parent meets any other fault by itself."""
    with suppress(ValueError):
        load_mesh(Path(sys.argv[1]), in_child=True)
