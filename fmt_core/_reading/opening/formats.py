"""The formats, each with the test that recognises it and the backend that reads it.

To add one, write a module in `backends`, and give it a line in `FORMATS`.
"""

import errno
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fmt_core._reading.backends import (
    abaqus_deck,
    abaqus_report,
    arrays,
    calculix,
    cube,
    frames,
    gmsh,
    hdf5,
    lammps,
    matlab,
    mcnp,
    netcdf,
    openfoam,
    plot3d,
    ply,
    refused,
    spreadsheet,
    tables,
    tecplot,
    vtk,
)
from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.source import File, Series
from fmt_core._reading.files.unpacking import check_archive
from fmt_core._system.model_file import is_model_file


@dataclass(frozen=True)
class Format:
    name: str
    #: Looks at the file's name and first bytes, and hands it to no compiled library.
    recognises: Callable[[File], object]
    read: Callable[[File], Series]
    #: Whether an upload is safe to read in the server's own process.
    is_plain: bool = False


def is_saved_model(path: Path) -> bool:
    return path.is_file() and is_model_file(path)


def _members(file: File) -> list[str]:
    is_zip = file.start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not file.is_packed
    return check_archive(file.path, file.limit) or [""] if is_zip else []


def _refuse_model(file: File) -> Series:
    error = ReadError("it is a saved model, not samples; open it with FMTInterpolator.load")
    error.is_model = True
    raise error


def _is_model(file: File) -> bool:
    return file.start.startswith(b"PK\x03\x04") and is_model_file(file.path)


def _is_npz(file: File) -> bool:
    are_arrays = [name.endswith(".npy") for name in _members(file)]
    return any(are_arrays) and (file.suffix != ".zip" or all(are_arrays))


#: It is unpacked, and the file inside is read in its place.
ZIP = Format("zip", _members, refused.refuse)

#: The first that recognises a file reads it.
FORMATS = (
    Format("saved model", _is_model, _refuse_model, is_plain=True),
    Format("npy", arrays.is_npy, arrays.read_npy, is_plain=True),
    Format("xlsx", lambda f: "xl/workbook.xml" in _members(f), spreadsheet.read, is_plain=True),
    Format("npz", _is_npz, arrays.read_npz, is_plain=True),
    Format("refused by its suffix", refused.by_suffix, refused.refuse, is_plain=True),
    ZIP,
    Format("Parquet", frames.is_parquet, frames.read_parquet),
    Format("MATLAB", matlab.recognises, matlab.read),
    Format("NetCDF", netcdf.is_netcdf, netcdf.read_netcdf),
    Format("HDF5", hdf5.recognises, hdf5.read),
    Format("PLY", ply.recognises, ply.read),
    Format("Gmsh", gmsh.recognises, gmsh.read),
    Format("CalculiX", calculix.recognises, calculix.read),
    Format("Abaqus deck", abaqus_deck.recognises, abaqus_deck.read),
    Format("Gaussian cube", cube.recognises, cube.read),
    Format("PLOT3D", plot3d.recognises, plot3d.read),
    Format("Tecplot", tecplot.recognises, tecplot.read),
    Format("mesh", vtk.recognises, vtk.read),
    Format("Abaqus report", abaqus_report.recognises, abaqus_report.read),
    Format("MCNP mesh tally", mcnp.recognises, mcnp.read),
    Format("LAMMPS dump", lammps.recognises, lammps.read),
    Format("OpenFOAM probes", openfoam.is_probes, openfoam.read_probes),
    Format("refused by its content", refused.by_content, refused.refuse, is_plain=True),
    Format("bracketed rows", openfoam.has_brackets, openfoam.read_brackets),
    Format("text table", lambda file: True, tables.read, is_plain=True),
)


def recognise(file: File) -> Format:
    path = file.path
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        raise ValueError("it is a pipe or a device; save its contents to a file first")
    return next(each for each in FORMATS if each.recognises(file))
