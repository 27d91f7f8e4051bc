"""Loading a mesh with PyVista, and noticing the damage that VTK's readers pass over."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fmt_core._reading.errors import remedy_for
from fmt_core._reading.files.scans import in_its_place
from fmt_core._system.child import ChildFailedError, run_in_child
from fmt_core._system.hush import hushed
from fmt_core._system.vtk_call import VtkError, call_vtk

EXODUS = (".e", ".ex2", ".exo", ".exii")

_XDMF = (".xdmf", ".xmf", ".xdmf2", ".xmf2", ".xdmf3", ".xmf3")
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


def is_hdf5(path: Path) -> bool:
    """Its signature may follow a user's block, as in MATLAB's files."""
    with path.open("rb") as file:
        offset, size = 0, path.stat().st_size
        while offset < size:
            file.seek(offset)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
            offset = max(2 * offset, 512)
    return False


class MeshFile:
    """A file that PyVista reads. Any fault is a ValueError.

    Readers of formats other than VTK's own and Exodus can crash on a damaged file. They are tried
    in a child process first, unless this is one.
    """

    def __init__(self, path: Path, *, in_child: bool = False) -> None:
        self.path, suffix = path, path.suffix.lower()
        if not (in_child or suffix.startswith((".vt", ".pv")) or suffix in EXODUS):
            try:
                run_in_child(__name__, [str(path)], seconds=_TRIAL_SECONDS)
            except ChildFailedError as error:
                raise _unreadable(path, f"its reader {error}") from None
        if suffix in EXODUS and netcdf_is_cut(path):
            raise _unreadable(path, "it ends too soon")
        self._reader, self.times = self._calling(self._open)

    def _calling(self, work: Callable[[], Any]) -> Any:
        try:
            return call_vtk(work)
        except VtkError as error:
            raise _unreadable(self.path, str(error)) from None

    def _open(self) -> tuple[Any, list[float]]:
        import pyvista as pv

        try:
            reader: Any = pv.get_reader(self.path.resolve())
        except ValueError:  # It is one of meshio's formats.
            return None, []
        except TypeError:  # PyVista fails so on XDMF with no times.
            if self.path.suffix.lower() not in _XDMF:
                raise
            return _XDMF, []
        if isinstance(reader, pv.OpenFOAMReader):
            _set_up_foam(reader, self.path.parent)
        if isinstance(reader, pv.TimeReader):
            return reader, [float(time) for time in reader.time_values]
        if isinstance(reader, pv.HDFReader):
            from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline

            times = vtkStreamingDemandDrivenPipeline.TIME_STEPS()
            return reader, list(reader.reader.GetOutputInformation(0).Get(times) or ())
        return reader, []

    def _read(self, position: int) -> Any:
        if self._reader is None:
            return _read_with_meshio(self.path)
        if self._reader is _XDMF:
            return _static_xdmf(self.path)
        if len(self.times) > 1 and hasattr(self._reader, "set_active_time_point"):
            self._reader.set_active_time_point(position)
        elif len(self.times) > 1:
            self._reader.reader.SetStep(position)
        mesh = in_its_place(self._reader.read(), self._reader.reader, self.path)
        return mesh.copy() if len(self.times) > 1 else mesh  # A reader reuses its output.

    def load(self, position: int = 0) -> Any:
        """The whole PyVista data set at one of `times`."""
        import pyvista as pv

        mesh = self._calling(lambda: self._read(position))
        if not any(blocks_of(mesh)):
            raise _unreadable(self.path, "it has no points")
        if self.path.suffix.lower() == ".vtk" and _legacy_is_cut(self.path, mesh):
            raise _unreadable(self.path, "it ends too soon")
        if isinstance(mesh, pv.MultiBlock) and _EXODUS_ELEMENTS in list(mesh.keys()):
            return mesh[_EXODUS_ELEMENTS]  # Its other blocks are subsets of these.
        return mesh


def _static_xdmf(path: Path) -> Any:
    import pyvista as pv
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.Update()
    return pv.wrap(reader.GetOutputDataObject(0))


def _read_with_meshio(path: Path) -> Any:
    """meshio prints what is wrong with a file, and then ends the program."""
    import pyvista as pv

    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return pv.read(path)
    except SystemExit:
        raise ValueError("meshio does not know it") from None


def _set_up_foam(reader: Any, case: Path) -> None:
    """The cells' own values inside the domain, at every time that was written."""
    own_times = [each for each in case.iterdir() if re.fullmatch(r"[0-9][-+.0-9e]*", each.name)]
    pieces = [each for each in case.glob("processor0/[0-9]*") if each.is_dir()]
    if len(pieces) > len(own_times) or (pieces and not (case / "constant/polyMesh").exists()):
        reader.case_type = "decomposed"
    reader.cell_to_point_creation = reader.skip_zero_time = False
    reader.reader.UpdateInformation()
    for patch in reader.patch_array_names:
        if not patch.endswith("internalMesh"):
            reader.disable_patch_array(patch)


def _unreadable(path: Path, cause: str) -> ValueError:
    detail = " ".join(cause.replace(f"{path.parent.resolve()}{os.sep}", "").split())[:160]
    return ValueError(f"it cannot be read as a {path.suffix} mesh ({detail}); {remedy_for(cause)}")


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


def netcdf_is_cut(path: Path) -> bool:
    """The netCDF library reads zeros past the end of a classic file."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, hushed(RuntimeWarning):  # About closing its map.
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, LookupError, TypeError):
            return True
    return False


def main(path: str) -> None:
    """The trial. Only a crash matters: the parent meets any other fault by itself."""
    with suppress(ValueError):
        MeshFile(Path(path), in_child=True).load()
